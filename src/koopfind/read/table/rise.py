"""How a column rises within the runs of a table, which is what a time does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from koopfind.arrays import Array, Mask
from koopfind.read.limits import MIN_RUN, MIN_TIMES
from koopfind.read.names import RUN_NAMES, SPACE_NAMES
from koopfind.read.table.column import NEARLY_ALL, Column, combined, count, is_smooth

EVEN = 0.05  # Steps that differ by less than this share are equal but for rounding.
MAX_LABELS = 50  # So many columns are tried as labels, which keeps a wide table quick.


class Rise(NamedTuple):
    column: Column
    restarts: Mask  # between each row and the next
    steps: Array  # within the runs, without those of 0
    strict: bool  # no value repeats within a run

    @property
    def even(self) -> bool:
        return bool(np.ptp(self.steps) < EVEN * self.steps.min())

    @property
    def steady(self) -> bool:
        """Even, but for a logger's jitter and a few gaps."""
        return bool(np.mean(abs(self.steps / np.median(self.steps) - 1) < 2 * EVEN) >= 0.8)

    @property
    def shared(self) -> bool:
        """The same values come again, as the times of a schedule do and measurements do not."""
        return self.column.distinct <= len(self.column) / 2

    @property
    def grows(self) -> bool:
        """Its steps vary smoothly, as those of a growing variable do, and are no round schedule."""
        varied = len(np.unique(self.steps)) > max(MIN_RUN + 1, len(self.steps) / 4)
        multiples = self.steps / self.steps.min()
        planned = np.allclose(multiples, multiples.round()) and (np.diff(multiples) > -EVEN).all()
        return varied and not (self.even or planned) and is_smooth(self.steps)

    @property
    def counts(self) -> bool:
        """It may only number the rows, of the table or of each run."""
        return self.column.is_index or self.column.counts_rows(np.cumsum(np.r_[0, self.restarts]))

    @property
    def by_chance(self) -> bool:
        """Whether a measurement or a label could rise like this."""
        column = self.column
        if column.present.mean() < NEARLY_ALL or column.distinct < min(MIN_RUN + 1, len(column)):
            return True
        if self.restarts.any() and len(column) < MIN_TIMES * (self.restarts.sum() + 1):
            return not (self.shared and self.strict)  # Anything rises in short enough runs.
        # Replicates come at most times. A stalled total or a rounded reading repeats unevenly.
        repeats = np.bincount(column.codes + 1)[1:]
        replicated = repeats.max() <= 2 * np.median(repeats) and (self.shared or self.steady)
        return not (self.strict or replicated or column.distinct >= NEARLY_ALL * len(column))


def blockwise(table: Sequence[Column]) -> list[Column]:
    """The columns that change seldom enough to label runs."""
    return [c for c in table[:MAX_LABELS] if 0 < c.changes.sum() <= len(c) / MIN_RUN]


def rise_of(column: Column, labels: Sequence[Column]) -> Rise | None:
    """None unless it falls only where a label changes, or back to its first value."""
    steps = np.diff(column.numbers)
    falls = steps < 0
    if column.distinct < 2 or falls.sum() > len(column) / MIN_RUN:
        return None
    restarts = falls & (column.numbers[1:] == column.numbers[0])
    for label in labels if falls.any() else ():
        if label is not column and label.changes_with(falls):
            restarts = restarts | label.changes
    within = steps[~restarts & ~np.isnan(steps)]
    if (within < 0).any() or not within.any():
        return None
    return Rise(column, restarts, within[within > 0], bool(within.all()))


def rise_once_sorted(column: Column, table: Sequence[Column]) -> Rise | None:
    """Rows in another order still show a time that is even, and as often at each value."""
    values, counts = np.unique(column.numbers[~np.isnan(column.numbers)], return_counts=True)
    if len(values) < MIN_RUN:
        return None
    rise = Rise(column, np.zeros(len(column) - 1, bool), np.diff(values), strict=True)
    if not rise.even:
        return None
    labels = (c for c in table[:MAX_LABELS] if c.is_named(f"{RUN_NAMES}|{SPACE_NAMES}"))
    keys = (label.codes for label in labels if label.distinct <= len(label) / MIN_RUN)
    if counts.max() == 1 or count(combined(column.codes, *keys)) == len(column):
        return rise
    return rise._replace(strict=False) if np.ptp(counts) == 0 and len(values) >= MIN_TIMES else None
