"""Put a user's arrays on a grid, and work out what holds at its edges."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from koopfind.arrays import Array, Indices
from koopfind.errors import InputError
from koopfind.space.axis import EDGES, Axis, Edge
from koopfind.space.edges import first_edge, joins, may_join, repeats_first_point
from koopfind.space.grid import Grid
from koopfind.space.point import Space
from koopfind.space.signal import lines, noise_level, spikes

MAX_AXES = 3
MIN_POINTS = 16  # along each axis
ROUNDING = 0.15  # a position this share of a step off its place is taken to be rounded
CLEARLY = 4.0  # the gain in standard errors that moves a wall half a step out

Pair = tuple[Edge | None, Edge | None]


def place(
    positions: Sequence[Array],
    variables: int,
    runs: Sequence[tuple[Array, Array]],
    periodic: bool | None = None,
    edges: Any = None,
) -> tuple[Grid, Callable[[Array], Array]]:
    """Sort each axis, drop a periodic axis's repeated end, and detect what is not given.

    Each run is its times, and its snapshots as time × (x, y, …, variable), flattened.
    `edges` is a kind for all, a pair for the two ends, or a dict of either by axis. Where it
    is silent, `periodic` decides.
    Returns the grid, and a function that puts arrays laid out like snapshots in its order.
    """
    if not 1 <= len(positions) <= MAX_AXES:
        raise InputError(f"A field has 1 to {MAX_AXES} axes of space, not {len(positions)}.")
    letters = "xyz"[: len(positions)]
    orders, points = zip(*map(_evenly, letters, positions), strict=True)
    given = _edges(edges, letters)
    open_grid = Grid.of(Axis(x, ("unknown", "unknown")) for x in points)
    if (width := runs[0][1].shape[1]) != open_grid.size * variables:
        shapes = " and ".join(f"{k} has shape {x.shape}" for k, x in open_grid.coordinates.items())
        raise InputError(f"The field has {width // variables} columns, but {shapes}.")
    index = np.arange(open_grid.size).reshape(open_grid.shape)[np.ix_(*orders)]
    fields = [
        [_trusted(u[:, *np.ix_(*orders)], t, open_grid) for u in open_grid.fields(y)]
        for t, y in runs
    ]
    noises, axes = [noise_level(u) for u in fields[0]], []
    for at, (x, pair) in enumerate(zip(points, given, strict=True), start=1):
        wrap = pair[0] == "periodic" if any(pair) else periodic
        rows = [np.vstack([lines(u, at) for u in same]) for same in zip(*fields, strict=True)]
        hints = [_digits(np.ptp(x)) < _digits(np.ptp(x) + x[1] - x[0])] * len(rows)
        repeats = wrap is not False and any(map(repeats_first_point, rows, noises, hints))
        if wrap or (wrap is None and all(joins(r[:, : len(x) - repeats]) for r in rows)):
            axis = Axis(x[: len(x) - repeats], ("periodic", "periodic"))
            axes.append(replace(axis, undecided=not wrap, repeats=repeats))
            index = index.take(range(len(axis)), axis=at - 1)
        else:
            axis = _bounded(x, [np.moveaxis(u, at, -1) for run in fields for u in run], pair)
            undecided = wrap is None and "unknown" in axis.edges and all(map(may_join, rows))
            axes.append(replace(axis, undecided=undecided))
    return Grid.of(axes), partial(_taken, index, open_grid.size)


def as_saved(space: Space, letters: str) -> tuple[list[Array], Callable[[Array], Array]]:
    """Like `place`, but back to before it dropped the repeated end of any of these axes."""
    positions, index = [], np.arange(space.size).reshape(space.shape)
    for at, (letter, axis) in enumerate(zip(space.letters, space.axes, strict=True)):
        steps = np.arange(len(axis) + (axis.repeats and letter in letters))
        positions.append(axis.points[0] + axis.step * steps)
        index = index.take(steps, axis=at, mode="wrap")
    return positions, partial(_taken, index, space.size)


def _taken(index: Indices, points: int, y: Array) -> Array:
    return y.reshape(len(y), points, -1)[:, index.ravel()].reshape(len(y), -1)


def _evenly(letter: str, x: Array) -> tuple[Indices, Array]:
    if x.ndim != 1:
        raise InputError(f"{letter} must list the positions, but it has shape {x.shape}.")
    if len(x) < MIN_POINTS:
        raise InputError(
            f"A field needs at least {MIN_POINTS} points in space, not {len(x)} along {letter}."
        )
    order, even = np.argsort(x), np.linspace(x.min(), x.max(), len(x))
    step, off = even[1] - even[0], np.abs(x[order] - even)
    if not off.max() < ROUNDING * step:
        raise InputError(
            f"The positions {letter} must be finite and evenly spaced, but "
            f"{x[order][off.argmax()]:g} is off a grid of step {step:g}. Interpolate the field, "
            f"or give {letter} more digits."
        )
    return order, even


def _digits(length: float) -> int:
    """That it takes to write a length, perhaps as a multiple of π. People choose round periods."""
    return min(len(f"{size:.5e}".split("e")[0].rstrip("0")) for size in (length, length / np.pi))


def _trusted(u: Array, t: Array, grid: Grid) -> Array:
    """With faults and narrow gaps bridged, and NaN in the holes."""
    if np.isnan(u).all():
        return u
    u = np.where(spikes(grid.gaps(t, u).filled(u)), np.nan, u)
    gaps = grid.gaps(t, u)
    return np.where(gaps.holes, np.nan, gaps.filled(u))


def _bounded(x: Array, fields: Sequence[Array], given: Pair) -> Axis:
    """An edge is of a kind only if every field of every run agrees."""
    fields = [u for u in fields if not np.isnan(u).all()]
    noises, possible, gains = list(map(noise_level, fields)), [], []
    for edge, direction in zip(given, (1, -1), strict=True):
        ends = [first_edge(u[..., ::direction], n) for u, n in zip(fields, noises, strict=True)]
        possible.append({edge} if edge else set(EDGES).intersection(*(kinds for kinds, _ in ends)))
        gains.append([gain for _, gain in ends])
    # An edge that the field hardly reaches could be of either kind, and is likely as the other is.
    alike = possible[0] & possible[1]
    found = [next((k for k in EDGES if k in (alike or kinds)), EDGES[-1]) for kinds in possible]
    walls = np.array(gains)[np.equal(found, "no-flux")]
    outward = walls.sum() / np.sqrt(max(1, walls.size))
    # Positions that start half a step from zero are cells' centres, unless the values object.
    hinted = abs(x[0] / (x[1] - x[0]) - 0.5) < ROUNDING and "no-flux" in found
    return Axis(x, (found[0], found[1]), centred=bool(outward > (-CLEARLY if hinted else CLEARLY)))


def _edges(edges: Any, letters: str) -> list[Pair]:
    by_axis = edges if isinstance(edges, Mapping) else dict.fromkeys(letters, edges)
    if strange := [key for key in by_axis if key not in list(letters)]:
        raise InputError(f"edges names {strange[0]!r}, but the axes are {', '.join(letters)}.")
    pairs = []
    for kind in map(by_axis.get, letters):
        pair = tuple(kind) if isinstance(kind, list | tuple) else (kind, kind)
        if len(pair) != 2 or any(end not in (*EDGES, None) for end in pair):
            raise InputError(
                f"edges must be one of {', '.join(EDGES)}, or a pair of them, not {kind!r}."
            )
        if pair.count("periodic") == 1:
            raise InputError("An axis is periodic at both of its edges, or at neither.")
        pairs.append((pair[0], pair[1]))
    return pairs
