"""From a Record to Observations: sort its rows, merge those that share a time, and check them."""

from dataclasses import replace
from typing import Any

import numpy as np

from koopfind.arrays import Array, Indices, Mask
from koopfind.errors import InputError
from koopfind.observations import Observations, Series
from koopfind.read.limits import HUGE, MAX_ROWS, MIN_RUN, MIN_TIMES, check_size
from koopfind.read.options import Reading
from koopfind.read.record import Record
from koopfind.read.summary import summary
from koopfind.read.variables import Columns, variables_and_inputs

SECONDS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def take_in(record: Record, reading: Reading) -> Observations:
    measured, inputs = variables_and_inputs(record, reading)
    check_size(*(column.shape for column in (measured | inputs).values()))
    if len(record.t) > MAX_ROWS:
        raise InputError(
            f"The data has {len(record.t):,} rows, and the limit is {MAX_ROWS:,}. Thin it."
        )
    t, unit, epoch, (low, high) = _elapsed(record, reading)
    y, u = _side_by_side(measured), _side_by_side(inputs) if inputs else None
    if (untimed := ~np.isfinite(t) & ~np.isnan(y).all(axis=1)).any():
        row = np.flatnonzero(untimed[record.sources] & (record.sources >= 0))[0] + 1
        raise InputError(f"The time of data row {row} is missing or infinite.")
    y[(t < low) | (t > high)] = np.nan
    seen = np.asarray(~np.isnan(y).all(axis=1))
    # A fit may start before the first measurement that counts, and needs the inputs from there.
    kept = (t <= high) if inputs else (low <= t) & (t <= high) if reading.given_model else seen
    kept = kept & np.isfinite(t) & _in_usable_run(record, t, seen, reading)

    order = np.flatnonzero(kept)[np.lexsort((t[kept], record.run[kept]))]
    run = record.run[order]
    fresh = (np.diff(t[order], prepend=-np.inf) != 0) | (np.diff(run, prepend=-1) != 0)
    rows = Series(t, y, u).take(order)
    rows = rows if fresh.all() else _merged(rows, np.flatnonzero(fresh), reading)
    places = np.full(len(t) + 1, -1)  # The spare last entry is the place of a row that had none.
    places[order] = np.cumsum(fresh) - 1
    data = Observations(
        _split(rows, run[fresh], record),
        tuple(measured),
        time_unit=unit,
        epoch=epoch,
        inputs=tuple(inputs),
        time_name=record.time_name,
        rows=places[record.sources],
    )
    _check_values(data, reading)
    if record.axes:
        data = data.placed(record.axes, reading.periodic, reading.edges)
    elif reading.periodic or reading.edges:
        option = "periodic" if reading.periodic else "edges"
        raise InputError(f"{option} applies only to a field, which needs its positions x.")
    return replace(data, notes=(*reading.notes, *summary(data)))


def _side_by_side(columns: Columns) -> Array:
    stacked = np.stack(list(columns.values()), axis=-1)
    return stacked.reshape(len(stacked), -1)


def _elapsed(record: Record, reading: Reading) -> tuple[Array, str, str, list[float]]:
    """The times as numbers, their unit and epoch, and the span of them that counts.

    Dates get the longest unit that their usual step is not far below.
    """
    t, unit, epoch, dated = record.t, "", "", record.t.dtype.kind in "mM"
    if dated:
        origin = np.sort(t)[0]  # NaT sorts last.
        if t.dtype.kind == "M":
            origin = np.datetime64(reading.epoch or origin, "us")
            epoch = np.datetime_as_string(origin, "auto").item()
        seconds = (t - origin).astype("m8[us]") / np.timedelta64(1, "s")
        steps = np.diff(np.unique(seconds[np.isfinite(seconds) & (record.run == 0)]))
        step = np.median(steps) if len(steps) else 1.0
        suitable = (name for name, size in SECONDS.items() if step >= 0.9 * size)
        unit = reading.time_unit or next(suitable, "seconds")
        t = seconds / SECONDS[unit]

    def number(end: Any) -> float:
        try:
            if dated and not isinstance(end, int | float | np.integer | np.floating):
                since = np.array(end, f"{origin.dtype.kind}8[us]") - origin
                return float(since / np.timedelta64(1, "s") / SECONDS[unit])
            return float(end)
        except (TypeError, ValueError):
            raise InputError(f"between must hold times, not {end!r}.") from None

    low, high = (None, None) if reading.between is None else reading.between
    span = [-np.inf if low is None else number(low), np.inf if high is None else number(high)]
    if reading.between is not None and not ((span[0] <= t) & (t <= span[1])).any():
        raise InputError(
            f"No time lies between {span[0]:g} and {span[1]:g}. "
            f"The times run from {np.nanmin(t):g} to {np.nanmax(t):g} {unit}".strip()
            + "."
        )
    return t, unit, epoch, span


