"""Proper orthogonal decomposition: work in the few spatial modes that hold most variance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import PositiveInt
from scipy.interpolate import make_interp_spline

from koopfind.observations import Array, Observations, Series
from koopfind.preprocess.upsampler import Interpolant
from koopfind.preprocess.validation import Fold, Search, Tunable

Rank = PositiveInt | Literal["auto"]
RANKS = (1, 2, 3, 4, 6, 8)


@dataclass(frozen=True)
class Basis:
    mean: Array
    modes: Array  # mode × component

    @classmethod
    def leading(cls, data: Sequence[Series], rank: int) -> Self:
        y = np.concatenate([series.y for series in data])
        mean = y.mean(axis=0)
        modes = np.linalg.svd(y - mean, full_matrices=False).Vh
        return cls(mean, modes[: min(rank, len(y) - 1)])

    @classmethod
    def identity(cls, size: int) -> Self:
        return cls(np.zeros(size), np.eye(size))

    def encode(self, y: Array) -> Array:
        return (y - self.mean) @ self.modes.T

    def decode(self, z: Array) -> Array:
        return self.mean + z @ self.modes


class LowRank(Tunable):
    """An upsampler that works in POD coordinates."""

    rank: Rank = "auto"

    def basis(self, data: Sequence[Series]) -> Basis:
        return Basis.leading(data, int(self.rank))

    def validated_as(self) -> Self:
        """The variant whose predictions judge a rank."""
        return self

    def search(self, observed: Observations) -> Search:
        interval = observed.interval

        def losses(rank: float, fold: Fold) -> Iterator[float]:
            candidate = self.validated_as().model_copy(update={"rank": rank})
            # A generator of its own leaves the record's draws the same at any rank.
            interpolant = candidate.fit(fold.train, interval, np.random.default_rng(0))
            for train, test in zip(fold.train, fold.test, strict=True):
                if len(test.t):
                    yield np.sum((interpolant(train, test.t) - test.y) ** 2 * fold.weights)

        # Every rank above the cap gives the same fit, so the first of them stands for all.
        snapshots, components = observed.values.shape
        ranks = tuple(sorted({min(rank, snapshots - 1, components) for rank in RANKS}))
        return Search("rank", ranks, folds=3, losses=losses, untuned=ranks[-1])


class Pod(LowRank):
    """Projection alone: it denoises, and inserts no times whatever `q` is."""

    def times(self, t: Array, interval: float) -> Array:
        return t

    def fit(self, data: Sequence[Series], interval: float, rng: np.random.Generator) -> Interpolant:
        basis = self.basis(data)
        # The straight lines matter only in validation, which predicts held-out times.
        return lambda s, t: basis.decode(make_interp_spline(s.t, basis.encode(s.y), k=1)(t))
