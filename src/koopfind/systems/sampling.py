"""Sparse, noisy records of clean data."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveInt, field_validator

from koopfind.observations import Array, Observations
from koopfind.pipeline import Component
from koopfind.systems.protocol import protocol

MEMORY = 0.9  # the correlation between one correlated error and the next


class Sampling(Component):
    """A grid of cells (sparse factor × noise level), and the seeds of each cell."""

    sparse_factors: tuple[PositiveInt, ...]
    noise: tuple[NonNegativeFloat, ...]
    seeds: tuple[NonNegativeInt, ...]
    append_final: bool = True  # keep the last snapshot, even after a short interval
    seeding: Literal["cell", "plain"] = "cell"  # "plain" gives every cell the same draws
    # A level is a share of the spread, or of the value if "relative". Counts are Poisson at any.
    errors: Literal["white", "correlated", "relative", "counts"] = "white"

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
        thin = clean.with_series(
            s.take(self.snapshots(len(s.t), sparse_factor)) for s in clean.series
        )
        return (thin.with_values(self._noisy(thin, noise, rng)) if noise else thin), rng

    def _noisy(self, data: Observations, level: float, rng: np.random.Generator) -> Array:
        y = data.values
        if self.errors == "counts":
            return np.where(np.isnan(y), y, rng.poisson(np.fmax(y, 0)))
        draws = rng.normal(size=y.shape)
        if self.errors == "relative":
            return y * (1 + level * draws)
        if self.errors == "correlated":
            for row in range(1, len(draws)):
                draws[row] = MEMORY * draws[row - 1] + np.sqrt(1 - MEMORY**2) * draws[row]
        return y + level * protocol(data.space).spread(data.without_gaps().values) * draws
