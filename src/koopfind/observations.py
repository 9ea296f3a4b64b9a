"""Measurements, in the one form that every stage of the pipeline reads."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator, make_interp_spline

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

    def derivative(self, u: Array, order: int) -> Array:
        """Along the last axis: spectral on a periodic grid, and from a spline on any other."""
        if self.periodic:
            return np.fft.irfft(np.fft.rfft(u) * (1j * self.wavenumbers) ** order, len(self.x))
        index = np.arange(len(self.x))
        return make_interp_spline(index, u, k=7, axis=-1)(index, order) / self.dx**order


@dataclass(frozen=True, eq=False)
class Observations:
    """Trajectories of one system. With a `grid` they are of a field, which `names` names."""

    series: tuple[Series, ...]
    names: tuple[str, ...]
    grid: Grid | None = None
    time_unit: str = ""  # set where dates were turned into numbers

    @cached_property
    def values(self) -> Array:
        """Every snapshot of every series, stacked."""
        return np.concatenate([series.y for series in self.series])

    @cached_property
    def means(self) -> Array:
        """Of each variable."""
        return np.nanmean(self.values.reshape(-1, len(self.names)), axis=0)

    @cached_property
    def spreads(self) -> Array:
        """The standard deviation of each variable, or 1 for a constant."""
        spread = np.nanstd(self.values.reshape(-1, len(self.names)), axis=0)
        return np.where(spread > 0, spread, 1.0)

    @cached_property
    def interval(self) -> float:
        """The usual time between snapshots: the upper median, so always one that occurs."""
        steps = np.sort(np.concatenate([np.diff(series.t) for series in self.series]))
        return float(steps[len(steps) // 2])

    def without_gaps(self) -> Self:
        """With missing values interpolated: in space where a field allows, otherwise in time."""
        values = self.values
        if not np.isnan(values).any():
            return self
        filled, mean = [], self.means
        for series in self.series:
            y = series.y.copy()
            for snapshot in y if self.grid else ():
                if np.isnan(snapshot).mean() < 0.5:
                    margin = len(snapshot) // 2 if self.grid and self.grid.periodic else 0
                    wrapped = np.pad(snapshot, margin, mode="wrap")
                    _fill(np.arange(len(wrapped), dtype=float), wrapped)
                    snapshot[:] = wrapped[margin : margin + len(snapshot)]
            for column in y.T:
                _fill(series.t, column)
            filled.append(Series(series.t, np.where(np.isnan(y), mean, y)))
        return self.with_series(filled)

    def with_series(self, series: Iterable[Series]) -> Self:
        return replace(self, series=tuple(series))

    def with_values(self, values: Array) -> Self:
        """The same times, with other stacked snapshots."""
        parts = np.split(values, np.cumsum([len(series.t) for series in self.series])[:-1])
        return self.with_series(Series(s.t, y) for s, y in zip(self.series, parts, strict=True))


def curve(t: Array, y: Array, rough: bool = False) -> Any:
    """An interpolant along the first axis, which is one order of accuracy worse if `rough`.

    Splines ring where some samples lie much closer than others, so those get a monotone cubic.
    """
    steps = np.diff(t)
    if len(t) > 2 and np.max(np.abs(np.diff(np.log(steps[:-1]))), initial=0) > np.log(3.5):
        return make_interp_spline(t, y, k=1) if rough else PchipInterpolator(t, y)
    degree = max(k for k in (1, 3, 5) if k < len(t))
    return make_interp_spline(t, y, k=max(1, degree - 2 * rough))


def _fill(positions: Array, values: Array) -> None:
    gaps = np.isnan(values)
    if gaps.any() and np.sum(~gaps) > 1:
        known = positions[~gaps]
        through = Akima1DInterpolator(known, values[~gaps], method="makima")
        values[gaps] = through(positions[gaps].clip(known[0], known[-1]))
