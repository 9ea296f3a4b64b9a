"""Numbers, dates and missing values, as people and spreadsheets spell them."""

import re
import warnings

import numpy as np
import pandas as pd

from koopfind.errors import InputError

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
CLOCK = r"\d{1,3}:\d\d(:\d\d([.,]\d+)?)?"
YEAR_FIRST = r"\d{4}[-/]\d\d?([-/]\d\d?)?|\d{4}\.\d\d?\.\d\d?"
DAY_OR_MONTH = r"(\d{1,2})([-/.])(\d{1,2})[-/.]\d{2}(?:\d\d)?"
MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
MONTH_NAMED = rf"(\w+,? )?(\d\d?[- ])?{MONTH}\w*\.?[- ](\d\d?,? )?\d{{2,4}}"
DATE = re.compile(rf"({YEAR_FIRST}|{DAY_OR_MONTH}|{MONTH_NAMED})([T ,]+\d\d?:[\d:.,+\- A-Za-z]*)?")
# Spellings that only one decimal mark explains: 1,5 and 0,123 and 1.234,5 but not 1,234.
SURELY = {
    mark: rf"(^[-+]?0?|\d{{4}}|\{other}\d{{3}})\{mark}\d"
    rf"|\{mark}(\d\d?|\d{{4,}}|\d+[eE].*)$|\{other}\d{{3}}\{other}"
    for mark, other in (",.", ".,")
}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    return any(re.fullmatch(pattern, cell) for pattern in (NUMBER, DATE, CLOCK))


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


def dates(cells: pd.Series, dayfirst: bool | None) -> pd.Series:
    """NaT where a cell is not a date."""
    parts = cells.str.extract(f"^{DAY_OR_MONTH}").dropna()
    if len(parts) and dayfirst is None:
        first, second = parts[0].astype(int), parts[2].astype(int)
        dayfirst = bool(first.max() > 12 or (second.max() <= 12 and (parts[1] == ".").all()))
        if not dayfirst and second.max() <= 12 and (first != second).any():
            raise InputError(
                f"In the date {cells[(first != second).idxmax()]!r}, the day could come first or "
                "second. Say which with --dayfirst or --monthfirst."
            )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = pd.to_datetime(
            cells, format="mixed", dayfirst=bool(dayfirst and len(parts)), utc=True, errors="coerce"
        )
    return parsed.dt.tz_localize(None)


def clock_times(cells: pd.Series) -> pd.Series:
    """Hours:minutes, with or without seconds. A log that passes midnight goes on counting."""
    full = cells.str.replace(",", ".").str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
    times = pd.to_timedelta(full.where(cells.str.fullmatch(CLOCK)), errors="coerce")
    steps = times.diff()
    midnights = steps < pd.Timedelta(hours=-12)
    if (midnights == (steps < pd.Timedelta(0))).all() and times.max() < pd.Timedelta(days=1):
        return times + pd.to_timedelta(midnights.cumsum(), unit="D")
    return times
