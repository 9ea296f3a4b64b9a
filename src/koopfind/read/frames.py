"""Turn a table into a Record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.read import roles
from koopfind.read.limits import MAX_VARIABLES, MIN_POINTS, MIN_TIMES
from koopfind.read.names import SPACE_NAMES, VARIABLE_NAMES, find, is_named, spelt_as
from koopfind.read.options import Reading
from koopfind.read.record import Record, as_numbers, as_reals, as_times, joined
from koopfind.read.times import holds_times, parse_times


def from_frames(frames: Sequence[Any], times: Sequence[Any], reading: Reading) -> Record:
    """DataFrames from Python. Each time is None, a column's name, a step, or the times."""
    records: list[Record] = []
    for frame, t in zip(frames, times, strict=True):
        table, own = _with_times(pd.DataFrame(frame).rename(columns=str), t, reading)
        if records and not reading.given_model and set(records[0].columns) <= set(table):
            own = replace(own, columns=list(records[0].columns))
        record = from_frame(table.infer_objects().apply(_with_dates), own)
        first = records[0].columns if records else {}
        if reading.names and len(first) == len(record.columns) and set(first) - set(table):
            record = replace(record, columns=dict(zip(first, record.columns.values(), strict=True)))
        records.append(record)
    return joined(records)


def _with_times(frame: pd.DataFrame, t: Any, reading: Reading) -> tuple[pd.DataFrame, Reading]:
    """The frame with its times in a column, wherever they came from."""
    if t is None or isinstance(t, str):
        plain = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
        if t not in frame and not plain:
            labels = [name or "" for name in frame.index.names]
            frame = frame.reset_index(names=labels, allow_duplicates=True)
        return frame, replace(reading, time=t or reading.time)
    if np.ndim(t) == 0:
        return frame, replace(reading, dt=t)
    if len(t) != len(frame):
        raise InputError(f"The data has {len(frame)} rows, but t has {len(t)}.")
    frame = frame.drop(columns=[name for name in frame if np.array_equal(frame[name], t)])
    return frame.assign(**{"(time)": np.asarray(t)}), replace(reading, time="(time)")


def _with_dates(column: pd.Series) -> pd.Series:
    """pandas.read_csv leaves dates as text."""
    if len(column) and pd.api.types.is_string_dtype(column) and column.notna().all():
        name = str(column.name)
        if holds_times(column, name) and (parsed := parse_times(column, name)).notna().all():
            return parsed
    return column


def from_frame(frame: pd.DataFrame, reading: Reading) -> Record:
    if (repeated := frame.columns[frame.columns.duplicated()]).size:
        raise InputError(f"Two columns are named {repeated[0]!r}. Rename one.")
    if len(frame) < (1 if reading.given_model else MIN_TIMES):
        raise InputError(f"There are too few rows: {len(frame)}. At least {MIN_TIMES} are needed.")
    corner, *headers = frame
    if is_named(corner, SPACE_NAMES) and _are_numbers(headers, MIN_TIMES) and reading.time is None:
        reading.notes.append(f"The headers are the times, and the position is {corner!r}.")
        u, x = as_numbers(frame[headers], "The data").T, as_reals(frame[corner], "x")
        run = np.zeros(len(u), np.intp)
        return Record({"u": u}, np.array(headers, float), run, axes=(x,), named=False)

    frame, reading = _with_whole_dates(frame, reading)
    time, group, space, chosen = _roles(frame, reading)
    for name in chosen if space is None else [space, *chosen]:
        _check_numeric(frame[name], dates_allowed=False)
    if group and frame[group].isna().any():
        raise InputError(f"Row {frame[group].isna().idxmax()} has no value for {group!r}.")
    run, labels = (
        pd.factorize(frame[group], sort=True) if group else (np.zeros(len(frame), int), [])
    )
    t = as_times(reading.dt if time is None else frame[time].to_numpy(), frame.shape)
    if time is None:
        t = t[frame.groupby(run).cumcount()]
    columns = {name: as_numbers(frame[name], name) for name in chosen}
    texts = tuple(f"{label:g}" if isinstance(label, float) else str(label) for label in labels)
    record = Record(columns, t, run, texts, time_name="" if time in (None, "(time)") else str(time))
    if time and len(chosen) == 1 and not reading.group and is_named(group or "", VARIABLE_NAMES):
        reading.notes.append(f"{group!r} names the variables. If it labels runs, use --group.")
        wide = {n: np.where(run == i, columns[chosen[0]], np.nan) for i, n in enumerate(texts)}
        return replace(record, columns=wide, run=0 * run, labels=())
    for role, column in (("time", time), ("run", group), ("position", space)):
        if column not in (None, "(time)"):
            reading.notes.append(f"The {role} is the column {column!r}.")
    if space:
        x, point = np.unique(as_reals(frame[space], "x"), return_inverse=True)
        rows = frame.groupby([run, t], dropna=False).ngroup().to_numpy()
        first = np.unique(rows, return_index=True)[1]
        fields = {name: np.full((len(first), len(x)), np.nan) for name in columns}
        for name, field in fields.items():
            field[rows, point] = columns[name]
        return replace(record, columns=fields, t=t[first], run=run[first], axes=(x,), rows=rows)
    counted = [str(i) for i in range(MAX_VARIABLES)][: len(chosen)]  # as pandas names columns
    if _are_numbers(chosen, MIN_POINTS) and chosen != counted:
        reading.notes.append("The headers are numbers, so they are the positions of a field.")
        u, x = np.column_stack(list(columns.values())), np.array(chosen, float)
        return replace(record, columns={"u": u}, axes=(x,), named=False)
    return replace(record, named=chosen != counted)


