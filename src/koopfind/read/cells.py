"""From a text file or a workbook to rows of text cells."""

import codecs
import csv
import datetime
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from koopfind.errors import InputError
from koopfind.read.limits import MAX_ROWS
from koopfind.read.options import Reading
from koopfind.read.values import is_missing, is_value

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)+\s*")  # but not Excel's #N/A or #DIV/0!
WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]])?)')  # quoted, or with its unit
BOMS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
BOMS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


class Sheet(NamedTuple):
    rows: list[Row]  # none of them blank
    separator: str = ""


def from_text(content: bytes, reading: Reading) -> Sheet:
    text = _decode(content, reading).strip("\ufeff\x1a\0")
    if text.count("\n") > MAX_ROWS + 1:
        raise InputError(
            f"The file has more than {MAX_ROWS:,} rows, which is the limit. Thin or shorten it, "
            "or save a field as .npz."
        )
    if re.search(r"[\0-\x08]", text[:10_000]):
        raise InputError("The file is not text, a workbook, .mat or .npz.")
    lines = re.sub(r"\r+\n?", "\n", text).split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # Excel's hint
        separator, lines[0] = declared[1], ""
    else:
        data = [line for line in lines if line.strip() and not COMMENT.match(line)]
        separator = max(SEPARATORS, key=lambda s: _tidiness(data[:: len(data) // 300 + 1], s))
    reading.notes.append(f"Columns are separated by {SEPARATORS.get(separator, separator)}.")
    return Sheet([row for row in _split(lines, separator) if any(row.cells)], separator)


def from_workbook(content: bytes, reading: Reading) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if reading.sheet is not None and reading.sheet not in book.sheet_names:
            raise InputError(
                f"There is no sheet {reading.sheet!r}. The sheets are {book.sheet_names}."
            )
        sheets = {
            name: [
                Row(line, cells, bool(COMMENT.match(cells[0])))
                for line, row in enumerate(book.get_sheet_by_name(name).to_python(False), start=1)
                if any(cells := list(map(_text, row)))
            ]
            for name in (book.sheet_names if reading.sheet is None else [reading.sheet])
        }
    except CalamineError as error:
        raise InputError(f"The file is not a readable workbook: {error}.") from None
    # A sheet of notes is no rival to the one that holds the data.
    tables = [
        n
        for n, rows in sheets.items()
        if sum(sum(map(is_value, r.cells)) > 1 for r in rows[:200]) > 2
    ]
    if len(tables) > 1:
        raise InputError(f"The workbook has several tables. Choose one with --sheet: {tables}.")
    name = (tables or list(sheets))[0]
    reading.notes.append(f"The sheet is {name!r}.")
    return Sheet(sheets[name])


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02d}:{seconds:09.6f}"
    return str(cell).strip()


def _decode(content: bytes, reading: Reading) -> str:
    encoding = reading.encoding or next(
        (e for bom, e in BOMS.items() if content.startswith(bom)), None
    )
    if encoding is None and content[:200].count(0) > len(content[:200]) / 3:
        encoding = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    try:
        return content.decode(encoding or "utf-8")
    except (LookupError, UnicodeError) as error:
        if encoding:
            raise InputError(
                f"Cannot decode the file as {encoding}: {error}. Try --encoding."
            ) from None
    encoding = _code_page(content)
    reading.notes.append(
        f"The text was taken to be {encoding}. If names look wrong, use --encoding."
    )
    return content.decode(encoding, errors="replace")


def _code_page(content: bytes) -> str:
    """A few accents amid ASCII are Western. Whole words of other bytes need a real guess."""
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{3}", content):
        return "cp1252"
    lines = b"\n".join(line for line in content[:100_000].splitlines() if not line.isascii())
    likely = ["cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1253"]
    best = from_bytes(lines, cp_isolation=likely).best()
    return best.encoding if best else "cp1252"


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        if comment := COMMENT.match(line):
            line = line[comment.end() :]
        elif line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})\s*"[^"]*$', line):
            # A quoted cell may hold line breaks.
            while line.count('"') % 2 and len(line) < 10_000 and (more := next(numbered, None)):
                line += " " + more[1]
        if separator == " ":
            cells = [quoted or word for quoted, word in WORD.findall(line)]
            if len(wide := re.split(r"\s{2,}|\t", line.strip())) > 1 and not any(
                map(is_value, cells)
            ):
                cells = wide if len(wide) < len(cells) and '"' not in line else cells
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"Line {number} cannot be read: {error}.") from None
        else:
            cells = line.split(separator)
        yield Row(number, [cell.strip() for cell in cells], bool(comment))


def _tidiness(lines: list[str], separator: str) -> float:
    """The share of lines that split into one number of cells, weighted by how many are values."""
    rows = [row.cells for line in lines for row in _split([line], separator)]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    cells = [cell for row in rows if len(row) == width for cell in row]
    if width < 2:
        return 0.0
    return sum(0.2 + (is_value(cell) or is_missing(cell)) for cell in cells) / width
