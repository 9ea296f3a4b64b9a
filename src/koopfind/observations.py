"""Measurements, in the one form that every stage of the pipeline reads."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Series:
    """One trajectory: `y` is time × variable, or time × space for a field.

    Times increase strictly, and NaN marks a missing value.
    """

    t: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Grid:
    """The evenly spaced points of a field. A periodic grid does not repeat its first point."""

    x: Array
    periodic: bool

    @property
    def dx(self) -> float:
        return float(self.x[-1] - self.x[0]) / (len(self.x) - 1)

    @property
    def wavenumbers(self) -> Array:
        return 2 * np.pi * np.fft.rfftfreq(len(self.x), self.dx)

    def derivatives(self, u: Array, order: int) -> Array:
        """Stack u, u_x, ... up to `order`, taken along the last axis of `u`.

        They are spectral on a periodic grid, and finite differences on any other.
        """
        stack = [u]
        if self.periodic:
            spectrum, ik = np.fft.rfft(u), 1j * self.wavenumbers
            stack += [np.fft.irfft(spectrum * ik**k, len(self.x)) for k in range(1, order + 1)]
        else:
            for _ in range(order):
                stack.append(np.gradient(stack[-1], self.dx, axis=-1, edge_order=2))
        return np.stack(stack)


@dataclass(frozen=True, eq=False)
class Observations:
    """Trajectories of one system. With a `grid` they are of a field, which `names` names."""

    series: tuple[Series, ...]
    names: tuple[str, ...]
    grid: Grid | None = None

    @property
    def values(self) -> Array:
        """Every snapshot of every series, stacked."""
        return np.concatenate([series.y for series in self.series])

    @property
    def interval(self) -> float:
        """The usual time between snapshots: the upper median, so always one that occurs."""
        steps = np.sort(np.concatenate([np.diff(series.t) for series in self.series]))
        return float(steps[len(steps) // 2])

    def without_gaps(self) -> Self:
        """With missing values filled in by straight lines in time."""
        values = self.values
        if not np.isnan(values).any():
            return self
        filled, fallback = [], np.nanmean(values, axis=0)
        for series in self.series:
            y = series.y.copy()
            for column, mean in zip(y.T, fallback, strict=True):
                seen = ~np.isnan(column)
                column[:] = (
                    np.interp(series.t, series.t[seen], column[seen]) if seen.any() else mean
                )
            filled.append(Series(series.t, y))
        return self.with_series(filled)

    def with_series(self, series: Iterable[Series]) -> Self:
        return replace(self, series=tuple(series))

    def with_values(self, values: Array) -> Self:
        """The same times, with other stacked snapshots."""
        parts = np.split(values, np.cumsum([len(series.t) for series in self.series])[:-1])
        return self.with_series(Series(s.t, y) for s, y in zip(self.series, parts, strict=True))
