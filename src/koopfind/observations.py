"""Measurements, in the one form that every stage of the pipeline reads."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from koopfind.arrays import Array, Indices, Mask, curve
from koopfind.space.grid import Grid

__all__ = ["Array", "Grid", "Mask", "Observations", "Series", "curve"]


@dataclass(frozen=True, eq=False)
class Series:
    """One trajectory: `y` is time × variable, or time × space for a field.

    Times increase strictly, and NaN marks a missing value. In a row of several fields, all the
    variables of one point stand together, so that `y.reshape(-1, variables)` suits any data.
    """

    t: Array
    y: Array  # the mean, where a value was measured more than once
    u: Array | None = None  # the inputs, laid out like `y`
    counts: Array | None = None  # like `y`: how many values each is the mean of, by default one
    scatter: Array | None = None  # like `y`: their summed squared distances from that mean
    label: str = ""  # what the user calls this run

    def take(self, rows: slice | Mask | Indices) -> Self:
        arrays = self.t, self.y, self.u, self.counts, self.scatter
        t, y, u, counts, scatter = (None if a is None else a[rows] for a in arrays)
        return replace(self, t=t, y=y, u=u, counts=counts, scatter=scatter)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Observations:
    """Trajectories of one system. With a `grid` they are of a field, which `names` names."""

    series: tuple[Series, ...]
    names: tuple[str, ...]
    grid: Grid | None = None
    time_unit: str = ""  # set where dates were turned into numbers
    inputs: tuple[str, ...] = ()  # what the columns of each series' `u` are
    time_name: str = ""  # the column that held the times, if one did
    rows: Indices | None = None  # for each row that the user gave, its row in `values`, or -1
    notes: tuple[str, ...] = ()  # how the user's data was understood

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
            filled.append(replace(series, y=np.where(np.isnan(y), mean, y)))
        return self.with_series(filled)

    def with_series(self, series: Iterable[Series]) -> Self:
        return replace(self, series=tuple(series))

    def with_values(self, values: Array) -> Self:
        """The same times, with other stacked snapshots."""
        parts = np.split(values, np.cumsum([len(series.t) for series in self.series])[:-1])
        return self.with_series(replace(s, y=y) for s, y in zip(self.series, parts, strict=True))


def _fill(positions: Array, values: Array) -> None:
    gaps = np.isnan(values)
    if gaps.any() and np.sum(~gaps) > 1:
        known = positions[~gaps]
        through = Akima1DInterpolator(known, values[~gaps], method="makima")
        values[gaps] = through(positions[gaps].clip(known[0], known[-1]))
