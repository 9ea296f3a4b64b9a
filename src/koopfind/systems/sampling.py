"""Sparse, noisy records of a clean solution."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt, field_validator

from koopfind.observations import Observations, Series
from koopfind.pipeline import Component


class Sampling(Component):
    """A grid of cells (sparse factor × noise level), and the seeds of each cell."""

    sparse_factors: tuple[PositiveInt, ...]
    noise: tuple[NonNegativeFloat, ...]
    seeds: tuple[NonNegativeInt, ...]
    append_final: bool = True  # keep the last snapshot, even after a short interval
    seeding: Literal["cell", "plain"] = "cell"  # "plain" gives every cell the same draws

    @field_validator("sparse_factors", "noise", "seeds", mode="before")
    @classmethod
    def _listed(cls, values: object) -> object:
        return (values,) if isinstance(values, int | float) else values

    @field_validator("sparse_factors", "noise", "seeds")
    @classmethod
    def _distinct(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if not values or len(set(values)) < len(values):
            raise ValueError("give one or more values, each once")
        return values

    def snapshots(self, count: int, sparse_factor: int) -> NDArray[np.intp]:
        """Which of `count` clean snapshots are observed."""
        kept = np.arange(0, count, sparse_factor)
        return np.union1d(kept, [count - 1]) if self.append_final else kept

    def observe(
        self, clean: Observations, sparse_factor: int, noise: float, seed: int
    ) -> tuple[Observations, np.random.Generator]:
        """One record, and its generator, from which later stages go on drawing."""
        if self.seeding == "cell":
            seed += 1000 * sparse_factor + 100_000 * int(noise * 1000)
        rng = np.random.default_rng(seed)
        (series,) = clean.series
        kept = self.snapshots(len(series.t), sparse_factor)
        y = series.y[kept]
        if noise > 0:
            spread = y.std(axis=0, ddof=1) if clean.grid is None else y.std()
            y = y + noise * spread * rng.normal(size=y.shape)
        return clean.with_series([Series(series.t[kept], y)]), rng
