"""A table's rows, grouped by their labels, and what shows that a label is wrong or missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from koopfind.arrays import Array, Indices, Mask
from koopfind.errors import InputError
from koopfind.read.limits import HUGE, MIN_AXIS, MIN_POINTS, MIN_RUN, MIN_TIMES
from koopfind.read.names import LABEL_NAMES
from koopfind.read.table.column import (
    MOST,
    Column,
    combined,
    count,
    grouping,
    occurrences,
)

PERSISTENT = 0.3  # Departures from the mean that correlate this much from row to row are no noise.
FAR = 0.3  # Nor are those that make up this share of the variance.
ROUNDED = 0.3  # Positions that are even but for rounding have steps within this share.


@dataclass
class Rows:
    """A table's rows in time, grouped by the labels that are known so far."""

    time: Column
    labels: list[Column]

    def __post_init__(self) -> None:
        self.groups = grouping(self.labels, len(self.time))
        self.slots = combined(self.groups, self.time.codes)  # each is one time of one group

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


def check_not_a_position(label: Column, rows: Rows, value: Column) -> None:
    """Many even labels, whose neighbours have like values, may be the points of a field."""
    if label.is_text or label.holds_dates or label.distinct < MIN_POINTS:
        return
    if label.is_whole and label.changes_with(rows.falls):
        return  # Numbered runs, one below the other
    steps = np.diff(np.unique(label.numbers[label.present]))
    if label.is_named(LABEL_NAMES) or not np.ptp(steps) < ROUNDED * steps.mean():
        return
    across = Rows(label, [rows.time, *rows.labels])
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
        if values.groupby(rows.slots).var().mean() > MOST * values.var():
            raise InputError(
                "The field must be measured at the same positions at every time. "
                f"If {column.name!r} holds no positions, give --columns."
            )


def restarts(rows: Rows, measured: Sequence[Column], surely: bool) -> list[Column]:
    """A label for the runs that only a restart of the time tells apart, if there are such."""
    if not (surely or _blocks_are_runs(rows, measured)):
        return []
    return [Column("", pd.Series(rows.blocks).groupby(rows.groups).rank(method="dense"))]


def _blocks_are_runs(rows: Rows, measured: Sequence[Column]) -> bool:
    blocks = rows.blocks
    sizes, time = np.bincount(blocks), pd.Series(rows.time.numbers)
    if len(sizes) == count(rows.groups) or sizes.min() < MIN_RUN or sizes.mean() < MIN_TIMES:
        return False
    if count(rows.slots) < MOST * len(time):  # The blocks share their times.
        return _departures_persist(rows, measured)
    spans = time.groupby([rows.groups, blocks]).agg(["min", "max"])
    if (spans["min"].groupby(level=0).nunique() == 1).all():
        return True
    spans = spans.sort_values("min")
    overlap = spans["min"] < spans["max"].groupby(level=0).shift()
    if overlap.any() and sizes.min() >= MIN_TIMES and count(rows.slots) == len(time):
        again = (occurrences(blocks) == 0) & (occurrences(rows.groups) > 0)
        raise InputError(
            f"The time starts again in row {rows.time.cells.index[again.argmax()]}. "
            "Say --group restarts if these are separate runs, or --group none if they are one."
        )
    return False


def _departures_persist(rows: Rows, measured: Sequence[Column]) -> bool:
    """Replicates scatter a little about their mean. A run strays far, or stays on one side."""
    order = np.argsort(rows.blocks, kind="stable")
    neighbours = np.diff(rows.blocks[order]) == 0
    freedom = len(order) - count(rows.slots)
    persistent = PERSISTENT + 1.5 / np.sqrt(freedom)  # The addition allows for chance.
    for column in measured:
        values = pd.Series(column.numbers.clip(-HUGE, HUGE))
        off = (values - values.groupby(rows.slots).transform("mean")).fillna(0).to_numpy()[order]
        share = off @ off / freedom / (values.var() or np.inf)
        follows = (off[1:] * off[:-1])[neighbours].sum() > persistent * (off @ off)
        if share > FAR or (follows and share > np.finfo(float).eps):
            return True
    return False
