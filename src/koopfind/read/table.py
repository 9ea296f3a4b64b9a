"""From a sheet's text to a DataFrame of numbers and times."""

import re
from collections import Counter

import pandas as pd

from koopfind.errors import InputError
from koopfind.read import values
from koopfind.read.cells import Sheet
from koopfind.read.layout import find_table
from koopfind.read.names import split_unit
from koopfind.read.options import Reading
from koopfind.read.times import holds_times, parse_times


def to_frame(sheet: Sheet, reading: Reading) -> pd.DataFrame:
    """Its index is the line number. An unreadable cell stays text, for an error to quote."""
    header, body = find_table(sheet, reading)
    width = len(header)
    for line, cells, _ in body:
        if any(cells[width:]) or (sheet.separator == " " and len(cells) < width):
            raise InputError(f"Line {line} has {len(cells)} cells, where the table has {width}.")
    padded = [(row.cells + [""] * width)[:width] for row in body]
    text = pd.DataFrame(padded, index=[row.line for row in body], dtype=str)
    kept = [i for i in range(width) if header[i] or (text[i] != "").any()]
    marks = set().union(*(values.decimal_marks(text[i]) for i in kept))

    def typed(cells: pd.Series, title: str) -> pd.Series:
        present = cells[~cells.str.lower().isin(values.MISSING)]
        timed = reading.date_format and split_unit(title)[0] == reading.time
        if len(present) and (timed or holds_times(present, title)):
            column = parse_times(present, title, reading.date_format)
        else:
            column = values.numbers(present, _decimal_mark(present, marks, sheet, reading))
        if column.isna().any():
            column = column.astype(object).fillna(present)
        return column.reindex(cells.index)

    frame = pd.concat([typed(text[i], header[i]) for i in kept], axis=1)
    return frame.set_axis(_names([header[i] for i in kept], reading), axis=1)


def _names(header: list[str], reading: Reading) -> list[str]:
    printable = ("".join(c if c.isprintable() else " " for c in cell) for cell in header)
    header = [" ".join(cell.split()) for cell in printable]
    names, units = map(list, zip(*map(split_unit, header), strict=True))
    # In c(A) and c(B), the brackets tell two variables apart, even though A is also a unit.
    stems = Counter(re.split(r"\s*[(\[]", cell)[0] for cell in header)
    alone = [stems[name] <= 1 and names.count(name) == 1 for name in names]
    if stated := [f"{n} in {u}" for n, u, ok in zip(names, units, alone, strict=True) if u and ok]:
        reading.notes.append(f"Units: {', '.join(stated)}.")
    return [name if ok else full for name, full, ok in zip(names, header, alone, strict=True)]


def _decimal_mark(cells: pd.Series, elsewhere: set[str], sheet: Sheet, reading: Reading) -> str:
    """The one that the column proves, or else the file. 1,234 and 1.234 prove none."""
    proven = values.decimal_marks(cells) or elsewhere
    mark = reading.decimal or (min(proven) if len(proven) == 1 else None)
    if mark is None:
        commas, points = (cells[cells.str.fullmatch(rf"[-+]?\d+\{m}\d+")] for m in ",.")
        # 1.234 is suspect beside 987, and where semicolons hint at decimal commas.
        suspect = not proven and (sheet.separator == ";" or cells.str.fullmatch(r"\d{3}").any())
        for doubtful in [commas, points][: 1 + suspect]:
            if len(doubtful):
                raise InputError(
                    f"Line {doubtful.index[0]}: the mark in {doubtful.iloc[0]!r} could be decimal "
                    'or group the thousands. Give the decimal mark: --decimal "," or --decimal ".".'
                )
    if mark == "," and (note := "The decimal mark is a comma.") not in reading.notes:
        reading.notes.append(note)
    return mark or "."
