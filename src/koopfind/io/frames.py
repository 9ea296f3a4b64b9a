"""Turn a table into Observations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.intake import MIN_POINTS, MIN_ROWS, observe
from koopfind.io import roles
from koopfind.io.options import Reading
from koopfind.observations import Observations


class Parts(NamedTuple):
    runs: list[tuple[Any, Any]]  # the values and the times of each
    names: Sequence[str] | None
    x: Any  # a field's positions


def from_frame(
    frame: pd.DataFrame, reading: Reading, names: Sequence[str] | None = None
) -> Observations:
    return observe(*_parts(frame, reading, names), reading.periodic)


def from_frames(
    frames: Sequence[Any], times: Sequence[Any], names: Sequence[str] | None, periodic: bool | None
) -> Observations:
    """DataFrames from Python. Each time is None, a column's name, a step, or the times."""
    parts: list[Parts] = []
    for frame, t in zip(frames, times, strict=True):
        table, reading = _with_times(pd.DataFrame(frame).rename(columns=str), t)
        if parts and not names:  # Match the columns by name, whatever their order.
            reading = replace(reading, columns=parts[0].names)
        parts.append(_parts(table.infer_objects(), reading, names))
    return observe(
        [run for part in parts for run in part.runs], parts[0].names, parts[0].x, periodic
    )


def _with_times(frame: pd.DataFrame, t: Any) -> tuple[pd.DataFrame, Reading]:
    """The frame with its times in a column, wherever they came from."""
    if t is None or isinstance(t, str):
        if t not in frame and not isinstance(frame.index, pd.RangeIndex):
            labels = [name or "" for name in frame.index.names]
            frame = frame.reset_index(names=labels, allow_duplicates=True)
        return frame, Reading(time=t)
    if np.ndim(t) == 0:
        return frame, Reading(dt=t)
    if len(t) != len(frame):
        raise InputError(f"The data has {len(frame)} rows, but t has {len(t)}.")
    frame = frame.drop(columns=[name for name in frame if np.array_equal(frame[name], t)])
    return frame.assign(**{"(time)": np.asarray(t)}), Reading(time="(time)")


def _parts(frame: pd.DataFrame, reading: Reading, names: Sequence[str] | None) -> Parts:
    if (repeated := frame.columns[frame.columns.duplicated()]).size:
        raise InputError(f"Two columns are named {repeated[0]!r}. Rename one.")
    if len(frame) < MIN_ROWS:
        raise InputError(f"There are too few rows: {len(frame)}. At least {MIN_ROWS} are needed.")
    group, space = (roles.find(frame, name) for name in (reading.group, reading.space))
    chosen = reading.columns and [roles.find(frame, name) or "" for name in reading.columns]
    frame = _with_whole_dates(frame, reading)
    time = (
        None
        if reading.dt is not None
        else roles.time_column(frame, reading, [group, space, *(chosen or ())])
    )
    others = [name for name in frame if name not in (time, group, space)]
    if time is not None and not (group or space):
        group, space = roles.why_times_repeat(
            frame, time, [n for n in others if n not in (chosen or ())]
        )
    if not chosen:
        spare = [
            name
            for name in others
            if name not in (group, space) and roles.is_spare(frame, name, time)
        ]
        chosen = [name for name in others if name not in (group, space, *spare)]
        reading.notes.extend(
            f"The column {name or 'without a name'!r} only numbers the rows, and was left out."
            for name in spare
        )
    if not chosen or {time, group, space} & set(chosen):
        raise InputError(
            "There must be a column of measurements, apart from the time and the labels."
        )
    for role, name in (("time", time), ("run", group), ("position", space)):
        if name is not None:
            reading.notes.append(f"The {role} is the column {name!r}.")
    for name in [time, space, *chosen]:
        if name is not None:
            _check_numeric(frame[name], dates_allowed=name == time)
    if group and frame[group].isna().any():
        raise InputError(f"Row {frame[group].isna().idxmax()} has no value for {group!r}.")
    runs = [run for _, run in frame.groupby(group, sort=True)] if group else [frame]
    if space:
        return _long_field(runs, time, space, chosen, names)
    pairs = [
        (
            run[chosen].to_numpy(na_value=np.nan),
            reading.dt if time is None else run[time].to_numpy(),
        )
        for run in runs
    ]
    if (
        len(chosen) >= MIN_POINTS
        and pd.to_numeric(pd.Series(chosen), errors="coerce").notna().all()
    ):
        reading.notes.append("The headers are numbers, so they are the positions of a field.")
        return Parts(pairs, names, np.array(chosen, float))
    return Parts(pairs, names or chosen, None)


def _with_whole_dates(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Loggers write the date and the time of day in two columns."""
    days, clocks = ([name for name in frame if frame[name].dtype.kind == kind] for kind in "Mm")
    if len(days) == len(clocks) == 1 and reading.time in (None, days[0]):
        of_day = frame[clocks[0]] % pd.Timedelta(days=1)
        return frame.assign(**{days[0]: frame[days[0]] + of_day}).drop(columns=clocks)
    return frame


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


def _long_field(
    runs: list[pd.DataFrame],
    time: str | None,
    space: str,
    chosen: Sequence[str],
    names: Sequence[str] | None,
) -> Parts:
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
    return Parts(pairs, names or chosen, x)