def _roles(
    frame: pd.DataFrame, reading: Reading
) -> tuple[str | None, str | None, str | None, list[str]]:
    """The columns of the time, the run and the position, and those of the variables."""
    group, space = (n and find(n, frame.columns) for n in (reading.group, reading.space))
    chosen, inputs = (
        [
            found
            for name in names or ()
            if (found := (spelt_as if reading.given_model else find)(name, frame.columns))
        ]
        for names in (reading.columns, reading.inputs)
    )
    time = None
    if reading.dt is None:
        time = roles.time_column(frame, reading, [group, space, *chosen])
    if time is not None:
        _check_numeric(frame[time], dates_allowed=True)
    if time is not None and not (group or space):
        others = [name for name in frame if name not in (time, *chosen)]
        group, space = roles.group_and_space(frame, time, others)
    variables = [name for name in chosen or frame if name not in (time, group, space)]
    for name in [] if chosen else [n for n in variables if roles.is_spare(frame, n, time)]:
        variables.remove(name)
        which = f"The column {name!r}" if name else "The unnamed column"
        reading.notes.append(f"{which} only numbers the rows, and was left out.")
    if not variables:
        raise InputError("There must be a column of measurements, apart from the time and labels.")
    variables += [n for n in inputs if n not in (*variables, space) and not n == time == "t"]
    return time, group, space, variables


def _are_numbers(headers: Sequence[str], at_least: int) -> bool:
    numbers = pd.to_numeric(pd.Series(headers), errors="coerce")
    return len(headers) >= at_least and bool(numbers.notna().all())


def _with_whole_dates(frame: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, Reading]:
    """Loggers write the date and the time of day in two columns."""
    days, clocks = ([name for name in frame if frame[name].dtype.kind == kind] for kind in "Mm")
    if len(days) == len(clocks) == 1 and reading.time in (None, *days, *clocks):
        whole = frame[days[0]] + frame[clocks[0]] % pd.Timedelta(days=1)
        frame = frame.assign(**{days[0]: whole}).drop(columns=clocks)
        return frame, replace(reading, time=reading.time and days[0])
    return frame, reading


def _check_numeric(column: pd.Series, dates_allowed: bool) -> None:
    if column.dtype.kind in "iufcb" or (dates_allowed and column.dtype.kind in "mM"):
        return
    present = column.dropna()
    text = present[present.map(lambda value: isinstance(value, str)).astype(bool)]
    if len(text):
        kind = "is text" if len(text) == len(present) else "has a cell that cannot be read"
        raise InputError(
            f"The column {column.name!r} {kind}: {text.iloc[0]!r} in row {text.index[0]}. "
            "Correct it, choose other columns with --columns, or use --group if it labels runs."
        )
    if not dates_allowed and roles.holds_dates(column):
        raise InputError(f"The column {column.name!r} holds dates. Leave it out with --columns.")
