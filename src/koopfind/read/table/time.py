"""Which column is the time: the one that rises within each run, with its name as a hint."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from koopfind.errors import InputError
from koopfind.read.limits import MIN_RUN, MIN_TIMES
from koopfind.read.names import (
    INDEX_NAMES,
    LABEL_NAMES,
    LIKELY_TIME,
    POSSIBLE_TIME,
    ROW_NAMES,
    RUN_NAMES,
    SPACE_NAMES,
    SURE_TIME,
    listed,
)
from koopfind.read.table.column import MOST, Column, is_smooth
from koopfind.read.table.rise import MAX_LABELS, Rise, blockwise, rise_of, rise_once_sorted

YEARS = range(1500, 2101)  # R writes those of a yearly table as its row names.

T = TypeVar("T")


class Merit(NamedTuple):
    """The signs that a rising column is the time, from the strongest to the weakest."""

    no_index: bool  # Row names that run through each of several runs are none.
    hinted: bool
    no_label: bool
    regular: bool  # It rises by steady steps, and does more than count rows.
    scheduled: bool  # The runs share its values.
    even: bool
    steady: bool
    shared: bool
    by_custom: bool  # a name such as T, or the x of a table of x and y
    first: bool  # where names say nothing


def time_column(free: Sequence[Column], table: Sequence[Column], named: bool) -> Column:
    """One of the `free` columns of a table. `named` says whether the user wrote its header."""
    hinted = [column for column in free if _hint(column) and not column.is_text]
    if varying := [column for column in hinted if column.distinct > 1]:
        return _unless_refuted(_best_hinted(varying, table), free, table)
    for column in free:
        if column.is_text and _hint(column):
            column.check_readable(dates_allowed=True)
    sure = [column for column in hinted if column.is_named(SURE_TIME)]
    if candidates := sure or _best_unhinted(free, table, named) or hinted or _trials(free, table):
        return _only(candidates)
    raise InputError(
        f"None of the columns {listed([column.name for column in table])} is clearly the time. "
        "Name it with --time, or give the step between rows with --dt."
    )


def _trials(free: Sequence[Column], table: Sequence[Column]) -> list[Column]:
    """Trials label runs, unless each has one row and nothing else orders them."""
    rises = (rise_of(c, blockwise(table)) for c in free if c.is_named("(?i:trial)"))
    return [r.column for r in rises if r and r.strict and r.column.distinct >= MIN_TIMES]


def _hint(column: Column) -> int:
    """How surely its name or its kind of cell makes it a time."""
    hints = column.is_named(LIKELY_TIME), column.holds_dates, column.is_named(SURE_TIME)
    return max((rank for rank, hint in enumerate(hints, start=1) if hint), default=0)


def _mostly_rises(column: Column) -> bool:
    return bool(np.mean(np.diff(column.numbers) < 0) < 1 - MOST)


def _best_hinted(columns: list[Column], table: Sequence[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    labels = blockwise(table)

    def merit(column: Column) -> tuple[int, ...]:
        rise = rise_of(column, labels)
        many = column.distinct >= MIN_TIMES or column.is_named(SURE_TIME)
        return bool(rise) or _mostly_rises(column), many, _hint(column), bool(rise and rise.strict)

    best = _highest(columns, merit)
    same = all(np.array_equal(column.codes, best[0].codes) for column in best)  # in other units
    return best[0] if same else _only(best)


def _unless_refuted(time: Column, free: Sequence[Column], table: Sequence[Column]) -> Column:
    """A column with a time's name may label the runs of another time, or be a measurement."""
    others = [c for c in free[:MAX_LABELS] if c is not time and _may_be_time(c)]
    if time.distinct < min(MIN_TIMES, len(time) / MIN_RUN) and not time.is_named(SURE_TIME):
        rises = [r for c in others if (r := rise_of(c, [time])) and r.restarts.any() and r.strict]
        rises = [rise for rise in rises if rise.shared and rise.column.distinct >= MIN_TIMES]
        if likely := [rise.column for rise in rises if rise.column.is_named(POSSIBLE_TIME)]:
            return _only(likely)
        rivals = [rise.column for rise in rises if not rise.counts]
        return _only(rivals if rivals and time.distinct < MIN_RUN else [time, *rivals])
    if time.holds_dates or _mostly_rises(time) or rise_once_sorted(time, table):
        return time
    rises = [r for c in others if (r := rise_of(c, [])) and r.strict and r.steady and not r.grows]
    rivals = [rise.column for rise in rises if not (rise.counts or rise.restarts.any())]
    # Shuffled rows would leave no other column smooth.
    in_order = rivals and any(is_smooth(c.numbers) for c in (time, *others) if c not in rivals)
    return _only(rivals) if in_order else time


