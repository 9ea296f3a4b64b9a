"""Decide what each column of a table is: the time, a variable, a run's label or a position."""

import datetime

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.read.limits import MIN_TIMES
from koopfind.read.names import (
    GROUP_NAMES,
    INDEX_NAMES,
    SPACE_NAMES,
    TIME_NAMES,
    find,
    is_named,
)
from koopfind.read.options import Reading


def time_column(frame: pd.DataFrame, reading: Reading, taken: list[str | None]) -> str | None:
    if reading.time is not None:
        return find(reading.time, frame.columns)
    free = [name for name in frame if name not in taken or is_named(name, TIME_NAMES[0])]
    named = [[n for n in free if is_named(n, pattern)] for pattern in TIME_NAMES]
    dated = [name for name in free if holds_dates(frame[name])]
    numeric = [
        n
        for n in free
        if frame[n].dtype.kind in "iuf" and not _counts_rows(frame[n], from_anywhere=False)
    ]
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
        [n for n in named[2] if n in even],
        even,
        [n for n in named[2] if n in rising],
        first,
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise InputError(
                f"The time could be any of {candidates}. Say which with --time, "
                "or combine them in one column if they are parts of a date."
            )
    raise InputError(
        f"None of the columns {list(frame)} is clearly the time. Name it with --time, or give "
        "the step between rows with --dt (in Python, with t)."
    )


def holds_dates(column: pd.Series) -> bool:
    return column.dtype.kind in "mM" or isinstance(column.iloc[0], datetime.date)


def _counts_rows(column: pd.Series, from_anywhere: bool) -> bool:
    """An unnamed column of years also rises by one, and is a time if there is no other."""
    if not (is_named(str(column.name), INDEX_NAMES) and column.dtype.kind in "iuf"):
        return False
    numbers = np.unique(column)
    steps, from_start = np.diff(numbers), numbers[0] in (0, 1)
    if len(steps) < len(column) / 3:
        return False
    return bool(np.median(steps) == 1 if from_start else from_anywhere and (steps == 1).all())


def is_spare(frame: pd.DataFrame, name: str, time: str | None) -> bool:
    """An index, or the time again in other words."""
    column = frame[name]
    if name == "" == frame.columns[0] or _counts_rows(column, from_anywhere=True):
        return True
    timelike = holds_dates(column) or any(is_named(name, pattern) for pattern in TIME_NAMES[:2])
    if time is None or column.dtype == object:
        return timelike and time is None
    return timelike and bool(column.rank().equals(frame[time].rank()))


def group_and_space(
    frame: pd.DataFrame, time: str, others: list[str]
) -> tuple[str | None, str | None]:
    """The column that tells runs apart, and the one that holds a field's positions."""
    rows = frame.drop_duplicates()
    labels = [name for name in others if 1 < rows[name].nunique() <= len(rows) / 3]
    group = next((name for name in labels if is_named(name, GROUP_NAMES)), None)
    known = [time, group] if group else [time]
    repeats = rows.duplicated(known).mean()
    spaces = [name for name in labels if is_named(name, f"{SPACE_NAMES}|y")]
    if repeats > 0.5 and len(spaces) > 1:
        raise InputError(f"The positions {spaces} make this a 2-D field. Only 1-D is supported.")
    keys = [name for name in labels if repeats and not rows.duplicated([*known, name]).any()]
    if repeats > 0.5 and spaces and spaces[0] in keys:
        return group, spaces[0]
    if not group and (texts := [name for name in keys if rows[name].dtype.kind not in "iuf"]):
        return texts[0], None
    if keys:
        raise InputError(
            f"Times repeat, and the column {keys[0]!r} tells the rows apart. Give it to --group if "
            "it labels runs, or to --space if it holds the positions of a field."
        )
    if not (group or repeats):
        _refuse_stacked_runs(rows[time].dropna())
    return group, None


def _refuse_stacked_runs(times: pd.Series) -> None:
    """Sorting would weave them into one."""
    blocks = times.groupby((times < times.shift()).cumsum()).agg(["min", "max", "size"])
    ordered = blocks.sort_values("min")
    if blocks["size"].min() >= MIN_TIMES and (ordered["min"] < ordered["max"].shift()).any():
        raise InputError(
            f"The time starts again in row {times.index[blocks['size'].iloc[0]]}. If these are "
            "separate runs, label them in a column (--group). If they are one run, sort its rows."
        )
