"""Check a user's arrays and turn them into Observations."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from koopfind.errors import InputError
from koopfind.observations import Array, Grid, Observations, Series
from koopfind.space.signal import repeats_first_point, seam, spikes

MIN_ROWS = 6
MAX_ROWS = 1_000_000
MAX_VARIABLES = 20
MIN_POINTS = 16
MAX_FIELD_VALUES = 20_000_000
SEAM = 1.6  # Above this, a field's two ends do not join.
SECONDS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def observe(
    runs: Sequence[tuple[Any, Any]],
    names: Sequence[str] | None = None,
    x: Any = None,
    periodic: bool | None = None,
) -> Observations:
    """Each run is (y, t). Rows are sorted by time, and empty or repeated rows dropped."""
    if not runs:
        raise InputError("There is no data.")
    values = [_snapshots(y, field=x is not None) for y, _ in runs]
    width, rows = values[0].shape[1], sum(map(len, values))
    if any(y.shape[1] != width for y in values):
        raise InputError("Every trajectory must have the same number of columns.")
    if rows > MAX_ROWS or rows * width > MAX_FIELD_VALUES:
        raise InputError(
            f"The data has {rows:,} rows of {width:,} values. The limits are {MAX_ROWS:,} rows "
            f"and {MAX_FIELD_VALUES:,} values. Thin or shorten it."
        )
    times, unit = _elapsed([t for _, t in runs], values)
    series = tuple(_series(t, y) for t, y in zip(times, values, strict=True))
    labels = _names(names, width) if x is None else _names("u" if names is None else names, 1)
    data = Observations(series, labels, time_unit=unit)
    _check_values(data)
    if x is not None:
        return _on_grid(data, x, periodic)
    if periodic:
        raise InputError("periodic applies only to a field, which needs its positions x.")
    return data


def without_spikes(data: Observations) -> tuple[Observations, list[str]]:
    """A field with its lone faulty values marked as missing, and a warning if there were any.

    One such value outweighs all the others in a derivative.
    """
    if data.grid is None:
        return data, []
    found = np.concatenate([spikes(series.y) for series in data.without_gaps().series])
    found &= ~np.isnan(data.values)
    if not found.any():
        return data, []
    row, column = np.argwhere(found)[0]
    t = np.concatenate([series.t for series in data.series])[row]
    return data.with_values(np.where(found, np.nan, data.values)), [
        f"Values far from all their neighbours were left out as faulty: {found.sum()}, "
        f"the first at t = {t:g}, x = {data.grid.x[column]:g}."
    ]


def real(values: Any, what: str) -> Array:
    """As floats. An imaginary part that is only rounding error is dropped."""
    try:
        array = (
            np.ma.filled(np.ma.asarray(values) * 1.0, np.nan)
            if np.ma.isMA(values)
            else np.asarray(values)
        )
        array = array if np.iscomplexobj(array) else array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a rectangular array of numbers: {error}.") from None
    if np.iscomplexobj(array) and np.nanmax(abs(array.imag), initial=0) > 1e-4 * np.nanmax(
        abs(array), initial=0
    ):
        raise InputError(f"{what} is truly complex, and only real values are supported.")
    return np.asarray(array.real, float)


def _snapshots(y: Any, field: bool) -> Array:
    values = real(y, "The data")
    if values.size == 0:
        raise InputError("The data is empty.")
    if values.ndim > 2:
        raise InputError(
            f"The data has shape {values.shape}. Fields in 2-D or more are not supported, "
            "and several trajectories go in a list."
        )
    if field and values.ndim < 2:
        raise InputError("A field must be an array of time × space.")
    return values if values.ndim == 2 else values.reshape(-1, 1)


def _elapsed(times: list[Any], values: list[Array]) -> tuple[list[Array], str]:
    """Times as numbers. Dates get the longest unit that their usual step is not far below."""
    arrays = [np.asarray(t) for t in times]
    if (
        arrays[0].dtype == object
        and arrays[0].size
        and isinstance(arrays[0].flat[0], datetime.date)
    ):
        import pandas as pd

        arrays = [pd.to_datetime(t, utc=True).tz_localize(None).to_numpy() for t in arrays]
    if arrays[0].dtype.kind == "m" and arrays[0].ndim == 0:
        arrays = [step * np.arange(len(y)) for step, y in zip(arrays, values, strict=True)]
    if arrays[0].dtype.kind in "mM":
        origin = np.sort(np.concatenate(arrays))[0]  # NaT sorts last.
        seconds = [(t - origin).astype("m8[us]") / np.timedelta64(1, "s") for t in arrays]
        steps = np.diff(np.unique(seconds[0][np.isfinite(seconds[0])]))
        step = np.median(steps) if len(steps) else 1.0
        unit = next((name for name, size in SECONDS.items() if step >= 0.9 * size), "seconds")
        return [t / SECONDS[unit] for t in seconds], unit
    numbers = [real(t, "t") for t in arrays]
    if any(t.ndim == 0 and not t > 0 for t in numbers):
        raise InputError("A time step must be positive.")
    return [
        t if t.ndim else t * np.arange(len(y)) for t, y in zip(numbers, values, strict=True)
    ], ""


def _names(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if count > MAX_VARIABLES:
        raise InputError(
            f"There are {count} variables, and the limit is {MAX_VARIABLES}. Choose some columns, "
            "or for a field give its positions x."
        )
    if names is None:
        return ("x", "y", "z")[:count] if count <= 3 else tuple(f"x{i}" for i in range(count))
    labels = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(labels) != count or len(set(labels)) != count:
        raise InputError(f"names must be {count} different names, not {list(labels)}.")
    return labels


def _series(t: Array, y: Array) -> Series:
    t = t.squeeze() if t.size > 1 else t.ravel()
    if t.shape != (len(y),):
        hint = " Time must run along the first axis: transpose it." * (t.shape == y.shape[1:])
        raise InputError(f"The data has {len(y)} rows, but t has shape {t.shape}.{hint}")
    measured = ~np.isnan(y).all(axis=1)
    if not np.isfinite(t[measured]).all():
        row = np.flatnonzero(measured & ~np.isfinite(t))[0] + 1
        raise InputError(f"The time of data row {row} is missing or infinite.")
    order = np.argsort(t[measured], kind="stable")
    t, y = t[measured][order], y[measured][order]
    first = np.diff(t, prepend=-np.inf) > 0
    if not first.all():
        # Rows that share a time may each hold some of its values, but may not disagree.
        low, high = (f.reduceat(y, np.flatnonzero(first)) for f in (np.fmin, np.fmax))
        if (clash := (low < high).any(axis=1)).any():
            raise InputError(
                f"The time {t[first][clash][0]:g} is repeated with different values. If these are "
                "separate runs, name the column that tells them apart (--group), or in Python "
                "pass a list. If they are replicates, average them."
            )
        t, y = t[first], low
    return Series(t, y)


def _check_values(data: Observations) -> None:
    rows = [len(series.t) for series in data.series]
    if sum(rows) < MIN_ROWS or min(rows) < 3:
        raise InputError(
            f"There are too few rows: {sum(rows) if sum(rows) < MIN_ROWS else min(rows)}. "
            f"At least {MIN_ROWS} different times are needed, and 3 in each trajectory."
        )
    for name, column in zip(data.names, data.values.reshape(-1, len(data.names)).T, strict=True):
        seen = column[~np.isnan(column)]
        if np.isinf(seen).any() or np.abs(seen).max(initial=0) > 1e100:
            raise InputError(f"{name!r} holds an infinite value. Remove it, or mark it as missing.")
        if len(seen) < MIN_ROWS:
            raise InputError(f"{name!r} has too few values: {len(seen)}. Leave it out (--columns).")
        if np.ptp(seen) == 0:
            raise InputError(
                f"{name!r} is constant, so it has no dynamics. Leave it out (--columns)."
            )


def _on_grid(data: Observations, x: Any, periodic: bool | None) -> Observations:
    positions, u = real(x, "x").squeeze(), data.values
    if positions.shape != u.shape[1:]:
        raise InputError(f"The field has {u.shape[1]} columns, but x has shape {positions.shape}.")
    if len(positions) < MIN_POINTS:
        raise InputError(
            f"A field needs at least {MIN_POINTS} points in space, not {len(positions)}."
        )
    order = np.argsort(positions)
    even = np.linspace(positions.min(), positions.max(), len(order))
    step, off = even[1] - even[0], np.abs(positions[order] - even)
    if not off.max() < 0.15 * step:  # This much is taken for rounding.
        worst = positions[order][off.argmax()]
        raise InputError(
            f"The positions x must be finite and evenly spaced, but {worst:g} is off a grid of "
            f"step {step:g}. Interpolate the field, or give x more digits."
        )
    data = replace(data.with_values(u[:, order]), grid=Grid(even, periodic=False))
    filled = without_spikes(data)[0].without_gaps().values
    repeats = repeats_first_point(filled)
    if periodic is None:
        periodic = seam(filled[:, :-1] if repeats else filled) < SEAM
    if periodic and repeats:
        return replace(data.with_values(data.values[:, :-1]), grid=Grid(even[:-1], periodic=True))
    return replace(data, grid=Grid(even, periodic))