def _may_be_time(column: Column) -> bool:
    return not (column.is_text or column.is_named(f"{LABEL_NAMES}|{SPACE_NAMES}"))


def _best_unhinted(free: Sequence[Column], table: Sequence[Column], named: bool) -> list[Column]:
    labels = blockwise(table)
    usable = [c for c in free if not (c.is_text or c.is_named(RUN_NAMES) or c.is_index)]
    found = filter(None, (rise_of(c, labels) or rise_once_sorted(c, table) for c in usable))
    rises = [rise for rise in found if not rise.by_chance or _is_possible_time(rise)]
    # A label rises too, when the runs are numbered in order.
    stacked = [r for r in rises[:MAX_LABELS] if r.restarts.any() and _may_be_time(r.column)]
    outer = [r for r in rises if any(r.column.changes_with(s.restarts) for s in stacked)]
    inner = [rise for rise in rises if not any(rise is other for other in outer)]
    first = next((c for c in table if not (c.is_text or c.is_index or c.distinct < 2)), None)
    # In a table of x and y alone, x is what was varied, unless the other's even steps say not.
    pair = {column.name.lower() for column in table} == {"x", "y"}
    varied = [rise.column for rise in rises if pair and rise.column.name.lower() == "x"]
    if varied and not any(rise.even for rise in rises):
        return varied
    if pair and not rises and len(usable) == 2:
        x, y = sorted(usable, key=lambda column: column.name.lower())
        repeated = x.distinct <= len(x) / 2 and not is_smooth(x.numbers)  # and in no order
        return [x] if repeated and is_smooth(y.numbers[np.argsort(x.numbers)]) else []

    evenly = any(rise.strict and rise.even and not rise.counts for rise in inner)

    def merit(rise: Rise) -> Merit:
        column, index = rise.column, rise.column.is_named(INDEX_NAMES)
        counts = rise.counts or (index and column.is_whole and np.median(rise.steps) == 1)
        return Merit(
            no_index=not (index and rise.restarts.any()),
            hinted=_is_possible_time(rise)
            and (rise.even or rise.shared or not (evenly or rise.grows)),
            no_label=_may_be_time(column) or not rise.shared,
            regular=rise.strict and rise.steady and not (counts or rise.grows),
            scheduled=rise.strict and rise.shared and not counts,
            even=rise.strict and rise.even,
            steady=rise.steady and not rise.grows,
            shared=rise.shared,
            by_custom=column.is_named(POSSIBLE_TIME) or column in varied,
            first=(index or not named) and column is first and not rise.even,
        )

    hinted_outer = [rise for rise in outer if _is_possible_time(rise) and _is_long(rise)]
    best = _highest([*inner, *hinted_outer], merit)
    if len(best) == 1 and not _is_possible_time(rise := best[0]):
        if rise.grows and not (rise.shared or rise.column is first):
            return []  # With nothing else in its favour, it is as likely a growing variable.
        rivals = [r.column for r in inner if r is not rise and r.strict and not r.counts]
        # Times are more often whole numbers than readings are, which offsets the first place.
        rounder = not (rise.steady or rise.column.is_whole) and any(c.is_whole for c in rivals)
        if rivals and not (rise.even or rise.shared or (rise.column is first and not rounder)):
            return [rise.column, *rivals]  # A variable may rise more steadily than the time.
        if len(outer) == 1 and _could_swap(rise, outer[0]):
            return [rise.column, outer[0].column]
    return [rise.column for rise in best]


def _is_possible_time(rise: Rise) -> bool:
    column = rise.column
    hinted = column.is_named(POSSIBLE_TIME) and (rise.even or column.name != "T")
    years = column.is_named(ROW_NAMES) and all(year in YEARS for year in column.numbers[[0, -1]])
    return (hinted or years) and column.distinct > MIN_RUN


def _is_long(rise: Rise) -> bool:
    return rise.column.distinct >= MIN_TIMES and not rise.restarts.any()


def _could_swap(inner: Rise, outer: Rise) -> bool:
    """Whether the blocks could be times, with the runs or the positions listed in each."""
    numbered = outer.column.is_whole and outer.even and outer.steps[0] == 1
    fractional = outer.even and inner.even and not outer.column.is_whole
    unlike_labels = fractional or (inner.counts and not numbered)
    return unlike_labels and _is_long(outer) and _may_be_time(outer.column)


def _highest(items: list[T], merit: Callable[[T], Any]) -> list[T]:
    merits = list(map(merit, items))
    best = max(merits, default=None)
    return [item for item, own in zip(items, merits, strict=True) if own == best]


def _only(columns: list[Column]) -> Column:
    if len(columns) > 1:
        names = [column.name for column in columns]
        options = " or ".join(f'--time "{name}"' for name in names[:3])
        raise InputError(f"The time could be any of {listed(names)}. Say which: {options}.")
    return columns[0]
