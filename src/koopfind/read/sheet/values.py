"""Numbers and missing values, as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from koopfind.arrays import Array
from koopfind.read.names import UNITS
from koopfind.read.sheet.times import TIME

MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nd", "n.d.", "missing"}
MISSING |= {"-", "--", "---", "—", "–", "?", ".", "..", "...", "…", "*", "<na>", "\\n"}
MISSING |= {"#n/a", "#na", "#div/0!", "#value!", "#num!"}
NARROW = str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+")
DIGITS = r"(\d{1,3}([ ,.'’\xa0\u202f\u2009]\d{3})+|\d+)"  # grouped in threes, or not
NUMBER = re.compile(rf"[-+−–]?(({DIGITS}([.,]\d*)?|[.,]\d+)([eEdD][-+−]?\d+)?|(?i:inf(inity)?)|∞)")
NUMBER_START = re.compile(r"[-+<>.]?\d")
# Spellings that only one decimal mark explains: 1,5 and 0,123 and 1.234,5 but not 1,234.
SURELY = {
    mark: re.compile(
        rf"\{mark}(?:(?<=\d{{4}}.)\d|(?<=\{other}\d{{3}}.)\d|(\d\d?|\d{{4,}}|\d+[eE].*)$)"
        rf"|^[-+]?0?\{mark}\d|\{other}\d{{3}}\{other}",
        re.MULTILINE,
    )
    for mark, other in (",.", ".,")
}
WITH_UNIT = re.compile(
    rf"([$€£¥]|(?i:day|week|month|year) )?\s*([-+−]?[\d.,]+)\s*((?![-\d]){UNITS}|[$€£¥])?"
)


def normalised(text: str) -> str:
    """With one spelling for an accent, and with full-width numbers as plain ones."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).translate(NARROW)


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
        if proof.search("\n".join(some))  # which is quick, and rules out most
        and any(proof.search(cell) and NUMBER.fullmatch(cell) for cell in some)
    }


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
    if decimal == "." and "_" not in "".join(cells):
        with suppress(ValueError):
            return np.array(cells, float)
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
