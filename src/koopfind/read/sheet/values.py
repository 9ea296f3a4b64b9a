"""Numbers and missing values, as people and spreadsheets spell them."""

import re
from collections.abc import Sequence

import numpy as np

from koopfind.arrays import Array
from koopfind.read.names import UNITS
from koopfind.read.sheet.times import TIME

MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nd", "n.d.", "missing"}
MISSING |= {"-", "--", "---", "—", "–", "?", ".", "..", "...", "…", "*", "<na>", "\\n"}
MISSING |= {"#n/a", "#na", "#div/0!", "#value!", "#num!"}
DIGITS = r"(\d{1,3}([ ,.'’\xa0\u202f\u2009]\d{3})+|\d+)"  # grouped in threes, or not
NUMBER = re.compile(rf"[-+−–]?(({DIGITS}([.,]\d*)?|[.,]\d+)([eEdD][-+−]?\d+)?|(?i:inf(inity)?)|∞)")
# Spellings that only one decimal mark explains: 1,5 and 0,123 and 1.234,5 but not 1,234.
SURELY = {
    mark: rf"(^[-+]?0?|\d{{4}}|\{other}\d{{3}})\{mark}\d"
    rf"|\{mark}(\d\d?|\d{{4,}}|\d+[eE].*)$|\{other}\d{{3}}\{other}"
    for mark, other in (",.", ".,")
}
WITH_UNIT = re.compile(
    rf"([$€£¥]|(?i:day|week|month|year) )?\s*([-+−]?[\d.,]+)\s*((?![-\d]){UNITS}|[$€£¥])?"
)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or TIME.fullmatch(cell))


def is_quantity(cell: str) -> bool:
    """A value, with or without its unit."""
    return is_value(cell) or bool((match := WITH_UNIT.fullmatch(cell)) and is_value(match[2]))


def decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that some of these cells prove."""
    some = cells[:: len(cells) // 5000 + 1]
    return {
        mark
        for mark, proof in SURELY.items()
        if any(re.search(proof, c) and NUMBER.fullmatch(c) for c in some if _may_prove(c, mark))
    }


def _may_prove(cell: str, mark: str) -> bool:
    return mark in cell or cell.count(".,".strip(mark)) > 1


def without_unit(cells: Sequence[str]) -> tuple[Sequence[str], str]:
    """`12 h` and `45%` are numbers, if the whole column is in that one unit."""
    bare, units = [], set()
    for cell in cells:
        if is_missing(cell):
            bare.append(cell)
        elif (match := WITH_UNIT.fullmatch(cell)) and NUMBER.fullmatch(match[2]):
            bare.append(match[2])
            units.add((match[1] or match[3] or "").strip())
            if "" in units or len(units) > 1:
                return cells, ""
        else:
            return cells, ""
    return bare, min(units, default="")


def numbers(cells: Sequence[str], decimal: str) -> Array:
    """NaN where a cell is not a number."""
    grouping = ".,".strip(decimal)
    spelling = str.maketrans(f"−–dD{decimal}", "--ee.", f" '’\xa0\u202f\u2009{grouping}")
    wrong = re.compile(rf"\{grouping}(?!\d{{3}}(\D|$))|\{decimal}.*[.,]")

    def number(cell: str) -> float:
        try:
            if grouping not in cell and "_" not in cell:  # Python would read 1_2 as 12.
                return float(cell.replace(decimal, "."))
        except ValueError:
            pass
        readable = NUMBER.fullmatch(cell) and not wrong.search(cell)
        return float(cell.translate(spelling).replace("∞", "inf")) if readable else np.nan

    return np.fromiter(map(number, cells), float, len(cells))
