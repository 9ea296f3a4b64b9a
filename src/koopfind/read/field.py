"""Put a field's values on an even grid."""

from dataclasses import replace

import numpy as np

from koopfind.errors import InputError
from koopfind.observations import Array, Grid, Observations
from koopfind.read.limits import MIN_POINTS
from koopfind.space.signal import repeats_first_point, seam, spikes

SEAM = 1.6  # Above this, a field's two ends do not join.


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


def on_grid(data: Observations, axes: tuple[Array, ...], periodic: bool | None) -> Observations:
    if len(axes) > 1 or len(data.names) > 1 or data.inputs:
        raise InputError("Coupled, complex and 2-D fields are not supported.")
    positions, u = axes[0], data.values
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
