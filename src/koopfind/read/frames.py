"""Turn a table into Observations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.observations import Observations
from koopfind.read import roles
from koopfind.read.intake import MAX_VARIABLES, MIN_POINTS, MIN_ROWS, observe
from koopfind.read.names import SPACE_NAMES, VARIABLE_NAMES, is_named
from koopfind.read.options import Reading
from koopfind.read.times import holds_times, parse_times


class Parts(NamedTuple):
    runs: list[tuple[Any, Any]]  # the values and the times of each
    names: Sequence[str] | None
    x: Any  # a field's positions


def from_frame(frame: pd.DataFrame, reading: Reading) -> Observations:
    return observe(*_parts(frame, reading), reading.periodic)


def from_frames(
    frames: Sequence[Any], times: Sequence[Any], names: Sequence[str] | None, periodic: bool | None
) -> Observations:
    """DataFrames from Python. Each time is None, a column's name, a step, or the times."""
    parts: list[Parts] = []
    for frame, t in zip(frames, times, strict=True):
        table, reading = _with_times(pd.DataFrame(frame).rename(columns=str), t)
        if parts and set(parts[0].names or ()) <= set(table):  # Match the columns by name.
            reading = replace(reading, columns=parts[0].names)
        elif parts and not names:
            raise InputError(f"The DataFrames differ: the first has the columns {parts[0].names}.")
        parts.append(_parts(table.infer_objects().apply(_with_dates), reading))
    runs = [run for part in parts for run in part.runs]
    return observe(runs, parts[0].names if names is None else names, parts[0].x, periodic)


def _with_times(frame: pd.DataFrame, t: Any) -> tuple[pd.DataFrame, Reading]:
    """The frame with its times in a column, wherever they came from."""
    if t is None or isinstance(t, str):
        plain = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
        if t not in frame and not plain:
            labels = [name or "" for name in frame.index.names]
            frame = frame.reset_index(names=labels, allow_duplicates=True)
        return frame, Reading(time=t)
    if np.ndim(t) == 0:
        return frame, Reading(dt=t)
    if len(t) != len(frame):
        raise InputError(f"The data has {len(frame)} rows, but t has {len(t)}.")
    frame = frame.drop(columns=[name for name in frame if np.array_equal(frame[name], t)])
    return frame.assign(**{"(time)": np.asarray(t)}), Reading(time="(time)")


def _with_dates(column: pd.Series) -> pd.Series:
    """pandas.read_csv leaves dates as text."""
    if len(column) and pd.api.types.is_string_dtype(column) and column.notna().all():
        name = str(column.name)
        if holds_times(column, name) and (parsed := parse_times(column, name)).notna().all():
            return parsed
    return column


def _parts(frame: pd.DataFrame, reading: Reading) -> Parts:
    if (repeated := frame.columns[frame.columns.duplicated()]).size:
        raise InputError(f"Two columns are named {repeated[0]!r}. Rename one.")
    if len(frame) < MIN_ROWS:
        hint = " If time runs across the columns, transpose the table." * (
            frame.shape[1] > MIN_ROWS
        )
        raise InputError(
            f"There are too few rows: {len(frame)}. At least {MIN_ROWS} are needed.{hint}"
        )
    corner, *headers = frame
    if is_named(corner, SPACE_NAMES) and _are_numbers(headers, MIN_ROWS) and reading.time is None:
        reading.notes.append(f"The headers are the times, and the position is {corner!r}.")
        return Parts([(frame[headers].to_numpy().T, np.array(headers, float))], None, frame[corner])

    frame, reading = _with_whole_dates(frame, reading)
    time, group, space, chosen = _roles(frame, reading)
    for name in chosen if space is None else [space, *chosen]:
        _check_numeric(frame[name], dates_allowed=False)
    if group and frame[group].isna().any():
        raise InputError(f"Row {frame[group].isna().idxmax()} has no value for {group!r}.")
    tidy = len(chosen) == 1 and not reading.group and is_named(group or "", VARIABLE_NAMES)
    if time and tidy:
        reading.notes.append(f"{group!r} names the variables. If it labels runs, use --group.")
        wide = frame.drop_duplicates().pivot(index=time, columns=group, values=chosen[0])
        return Parts([(wide.to_numpy(), wide.index.to_numpy())], list(map(str, wide)), None)
    for role, column in (("time", time), ("run", group), ("position", space)):
        if column is not None:
            reading.notes.append(f"The {role} is the column {column!r}.")

    runs = [run for _, run in frame.groupby(group)] if group else [frame]
    if space:
        return _long_field(runs, time, space, chosen)
    times = [reading.dt if time is None else run[time].to_numpy() for run in runs]
    pairs = [(run[chosen].to_numpy(na_value=np.nan), t) for run, t in zip(runs, times, strict=True)]
    counted = [str(i) for i in range(MAX_VARIABLES)][: len(chosen)]  # as pandas names columns
    if _are_numbers(chosen, MIN_POINTS) and chosen != counted:
        reading.notes.append("The headers are numbers, so they are the positions of a field.")
        return Parts(pairs, None, np.array(chosen, float))
    return Parts(pairs, chosen, None)


def _roles(
    frame: pd.DataFrame, reading: Reading
) -> tuple[str | None, str | None, str | None, list[str]]:
    """The columns of the time, the run and the position, and those of the variables."""
    group, space = (roles.find(frame, name) for name in (reading.group, reading.space))
    chosen = [roles.find(frame, name) or "" for name in reading.columns or ()]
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


def _long_field(runs: list[pd.DataFrame], time: str | None, space: str, chosen: list[str]) -> Parts:
    if time is None or len(chosen) != 1:
        raise InputError(
            f"A field needs a time, a position and one value. Choose from {chosen} with --columns."
        )
    x = np.unique(pd.concat(runs)[space].dropna())
    pairs = []
    for run in runs:
        run = run[[time, space, *chosen]].dropna().drop_duplicates()
        if run.duplicated([time, space]).any():
            raise InputError(
                "A time and position is repeated with different values. "
                "Use --group for runs. 2-D fields are not supported."
            )
        if run[time].nunique() * len(x) > 4 * len(run):
            raise InputError("The field must be measured at the same positions at every time.")
        table = run.pivot(index=time, columns=space, values=chosen[0]).reindex(columns=x)
        pairs.append((table.to_numpy(), table.index.to_numpy()))
    return Parts(pairs, chosen, x)
