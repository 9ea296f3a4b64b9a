"""Which columns tell apart the rows of one time: the labels of runs, variables and positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from koopfind.arrays import Array, Indices, Mask
from koopfind.errors import InputError
from koopfind.read.limits import HUGE, MIN_AXIS, MIN_POINTS, MIN_RUN, MIN_TIMES
from koopfind.read.names import (
    LABEL_NAMES,
    RUN_NAMES,
    SPACE_NAMES,
    SUBJECT_NAMES,
    VALUE_NAMES,
    VARIABLE_NAMES,
)
from koopfind.read.table.column import Column, combined, count, grouping, occurrences

PERSISTENT = 0.3  # Departures from the mean that correlate this much from row to row are no noise.
FAR = 0.3  # Nor are those that make up this share of the variance.


@dataclass
class Rows:
    """A table's rows in time, grouped by the labels that are known so far."""

    time: Column
    labels: list[Column]

    def __post_init__(self) -> None:
        self.groups = grouping(self.labels, len(self.time))
        self.slots = combined(self.groups, self.time.codes)

    @cached_property
    def falls(self) -> Mask:
        return _falls(self.time.numbers)

    @cached_property
    def blocks(self) -> Indices:
        """Each row's block of rising times, within its group."""
        order = np.argsort(self.groups, kind="stable")
        falls = _falls(self.time.numbers[order])
        blocks = np.empty(len(order), np.intp)
        blocks[order] = np.cumsum(np.r_[0, falls | (np.diff(self.groups[order]) != 0)])
        return blocks

    def split_by(self, column: Column) -> "Rows":
        return Rows(self.time, [*self.labels, column])

    def roughness(self, values: Array) -> float:
        """The mean squared step between values that follow each other in a group."""
        order = np.lexsort((self.time.numbers, self.groups))
        order = order[~np.isnan(values[order])]
        steps = np.diff(values[order])[np.diff(self.groups[order]) == 0]
        return float(np.mean(np.square(steps.clip(-HUGE, HUGE)))) if len(steps) else np.inf


def _falls(times: Array) -> Mask:
    """Whether the time goes back between each row and the next, or on if it runs backwards."""
    steps = np.diff(times)
    return steps > 0 if np.sum(steps < 0) > 2 * np.sum(steps > 0) else steps < 0


def find_labels(
    time: Column, given: list[Column], free: Sequence[Column], values: Sequence[Column]
) -> list[Column]:
    """The `given` labels, and those of the `free` columns that are needed besides.

    `values` may be the measurements, and one of them always stays so.
    """
    rows = Rows(time, given)
    for column in sorted(filter(_could_label, free), key=_precedence):
        rest = [c for c in values if c is not column and c not in rows.labels]
        if rest and not column.is_constant_in(rows.groups):
            column = _filled_down(column, rows)
            if _tells_apart(column, rows, max(rest, key=_is_value)):
                rows = rows.split_by(column)
    labels = rows.labels
    for column in reversed(labels[len(given) :]):  # A diet adds nothing to the animal's name.
        others = [label for label in labels if label is not column]
        if not is_position(column) and column.is_constant_in(grouping(others, len(time))):
            labels = others
    return labels


def is_position(column: Column) -> bool:
    return column.is_named(SPACE_NAMES) and not column.is_text and column.distinct >= MIN_AXIS


def _could_label(column: Column) -> bool:
    few = column.distinct <= len(column) / (2 if column.is_text else MIN_RUN)
    named = column.is_named(f"{RUN_NAMES}|{VARIABLE_NAMES}") and column.distinct <= len(column) / 2
    return column.distinct > 1 and (few or named or is_position(column))


def _precedence(column: Column) -> tuple[int, ...]:
    named = (column.is_named(pattern) for pattern in (VARIABLE_NAMES, RUN_NAMES))
    hints = *named, is_position(column), column.is_named(SUBJECT_NAMES), column.is_text
    return tuple(not hint for hint in (*hints, column.is_whole))


def _is_value(column: Column) -> tuple[bool, int]:
    return column.is_named(VALUE_NAMES), column.distinct


def _filled_down(column: Column, rows: Rows) -> Column:
    """People write a label once, beside the first row of its run."""
    once = column.present[0] and column.present.sum() <= len(column) / MIN_RUN
    if (
        once
        and np.array_equal(column.present[1:], column.changes)
        and rows.falls[column.changes].all()
    ):
        return Column(column.name, column.cells.ffill())
    return column


