"""Decide what each column of a table is, from its values, with its name as a hint."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.read.limits import MAX_VARIABLES, check_variables
from koopfind.read.names import (
    AXIS_NAMES,
    LABEL_NAMES,
    ROW_NAMES,
    TIME_NAMES,
    VALUE_NAMES,
    VARIABLE_NAMES,
    find,
    first_match,
    matched,
    spelt_as,
)
from koopfind.read.options import Reading
from koopfind.read.table import labels as labelling
from koopfind.read.table.column import Column
from koopfind.read.table.labels import Rows
from koopfind.read.table.spare import left_out, numbers_rows
from koopfind.read.table.time import time_column
from koopfind.read.table.wide import position_headers

MANY_COLUMNS = 50 * MAX_VARIABLES  # More than this are refused without a look at each.


@dataclass
class Roles:
    table: dict[str, Column]
    time: Column | None
    runs: list[Column] = field(default_factory=list)  # together they label the runs
    positions: list[Column] = field(default_factory=list)
    variable: Column | None = None  # in a tidy table, it names the variable of each row
    measured: list[Column] = field(default_factory=list)
    inputs: list[Column] = field(default_factory=list)
    across: bool = False  # whether the headers of the measured columns are positions
    left_out: dict[str, str] = field(default_factory=dict)  # each column's reason

    @property
    def rows(self) -> Rows:
        assert self.time
        return Rows(self.time, [*self.runs, *self.positions, *filter(None, [self.variable])])


def find_roles(frame: pd.DataFrame, reading: Reading) -> Roles:
    table = {name: Column(name, cells) for name, cells in frame.items()}
    chosen, inputs, variable = _asked_for(table, reading)
    across = position_headers([column.name for column in chosen] or list(table))
    chosen = [table[name] for name in across] or chosen
    if not chosen and len(table) > MANY_COLUMNS:
        check_variables(len(table) - 1)
    runs, positions = (_listed(option, table) for option in (reading.group, reading.space))
    taken = {*runs, *positions, *chosen, variable}
    roles = Roles(table, _time(table, taken, inputs, reading), runs, positions, variable)
    roles.across = bool(across)
    chosen = [column for column in chosen if column not in (roles.time, *runs, *positions)]
    rest = [column for column in table.values() if column not in taken and column is not roles.time]
    rest = _assign_labels(roles, rest, chosen, inputs, reading)
    roles.inputs = [
        column
        for column in inputs
        if column.name not in (position.name for position in roles.positions)
        and not (reading.given_model and column is roles.time and column.name == "t")
    ]
    if not chosen:
        rest = [column for column in rest if column not in inputs]
        series = [*roles.runs, *filter(None, [roles.variable])]
        roles.left_out |= left_out(rest, roles.time, series, roles.positions)
    roles.measured = chosen or [column for column in rest if column.name not in roles.left_out]
    _assign_variable(roles, reading, chose=bool(chosen))
    _assign_restarts(roles, reading)
    for column in filter(
        labelling.is_position, roles.measured if roles.time and not chosen else []
    ):
        labelling.check_not_scattered(column, roles.rows)
    return roles


def _asked_for(
    table: dict[str, Column], reading: Reading
) -> tuple[list[Column], list[Column], Column | None]:
    """The columns that the user named, and the one whose cells hold the other names if any does."""
    missing = [
        n
        for n in (*(reading.columns or ()), *(reading.inputs or ()))
        if not _has(n, table, reading)
    ]
    variable, held = None, []
    for column in table.values() if missing else ():
        if column.is_text and column.distinct <= len(column) / 2:
            cells = [str(cell) for cell in column.cells.dropna().unique()]
            if held := [name for name in missing if _has(name, cells, reading)]:
                variable = column
                break
    if reading.given_model and variable and matched(reading.columns, table, optional=True):
        variable = variable if set(held) & set(reading.columns or ()) else None
    renamed = reading.names or ()
    chosen, inputs = (
        matched([n for n in names or () if n not in (*held, *later)], table, reading.given_model)
        for names, later in ((reading.columns, ()), (reading.inputs, set(renamed) - set(table)))
    )
    return [table[n] for n in chosen if n not in inputs], [table[n] for n in inputs], variable


def _has(name: str, headers: Sequence[str] | dict[str, Column], reading: Reading) -> bool:
    try:
        return (spelt_as if reading.given_model else find)(name, headers) is not None
    except InputError:
        return False


def _listed(option: str | None, table: dict[str, Column]) -> list[Column]:
    """One column's name, or several with commas between them."""
    if option is None or (option in ("none", "restarts") and option not in table):
        return []
    names = [option] if option in table else next(csv.reader([option], skipinitialspace=True))
    return [table[name] for name in matched(names, table, optional=False)]


