"""Find the table among a sheet's titles, comments and footnotes."""

import re
from collections import Counter

from koopfind.errors import InputError
from koopfind.read.cells import Row, Sheet
from koopfind.read.names import TIME_NAMES, UNITS, is_named
from koopfind.read.options import Reading
from koopfind.read.values import is_missing, is_value


def find_table(sheet: Sheet, reading: Reading) -> tuple[list[str], list[Row]]:
    """The header, and the rows of data."""
    rows = [row for row in sheet.rows if not row.comment]
    numeric = _numeric_columns(rows)
    first = _first_data_row(rows, numeric, reading)
    header = _header([row for row in sheet.rows if row.line < rows[first].line], numeric)
    if header is None:
        reading.notes.append("There is no header, so the columns are c1, c2 and so on.")
        header = [f"c{i + 1}" for i in range(len(numeric))]
    body = [row for row in rows[first:] if row.cells != header]
    lead = numeric.index(True) + 1 if any(numeric) else 1
    while len(body) > 1 and not any(map(is_value, body[-1].cells[:lead])):
        if _is_data(body[-1], numeric):
            break
        reading.notes.append(f"Line {body.pop().line} was skipped as a footnote.")
    return header + [""] * (len(numeric) - len(header)), body


def _numeric_columns(rows: list[Row]) -> list[bool]:
    """For each column of the usual row, whether most of its cells are numbers or times."""
    if not rows:
        raise InputError("The file is empty: it holds no rows of data.")
    sample = [row.cells for row in rows[:: len(rows) // 500 + 1] if any(map(is_value, row.cells))]
    if not sample:
        raise InputError("The file holds no rows of numbers, so it is empty of data.")
    width = Counter(map(len, sample)).most_common(1)[0][0]
    columns = list(zip(*(cells for cells in sample if len(cells) == width), strict=True))
    while not any(columns[-1]):  # Loggers end each row with a separator.
        columns.pop()
    return [sum(map(is_value, c)) > sum(not is_missing(cell) for cell in c) / 2 for c in columns]


def _in_numeric_columns(cells: list[str], numeric: list[bool]) -> list[str]:
    return [cell for cell, wanted in zip(cells, numeric, strict=False) if wanted]


def _is_data(row: Row, numeric: list[bool]) -> bool:
    cells = _in_numeric_columns(row.cells, numeric)
    enough = any(map(is_value, cells)) and len(row.cells) >= min(len(numeric), 2)
    return enough and all(is_value(cell) or is_missing(cell) for cell in cells)


def _first_data_row(rows: list[Row], numeric: list[bool], reading: Reading) -> int:
    """The first of a run of data rows. A lone one among the titles does not count."""
    fits = [_is_data(row, numeric) for row in rows[:1000]]
    runs = (i for i in range(len(fits)) if all(fits[i : i + 3]))
    first = next(runs, fits.index(True) if any(fits) else 0)
    # A row with a typing error must not pass for the header, hiding the rows above it.
    for i in reversed(range(max(0, first - 20), first)):
        cells = rows[i].cells
        if _could_name(cells, numeric) and not any(map(is_value, cells)):
            return next(
                (j for j in range(i + 1, first) if any(map(is_value, rows[j].cells))), first
            )
    # A header may be numbers: positions beside an empty corner, or pandas' own 0, 1, 2.
    top = rows[first].cells
    counted = reading.dt is not None and top == list(map(str, range(len(top))))
    return first + (len(rows) > first + 1 and (counted or (not top[0] and bool(rows[-1].cells[0]))))


def _header(above: list[Row], numeric: list[bool]) -> list[str] | None:
    """The names above the data, with their units if those have a row of their own."""
    above = [row for row in above if re.search(r"[^-=_:+ ]", "".join(row.cells))]  # no rules
    plain, width = [row.cells for row in above if not row.comment][-3:], len(numeric)
    if plain and len(plain[-1]) == width - 1 > 1 and all(plain[-1]):
        return ["", *plain[-1]]  # R leaves its row names without a header.
    rows = [i for i in reversed(range(len(plain))) if _could_name(plain[i], numeric)]
    timed = [i for name in TIME_NAMES[:2] for i in rows if any(is_named(c, name) for c in plain[i])]
    with_units = [i for i in rows if i == len(plain) - 2 and _are_units(plain[-1])]
    for i in [*timed, *with_units, *(i for i in rows if i == len(plain) - 1)]:
        units = (plain[i + 1] if i + 1 < len(plain) else []) + [""] * len(plain[i])
        pairs = zip(plain[i], units, strict=False)
        return [f"{name} ({unit.strip('()[]')})" if name and unit else name for name, unit in pairs]
    if above and above[-1].comment:  # as numpy.savetxt writes it
        cells = above[-1].cells
        cells = re.split(r"[,;]\s*|\s+", cells[0]) if len(cells) == 1 else cells
        if len(cells) == width and _could_name(cells, numeric):
            return cells
    return None


def _could_name(cells: list[str], numeric: list[bool]) -> bool:
    """One column, an index, may lack a name. But a lone first cell is a title."""
    names = _in_numeric_columns(cells, numeric)
    enough = names.count("") <= 1 and any(names[1:] or names)
    return len(names) == sum(numeric) and enough


def _are_units(cells: list[str]) -> bool:
    units = [bool(re.fullmatch(rf"[(\[].*[)\]]|{UNITS}|", cell)) for cell in cells]
    return sum(units) > len(cells) / 2 or (units[0] and cells[0] != "")
