"""The columns that the user's options name."""

import csv
from collections.abc import Collection, Sequence
from typing import NamedTuple

from koopfind.read.names import find, matched, meant_by, spelt_as
from koopfind.read.options import Reading
from koopfind.read.table.column import Column

GROUP_WORDS = "none", "restarts"  # what --group may say in place of a column


class Asked(NamedTuple):
    time: Column | None
    measured: list[Column]
    inputs: list[Column]
    runs: list[Column]
    positions: list[Column]
    variable: Column | None  # the column whose cells hold the other names, in a tidy table
    held: list[str]  # those names


def asked_for(table: dict[str, Column], reading: Reading) -> Asked:
    columns = reading.columns or ()
    # An input may be one of `names`, which are given to the columns later.
    inputs = [n for n in reading.inputs or () if n in table or n not in (reading.names or ())]
    variable, held = _tidy_names(table, columns, inputs, reading)
    measured, given = (
        matched([name for name in names if name not in held], table, reading.given_model)
        for names in (columns, inputs)
    )
    return Asked(
        None if reading.time is None else table[find(reading.time, table)],
        [table[name] for name in measured if name not in given],
        [table[name] for name in given],
        _listed(reading.group, table),
        _listed(reading.space, table),
        variable,
        held,
    )


def named_by(reading: Reading, headers: Collection[str]) -> set[str]:
    """The headers that an option or an equation names, before the table has its final form."""
    match = spelt_as if reading.given_model else meant_by
    found = [match(name, headers) for name in (*(reading.columns or ()), *(reading.inputs or ()))]
    options = filter(None, (reading.time, *(reading.group or "").split(",")))
    found += [meant_by(name, headers) for name in options]
    return {header for header in found if header is not None}


def _tidy_names(
    table: dict[str, Column], columns: Sequence[str], inputs: Sequence[str], reading: Reading
) -> tuple[Column | None, list[str]]:
    def among(names: Sequence[str], headers: Collection[str]) -> list[str]:
        match = spelt_as if reading.given_model else meant_by
        return [name for name in names if match(name, headers) is not None]

    present = among([*columns, *inputs], table)
    absent = [name for name in (*columns, *inputs) if name not in present]
    # An equation's unmeasured A is not the run labelled A.
    if absent and not (reading.given_model and among(columns, table)):
        for column in table.values():
            if column.is_text and column.distinct <= len(column) / 2:
                held = among(absent, list(map(str, column.cells.dropna().unique())))
                if set(held) & set(columns) or (held and not reading.given_model):
                    return column, held
    return None, []


def _listed(option: str | None, table: dict[str, Column]) -> list[Column]:
    """One column's name, or several with commas between them."""
    if option is None or (option in GROUP_WORDS and option not in table):
        return []
    names = [option] if option in table else next(csv.reader([option], skipinitialspace=True))
    return [table[name] for name in matched(names, table, optional=False)]