def _time(
    table: dict[str, Column], taken: set[Column | None], inputs: list[Column], reading: Reading
) -> Column | None:
    if reading.dt is not None:
        return None
    if reading.time is not None:
        time = table[find(reading.time, table)]
    else:
        columns = list(table.values())
        free = [c for c in columns if c not in taken or c.name == "t" or c.is_named("(?i:time)")]
        # An equation may name the time, and it then arrives as an input.
        if not reading.given_model:
            free = [c for c in free if c not in inputs or c.is_named(TIME_NAMES)]
        time = time_column(free, columns, named=not are_numbered(list(table)))
    time.check_readable(dates_allowed=True)
    return time


def are_numbered(names: list[str]) -> bool:
    """Whether these are the names that columns without a header get, here or from pandas."""
    return all(name.removeprefix("c").isdigit() for name in names) and names[0] in ("c1", "0")


def _assign_labels(
    roles: Roles, rest: list[Column], chosen: list[Column], inputs: list[Column], reading: Reading
) -> list[Column]:
    """Find the runs and positions, and return the columns that are still free."""
    if not (rest or chosen):
        return rest
    time = roles.time or Column("", pd.Series(np.arange(len((rest or chosen)[0]))))
    values = chosen[:1] or [c for c in rest if not (c.is_text or c.holds_dates or numbers_rows(c))]
    values = [column for column in values if column.distinct > 1 and column not in inputs] or values
    given = [*roles.runs, *roles.positions, *filter(None, [roles.variable])]
    free = [c for c in rest if not c.is_named(ROW_NAMES) or c.is_text or c.changes.mean() < 0.5]
    found = labelling.find_labels(time, given, free, values)[len(given) :]
    placed = [c for c in found if labelling.is_position(c) and not roles.across]
    if reading.space is None:
        roles.positions = sorted(placed, key=lambda column: first_match(column.name, AXIS_NAMES))
    for column in found:
        if column in roles.positions:
            continue
        if reading.group is None or (column.is_named(VARIABLE_NAMES) and not roles.variable):
            if not (roles.across or column in inputs):
                others = [label for label in (*given, *found) if label is not column]
                labelling.check_not_a_position(column, time, others, values[-1])
            roles.runs.append(column)
        else:
            roles.left_out[column.name] = "tells replicates apart"
    return [column for column in rest if column.name not in (label.name for label in found)]


def _assign_variable(roles: Roles, reading: Reading, chose: bool) -> None:
    """With one column of values, a label may name variables rather than runs."""
    generic = [column for column in roles.measured if column.is_named(VALUE_NAMES)][:1]
    values = roles.measured if len(roles.measured) == 1 or chose else generic
    if roles.variable is None and len(values) == 1 and not roles.across:
        fixed = _listed(reading.group, {column.name: column for column in roles.runs})
        few = [c for c in roles.runs if c.distinct <= MAX_VARIABLES and c not in fixed]
        named = [column for column in few if column.is_named(VARIABLE_NAMES)]
        other = [c for c in few if c.is_text and not c.is_named(LABEL_NAMES)]
        spare = other if generic and len(other) == 1 < len(roles.runs) else []
        lone = [c for c in roles.table.values() if generic and _names_one_variable(c)]
        if roles.time and not (chose and reading.given_model):
            roles.variable = next(iter(named or lone or spare), None)
    if roles.variable is not None:
        if len(values) != 1:
            names = [column.name for column in roles.measured]
            raise InputError(f"Which of {names} holds the values? Add it to --columns.")
        roles.runs = [column for column in roles.runs if column is not roles.variable]
        extras = (column.name for column in roles.measured if column not in values)
        roles.left_out |= dict.fromkeys(extras, f"stands beside {values[0].name!r}")
        roles.left_out.pop(roles.variable.name, None)
        roles.measured = values


def _names_one_variable(column: Column) -> bool:
    lone = column.is_named(VARIABLE_NAMES) and column.is_text and column.distinct == 1
    return lone and bool(column.present.all())


def _assign_restarts(roles: Roles, reading: Reading) -> None:
    """Runs that only a restart of the time tells apart."""
    if roles.time is None or reading.group not in (None, "restarts"):
        return
    rows = roles.rows
    if reading.group:
        blocks = rows.blocks
    elif (found := labelling.unlabelled_runs(rows, roles.measured[:MAX_VARIABLES])) is not None:
        blocks = found
    else:
        return
    number = pd.Series(blocks).groupby(rows.groups).rank(method="dense")
    roles.runs.append(Column("", number))
