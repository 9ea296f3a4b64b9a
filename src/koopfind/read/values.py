"""Numbers and missing values, as people and spreadsheets spell them."""

import re

import numpy as np
import pandas as pd

from koopfind.read.times import TIME

MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nd", "n.d.", "missing"}
MISSING |= {
    "-",
    "--",
    "—",
    "–",
    "?",
    ".",
    "<na>",
    "#n/a",
    "#na",
    "#div/0!",
    "#value!",
    "#num!",
    "\\n",
}
DIGITS = r"(\d{1,3}([ ,.'’\xa0\u202f\u2009]\d{3})+|\d+)"  # grouped in threes, or not
NUMBER = re.compile(rf"[-+−–]?(({DIGITS}([.,]\d*)?|[.,]\d+)([eEdD][-+−]?\d+)?|(?i:inf(inity)?)|∞)")
# Spellings that only one decimal mark explains: 1,5 and 0,123 and 1.234,5 but not 1,234.
SURELY = {
    mark: rf"(^[-+]?0?|\d{{4}}|\{other}\d{{3}})\{mark}\d"
    rf"|\{mark}(\d\d?|\d{{4,}}|\d+[eE].*)$|\{other}\d{{3}}\{other}"
    for mark, other in (",.", ".,")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or TIME.fullmatch(cell))


def decimal_marks(cells: pd.Series) -> set[str]:
    """The decimal marks that some of these cells prove."""
    numbers = [cell for cell in cells.iloc[:: len(cells) // 5000 + 1] if NUMBER.fullmatch(cell)]
    return {mark for mark, proof in SURELY.items() if any(re.search(proof, n) for n in numbers)}


def numbers(cells: pd.Series, decimal: str) -> pd.Series:
    """NaN where a cell is not a number."""
    if decimal == ".":
        try:
            return cells.astype(float)
        except ValueError:
            pass
    grouping = "." if decimal == "," else ","
    spelling = str.maketrans(f"−–dD{decimal}", "--ee.", f" '’\xa0\u202f\u2009{grouping}") | {
        ord("∞"): "inf"
    }
    wrong = rf"\{grouping}(?!\d{{3}}(\D|$))|\{decimal}.*[.,]"

    def number(cell: str) -> float:
        readable = NUMBER.fullmatch(cell) and not re.search(wrong, cell)
        return float(cell.translate(spelling)) if readable else np.nan

    return cells.map(number).astype(float)
