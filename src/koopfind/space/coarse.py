"""The same fields on fewer points, along the axes that are periodic."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from koopfind.arrays import Array
from koopfind.space.axis import Axis
from koopfind.space.grid import Grid
from koopfind.space.placing import MIN_POINTS
from koopfind.space.point import Space
from koopfind.space.signal import highest_mode


def coarsened(space: Space, y: Array, noise: Array, room: int) -> Grid:
    """The coarsest grid that holds `room` times the modes that stand above each field's noise."""
    axes = []
    for at, axis in enumerate(space.axes, start=1):
        if axis.periodic:
            modes = max(highest_mode(u, n, at) for u, n in zip(space.fields(y), noise, strict=True))
            count = min(len(axis), next_fast_len(max(MIN_POINTS, 2 * room * modes), real=True))
            axis = _with(axis, count)
        axes.append(axis)
    return Grid.of(axes)


def refined(space: Space, finest: Space) -> Grid:
    """With twice the points, as far as the `finest` grid has them."""
    pairs = zip(space.axes, finest.axes, strict=True)
    return Grid.of(_with(axis, 2 * len(axis)) if 2 * len(axis) < len(f) else f for axis, f in pairs)


def resampled(y: Array, old: Space, new: Space) -> Array:
    """Snapshots on another grid of the same domain."""
    fields = old.fields(y)
    for at, (before, after) in enumerate(zip(old.shape, new.shape, strict=True), start=2):
        if before != after:
            fields = irfft(rfft(fields, axis=at, norm="forward"), after, at, "forward")
    return new.snapshots(fields)


def _with(axis: Axis, count: int) -> Axis:
    return Axis(axis.points[0] + axis.step * len(axis) / count * np.arange(count), axis.edges)
