"""Decide what each column of a table is: the time, a variable, a run's label or a position."""

import datetime
import re

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.io.options import Reading
from koopfind.io.table import split_unit

# From the surest name for a time to the least. A capital T is as often a temperature.
TIME_NAMES = (
    r"t|tt|(?i:(elapsed[ _.]?)?(times?|zeit|temps|tiempo|tempo)([ _./].*)?"
    r"|t[_/]\s*(m?s|sec|min|h))",
    r"(?i:timestamp|date_?time|dates?|datum|years?|jahr|months?|weeks?|days?|hours?|min(ute)?s|sec(ond)?s?)",
    r"T",
)
INDEX_NAMES = r"(?i:|#|unnamed: ?\d+|index|idx|id|row(names?)?|no\.|nr\.?|sample|obs|step)|No"
GROUP_NAMES = (
    r"(?i:(run|trial|group|rep(licate)?|exp(eriment)?|traj(ectory)?|series|drop|id|batch|subject)"
    r"([ _.#].*)?)"
)
SPACE_NAMES = r"(?i:xx?|pos(ition)?|space|z|depth|distance)"


def find(frame: pd.DataFrame, name: str | None) -> str | None:
    if name is None:
        return None
    for spelling in (name, split_unit(name.strip())[0]):
        if spelling in frame:
            return spelling
    raise InputError(f"There is no column {name!r}. The columns are {list(frame)}.")


def time_column(frame: pd.DataFrame, reading: Reading, taken: list[str | None]) -> str | None:
    if reading.time is not None:
        return find(frame, reading.time)
    free = [name for name in frame if name not in taken]
    named = [[n for n in free if re.fullmatch(pattern, split_unit(n)[0])] for pattern in TIME_NAMES]
    dated = [name for name in free if holds_dates(frame[name])]
    numeric = [n for n in free if frame[n].dtype.kind in "iuf" and not _counts_rows(frame[n])]
    steps = {name: np.diff(frame[name].dropna().unique()) for name in numeric}
    rising = [name for name in numeric if len(steps[name]) > 1 and steps[name].min() > 0]
    spacing = {name: np.diff(np.unique(frame[name].dropna())) for name in numeric}
    even = [
        n for n in numeric if len(spacing[n]) > 1 and np.ptp(spacing[n]) < 0.05 * spacing[n].min()
    ]
    # A rising column may be a growing variable, so its rise counts only in first place.
    first = [name for name in numeric[:1] if name in rising and len(rising) == 1]
    for candidates in (
        named[0],
        dated,
        named[1],
        even,
        [n for n in named[2] if n in rising],
        first,
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise InputError(f"The time could be any of {candidates}. Say which with --time.")
    raise InputError(
        f"None of the columns {list(frame)} is clearly the time. Name it with --time, or give "
        "the step between rows with --dt (in Python, with t)."
    )


def holds_dates(column: pd.Series) -> bool:
    return column.dtype.kind in "mM" or isinstance(column.iloc[0], datetime.date)


def _counts_rows(column: pd.Series) -> bool:
    numbers = np.sort(pd.to_numeric(column, errors="coerce").to_numpy(float))
    counts = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    return bool(counts and re.fullmatch(INDEX_NAMES, str(column.name)))


def is_spare(frame: pd.DataFrame, name: str, time: str | None) -> bool:
    """An index, or the time again in other words."""
    column = frame[name]
    if name == "":
        return bool(name == frame.columns[0])
    if re.fullmatch(INDEX_NAMES, name) and column.dtype.kind in "iuf":
        steps = np.diff(np.unique(column))
        return bool(len(steps) and np.median(steps) == 1 and column.min() in (0, 1))
    timelike = holds_dates(column) or any(
        re.fullmatch(p, split_unit(name)[0]) for p in TIME_NAMES[:2]
    )
    return timelike and (time is None or column.rank().equals(frame[time].rank()))


def why_times_repeat(
    frame: pd.DataFrame, time: str, others: list[str]
) -> tuple[str | None, str | None]:
    """The column that tells runs apart, or else the one that holds a field's positions."""
    distinct = frame.drop_duplicates()
    repeats = distinct[time].duplicated().mean()
    labels = [name for name in others if 1 < distinct[name].nunique() <= len(distinct) / 3]
    spaces = [n for n in labels if re.fullmatch(f"{SPACE_NAMES}|y", split_unit(n)[0])]
    if repeats > 0.5 and len(spaces) > 1:
        raise InputError(f"The positions {spaces} make this a 2-D field. Only 1-D is supported.")
    keys = [name for name in labels if repeats and not distinct.duplicated([time, name]).any()]
    groups = [
        n for n in keys if re.fullmatch(GROUP_NAMES, n) or distinct[n].dtype.kind not in "iuf"
    ]
    if repeats > 0.5 and spaces and spaces[0] in keys:
        return None, spaces[0]
    if len(groups) == 1:
        return groups[0], None
    if keys:
        raise InputError(
            f"Times repeat, and the column {keys[0]!r} tells the rows apart. Give it to --group if "
            "it labels runs, or to --space if it holds the positions of a field."
        )
    return None, None