def _in_usable_run(record: Record, t: Array, seen: Mask, reading: Reading) -> Mask:
    """Too short a run is left out if the data labels it, and refused if the user passed it."""
    distinct = np.unique(record.run[seen] + 1j * t[seen]).real.astype(int)
    times = np.bincount(distinct, minlength=record.run.max(initial=0) + 1)
    if reading.given_model:
        return (times >= (reading.between is not None))[record.run]
    short = times < MIN_RUN
    if times[~short].sum() < MIN_TIMES or (short.any() and not record.labels):
        count = times.sum() if times.sum() < MIN_TIMES else times.min()
        what = "rows" if times.sum() == seen.sum() and record.rows is None else "times"
        raise InputError(
            f"There are too few {what}: {count}. A search needs {MIN_TIMES} different times, and "
            f"{MIN_RUN} in each trajectory. Fewer will do to fit an equation that you give."
        )
    if short.any():
        labels = ", ".join(record.labels[run] for run in np.flatnonzero(short)[:30])
        reading.note(f"Runs of fewer than {MIN_RUN} times were left out ({short.sum()}): {labels}.")
    return ~short[record.run]


def _merged(rows: Series, starts: Indices, reading: Reading) -> Series:
    """One row for each time. Rows that share it are replicates, or each hold some of its values."""
    present, u = ~np.isnan(rows.y), rows.u
    if u is not None:  # An input that switches is logged twice, and the later value holds on.
        given = np.where(np.isnan(u), -1, np.arange(len(u))[:, None])
        last = np.maximum.reduceat(given, starts)
        u = np.where(last < 0, np.nan, np.take_along_axis(u, last, axis=0))
    counts = np.add.reduceat(present.astype(float), starts)
    low, high = (extreme.reduceat(rows.y, starts) for extreme in (np.fmin, np.fmax))
    if not (low < high).any():  # Replicates would differ somewhere.
        if counts.max() > 1:
            reading.note("Rows that repeat another exactly count once.")
        return Series(rows.t[starts], low, u)
    with np.errstate(invalid="ignore", over="ignore"):
        means = np.add.reduceat(np.where(present, rows.y, 0), starts) / counts
        means = np.where(np.isinf(low), low, means)
        off = rows.y - means.repeat(np.diff(starts, append=len(rows.t)), axis=0)
        scatter = np.add.reduceat(np.where(present, off**2, 0), starts)
    reading.note(f"Values that share a time are replicates, up to {counts.max():g} at once.")
    return Series(rows.t[starts], means, u, counts, scatter)


def _split(rows: Series, run: Indices, record: Record) -> tuple[Series, ...]:
    runs, starts = np.unique(run, return_index=True)
    count = record.run.max() + 1
    labels = record.labels or ([str(i + 1) for i in range(count)] if count > 1 else [""])
    return tuple(
        replace(rows.take(slice(start, stop)), label=labels[i])
        for i, start, stop in zip(runs, starts, [*starts[1:], None], strict=True)
    )


def _check_values(data: Observations, reading: Reading) -> None:
    columns = dict(zip(data.names, data.values.reshape(-1, len(data.names)).T, strict=True))
    if data.inputs:
        u = np.concatenate([series.u for series in data.series if series.u is not None])
        columns |= zip(data.inputs, u.reshape(-1, len(data.inputs)).T, strict=True)
    for name, column in columns.items():
        seen = column[~np.isnan(column)]
        if np.abs(seen).max(initial=0) > HUGE:
            raise InputError(f"{name!r} holds an infinite value. Remove it, or mark it as missing.")
        if name in data.inputs and not len(seen):
            raise InputError(f"The input {name!r} has no values.")
        if name in data.inputs or reading.given_model:
            continue
        if len(seen) < MIN_TIMES:
            raise InputError(f"{name!r} has too few values: {len(seen)}. Leave it out (--columns).")
        if np.ptp(seen) == 0:
            raise InputError(
                f"{name!r} is constant, so it has no dynamics. Leave it out (--columns), or name "
                "it as an input."
            )