def _tells_apart(column: Column, rows: Rows, value: Column) -> bool:
    split = rows.split_by(column)
    parts = count(split.slots) / count(rows.slots)  # into which it splits the rows of one time
    # How full the grid of times and labels is. A label may be nested in an earlier one.
    by_time = count(combined(rows.time.codes, column.codes)) / count(rows.time.codes)
    full = max(parts, by_time) / column.distinct if parts > 1 else 0.0
    holed = 0.25 if count(split.slots) == len(column) else 0.5
    if is_position(column) and parts > 2 and full >= holed:
        return True
    if count(split.slots) < 2 * count(split.groups):
        return False  # Its runs would have one time each.
    coded = column.is_text or column.is_whole
    if column.is_named(RUN_NAMES) and column.present.mean() > 0.9:
        first = all(is_position(c) or c.is_named(VARIABLE_NAMES) for c in rows.labels)
        if (parts > 1 and coded) or (first and (coded or column.changes.sum() < column.distinct)):
            return True
    if column.present.mean() < 0.9:
        return False
    if column.changes_with(rows.falls) and count(rows.blocks) > count(rows.groups):
        return True
    if not column.is_text:
        sizes = np.bincount(split.slots)
        if full >= 0.75 and np.bincount(sizes).max() >= 0.9 * len(sizes):
            return True  # A rounded measurement would fill the grid less, and less evenly.
    elif full >= 0.5 and parts > 1.25:
        return True
    if column.is_named(VARIABLE_NAMES) and value.is_named(VALUE_NAMES):
        return True
    hinted = column.is_text or (parts > 1 and coded and column.is_named(SUBJECT_NAMES))
    woven = (
        np.count_nonzero(np.diff(column.codes[np.argsort(rows.time.numbers)])) > 2 * column.distinct
    )
    return bool(
        hinted and woven and split.roughness(value.numbers) < rows.roughness(value.numbers) / 2
    )


def check_not_a_position(label: Column, time: Column, others: list[Column], value: Column) -> None:
    """Many even labels, whose neighbours have like values, may be the points of a field."""
    if label.is_text or label.holds_dates or label.distinct < MIN_POINTS:
        return
    if label.is_whole and label.changes_with(Rows(time, []).falls):
        return  # Numbered runs, one below the other
    steps = np.diff(np.unique(label.numbers[label.present]))
    if label.is_named(LABEL_NAMES) or not np.ptp(steps) < 0.3 * steps.mean():
        return
    across = Rows(label, [time, *others])
    spread = pd.Series(value.numbers).groupby(across.groups).var().mean()
    if across.roughness(value.numbers) < spread / 4:
        raise InputError(
            f"The column {label.name!r} could label runs, or hold the positions of a field. "
            f'Say which: --group "{label.name}" or --space "{label.name}".'
        )


def check_not_scattered(column: Column, rows: Rows) -> None:
    """Many values of x at each time, all over its range, are no replicates of a variable."""
    if len(column) >= MIN_AXIS * count(rows.slots):
        values = pd.Series(column.numbers)
        if values.groupby(rows.slots).var().mean() > 0.8 * values.var():
            raise InputError(
                "The field must be measured at the same positions at every time. "
                f"If {column.name!r} holds no positions, give --columns."
            )


def unlabelled_runs(rows: Rows, measured: Sequence[Column]) -> Indices | None:
    """Where the time starts again without a label, the blocks, if they are separate runs."""
    blocks = rows.blocks
    sizes, time = np.bincount(blocks), pd.Series(rows.time.numbers)
    if len(sizes) == count(rows.groups) or sizes.min() < MIN_RUN or sizes.mean() < MIN_TIMES:
        return None
    if count(rows.slots) < 0.75 * len(time):  # The blocks share their times.
        return blocks if _departures_persist(rows, blocks, measured) else None
    spans = time.groupby([rows.groups, blocks]).agg(["min", "max"])
    if (spans["min"].groupby(level=0).nunique() == 1).all():
        return blocks
    spans = spans.sort_values("min")
    overlap = spans["min"] < spans["max"].groupby(level=0).shift()
    if overlap.any() and sizes.min() >= MIN_TIMES and count(rows.slots) == len(time):
        again = (occurrences(blocks) == 0) & (occurrences(rows.groups) > 0)
        raise InputError(
            f"The time starts again in row {rows.time.cells.index[again.argmax()]}. "
            "Say --group restarts if these are separate runs, or --group none if they are one."
        )
    return None


def _departures_persist(rows: Rows, blocks: Indices, measured: Sequence[Column]) -> bool:
    """Replicates scatter a little about their mean. A run strays far, or stays on one side."""
    order = np.argsort(blocks, kind="stable")
    neighbours = np.diff(blocks[order]) == 0
    freedom = len(blocks) - count(rows.slots)
    persistent = PERSISTENT + 1.5 / np.sqrt(freedom)  # The addition allows for chance.
    for column in measured:
        values = pd.Series(column.numbers.clip(-HUGE, HUGE))
        off = (values - values.groupby(rows.slots).transform("mean")).fillna(0).to_numpy()[order]
        share = off @ off / freedom / (values.var() or np.inf)
        follows = (off[1:] * off[:-1])[neighbours].sum() > persistent * (off @ off)
        if share > FAR or (follows and share > 1e-20):
            return True
    return False
