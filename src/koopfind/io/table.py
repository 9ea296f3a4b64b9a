"""Find the table among a sheet's titles, comments and footnotes, and type its columns."""

import re
from collections import Counter

import pandas as pd

from koopfind.errors import InputError
from koopfind.io import values
from koopfind.io.cells import Row, Sheet
from koopfind.io.options import Reading
from koopfind.io.values import is_missing, is_value

UNIT = (
    r"[kcmµμunp]?(m|s|g|l|L|M|V|A|N|J|W|K|Pa|Hz|mol|rad)"
    r"|sec|min|h|hr|d|days?|yr|years?|deg|°[CF]?|%|1|-"
)
UNITS = rf"({UNIT})([/·*^ ]*({UNIT}|-?\d|[²³])){{0,4}}"


def split_unit(header: str) -> tuple[str, str]:
    """`Height (m)` is Height, in m. But `log(x)` is a name."""
    spaced = re.fullmatch(r"(.*\S)\s+[(\[](.*)[)\]]", header)
    match = spaced or re.fullmatch(rf"(.*\S)[(\[]({UNITS})[)\]]", header)
    return (match[1], match[2]) if match and not is_value(match[2]) else (header, "")


def to_frame(sheet: Sheet, reading: Reading) -> pd.DataFrame:
    """Its index is the line number. A column that holds text stays text."""
    rows = [row for row in sheet.rows if not row.comment]
    if not rows:
        raise InputError("The file is empty: it holds no rows of data.")
    sample = [row.cells for row in rows[:: len(rows) // 500 + 1] if any(map(is_value, row.cells))]
    if not sample:
        raise InputError("The file holds no rows of numbers, so it is empty of data.")
    width = Counter(map(len, sample)).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    numeric = [
        sum(map(is_value, column)) > sum(not is_missing(cell) for cell in column) / 2
        for column in zip(*sample, strict=True)
    ]

    def is_data(row: Row) -> bool:
        cells = [cell for cell, wanted in zip(row.cells, numeric, strict=False) if wanted]
        enough = sum(map(is_value, cells)) >= 1 and len(row.cells) >= min(width, 2)
        return enough and all(is_value(cell) or is_missing(cell) for cell in cells)

    first = _first_data_row(rows, [is_data(row) for row in rows[:1000]], numeric)
    above = [row for row in sheet.rows if row.line < rows[first].line]
    header, body = _header(above, width, numeric), rows[first:]
    lead = numeric.index(True) if any(numeric) else 0
    while (
        len(body) > 1
        and not is_data(body[-1])
        and not any(map(is_value, body[-1].cells[: lead + 1]))
    ):
        reading.notes.append(f"Line {body.pop().line} was skipped as a footnote.")
    if header is None:
        reading.notes.append("There is no header, so the columns are c1, c2 and so on.")
        header = [f"c{i + 1}" for i in range(width)]
    body, width = [row for row in body if row.cells != header], max(width, len(header))
    for row in body:
        if any(row.cells[width:]) or (sheet.separator == " " and len(row.cells) < width):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells, where the table has {width}."
            )
    padded = [(row.cells + [""] * width)[:width] for row in body]
    text = pd.DataFrame(padded, index=[row.line for row in body], dtype=object)
    names = _names((header + [""] * width)[:width], reading)
    kept = [i for i, name in enumerate(names) if name or text[i].any()]
    marks = set().union(*(values.decimal_marks(text[i]) for i in kept))
    frame = pd.concat([_typed(text[i], names[i], marks, sheet, reading) for i in kept], axis=1)
    return frame.set_axis([names[i] for i in kept], axis=1)


def _first_data_row(rows: list[Row], fits: list[bool], numeric: list[bool]) -> int:
    """The first of a run of data rows. A lone one among the titles does not count."""
    first = next((i for i in range(len(fits)) if all(fits[i : i + 3])), None)
    if first is None:
        first = next((i for i, fit in enumerate(fits) if fit), 0)
    # A row with a typing error must not pass for the header, hiding the rows above it.
    for i in reversed(range(max(0, first - 10), first)):
        cells = [cell for cell, wanted in zip(rows[i].cells, numeric, strict=False) if wanted]
        if len(rows[i].cells) == len(numeric) and all(cells) and not any(map(is_value, cells)):
            data = (j for j in range(i + 1, first) if any(map(is_value, rows[j].cells)))
            return next(data, first)
    # A header of numbers, as pandas writes, has nothing above its index column.
    return (
        1 if first == 0 and len(rows) > 1 and rows[0].cells[0] == "" and rows[1].cells[0] else first
    )


def _header(above: list[Row], width: int, numeric: list[bool]) -> list[str] | None:
    """The row above the data, with its units if they have a row of their own."""
    above = [row for row in above if re.search(r"[^-=_:+ ]", "".join(row.cells))]  # no rules
    plain = [row.cells for row in above if not row.comment]
    if len(plain) > 1 and _are_units(plain[-1]) and _could_name(plain[-2], numeric):
        pairs = zip(plain[-2], plain[-1] + [""] * width, strict=False)
        return [f"{name} ({unit.strip('()[]')})" if name and unit else name for name, unit in pairs]
    if plain and len(plain[-1]) == width - 1 > 1 and all(plain[-1]):
        return ["", *plain[-1]]  # R leaves its row names without a header.
    if plain and _could_name(plain[-1], numeric):
        return plain[-1]
    if above and above[-1].comment:  # as numpy.savetxt writes it
        cells = above[-1].cells
        cells = re.split(r"[,;]\s*|\s+", cells[0]) if len(cells) == 1 else cells
        if len(cells) == width and _could_name(cells, numeric):
            return cells
    return None


def _could_name(cells: list[str], numeric: list[bool]) -> bool:
    """Only the first column, an index, may lack a name."""
    named = [bool(cell) for cell, wanted in zip(cells, numeric, strict=False) if wanted]
    return len(named) == sum(numeric) and all(named[1:]) and any(named)


def _are_units(cells: list[str]) -> bool:
    units = [bool(re.fullmatch(rf"[(\[].*[)\]]|{UNITS}|", cell)) for cell in cells]
    return sum(units) > len(cells) / 2 or (units[0] and cells[0] != "")


def _names(header: list[str], reading: Reading) -> list[str]:
    header = [
        " ".join("".join(c if c.isprintable() else " " for c in cell).split()) for cell in header
    ]
    names, units = map(list, zip(*map(split_unit, header), strict=True))
    counts = Counter(names)
    if stated := [f"{n} in {u}" for n, u in zip(names, units, strict=True) if u and counts[n] == 1]:
        reading.notes.append(f"Units: {', '.join(stated)}.")
    return [name if counts[name] == 1 else full for name, full in zip(names, header, strict=True)]


def _typed(
    cells: pd.Series, name: str, marks: set[str], sheet: Sheet, reading: Reading
) -> pd.Series:
    """Numbers or dates if every cell is one. Otherwise text, for a later error to quote."""
    cells = cells.astype(str)
    present = cells[~cells.str.lower().isin(values.MISSING)]
    probe = present.iloc[0] if len(present) else "0"
    if re.fullmatch(values.CLOCK, probe):
        typed = values.clock_times(present)
    elif values.DATE.fullmatch(probe):
        typed = values.dates(present, reading.dayfirst)
    else:
        own = values.decimal_marks(present) or marks
        decimal = reading.decimal or (own.pop() if len(own := set(own)) == 1 else None)
        if decimal is None and (commas := present[present.str.fullmatch(r"[-+]?\d+,\d+")]).size:
            if sheet.separator != ";" or own:
                raise InputError(
                    f"Line {commas.index[0]}: {commas.iloc[0]!r} in {name!r} could have a decimal "
                    'comma or a thousands comma. Say which with --decimal "," or --decimal ".".'
                )
            decimal = ","
        if decimal == "," and (note := "The decimal mark is a comma.") not in reading.notes:
            reading.notes.append(note)
        typed = values.numbers(present, decimal or ".")
    return (
        typed.astype(object).fillna(present).reindex(cells.index)
        if typed.isna().any()
        else typed.reindex(cells.index)
    )
