"""Sparse, noisy records of a clean solution."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt

from koopfind.observations import Observations, Series
from koopfind.pipeline import Component


class Sampling(Component):
    """A grid of cells (sparse factor × noise level), and the seeds of each cell."""

    sparse_factors: Annotated[tuple[PositiveInt, ...], Field(min_length=1)]
    noise: Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1)]
    seeds: Annotated[tuple[NonNegativeInt, ...], Field(min_length=1)]
    append_final: bool = True  # keep the last snapshot, even after a short interval
    seeding: Literal["cell", "plain"] = "cell"  # "plain" gives every cell the same draws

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
