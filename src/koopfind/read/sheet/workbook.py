"""From a workbook to rows of text cells."""

import datetime
import re
import zipfile
from typing import IO, Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from koopfind.errors import InputError
from koopfind.read.limits import MAX_VALUES
from koopfind.read.options import Reading
from koopfind.read.sheet.rows import COMMENT, Row, Sheet, check_extent, sample
from koopfind.read.sheet.values import is_value, normalised

DAY_ZERO = datetime.datetime(1899, 12, 31)
LEAP_DAY = datetime.datetime(1900, 3, 1)  # Excel counts a 29 February before this.


def from_workbook(file: IO[bytes], reading: Reading) -> Sheet:
    if zipfile.is_zipfile(file):
        _check_extents(zipfile.ZipFile(file))
    file.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(file)
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if reading.sheet is None:
            shown = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
            hidden = [s.name for s in sheets if s.visible == SheetVisibleEnum.Hidden]
            tables = _tables(book, shown) or _tables(book, hidden)
        else:
            name = _sheet_named(reading.sheet, [s.name for s in sheets])
            tables = {name: _rows(book, name)}
    except CalamineError as error:
        raise InputError(f"The file is not a readable workbook: {error}.") from None
    if not tables:
        raise InputError("The workbook holds no rows of numbers, so it is empty of data.")
    if len(tables) > 1:
        raise InputError(f"The workbook has several tables. Choose one with --sheet: {[*tables]}.")
    ((name, rows),) = tables.items()
    reading.note(f"The sheet is {name!r}.")
    return Sheet(rows)


def _sheet_named(wanted: str, names: list[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if wanted not in names and len(alike) != 1:
        raise InputError(f"There is no sheet {wanted!r}. The sheets are {names}.")
    return wanted if wanted in names else alike[0]


def _tables(book: CalamineWorkbook, names: list[str]) -> dict[str, list[Row]]:
    """A sheet of notes is no rival to one that holds data."""
    sheets = {name: _rows(book, name) for name in names}
    for least_values, least_rows in ((2, 3), (1, 1)):
        tables = {
            name: rows
            for name, rows in sheets.items()
            if sum(sum(map(is_value, row.cells[:200])) >= least_values for row in sample(rows, 1))
            >= least_rows
        }
        if tables:
            return tables
    return {}


def _rows(book: CalamineWorkbook, name: str) -> list[Row]:
    sheet = book.get_sheet_by_name(name)
    check_extent(sheet.height, sheet.width, sheet.height * sheet.width)
    grid, top = sheet.to_python(), sheet.start[0] if sheet.start else 0
    clocks = {i for row in grid for i, cell in enumerate(row) if type(cell) is datetime.time}
    for row in grid:
        for i in clocks:
            row[i] = _as_duration(row[i])
    return [
        Row(line, cells, bool(COMMENT.match(cells[0])))
        for line, row in enumerate(grid, start=top + 1)
        if any(cells := list(map(_text, row)))
    ]


def _as_duration(cell: Any) -> Any:
    """Past 24 hours, a cell that is shown as h:mm comes as a date in 1900 or soon after."""
    if type(cell) is datetime.date:
        cell = datetime.datetime.combine(cell, datetime.time())
    if isinstance(cell, datetime.datetime) and cell.year < 1904:
        return cell - DAY_ZERO + datetime.timedelta(days=cell >= LEAP_DAY)
    return cell


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02d}:{seconds:09.6f}"
    return normalised(str(cell).strip())


def _check_extents(archive: zipfile.ZipFile) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away could fill the memory."""
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            with archive.open(member) as xml:
                stated = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', head := xml.read(4096))
                if stated and _column(stated[1]) * int(stated[2]) > MAX_VALUES:
                    # The stated extent counts cells that only have a style.
                    filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', head + xml.read())
                    width = max(map(_column, {letters for letters, _ in filled}), default=0)
                    height = max((int(number) for _, number in filled), default=0)
                    check_extent(height, width, height * width)


def _column(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters)))
