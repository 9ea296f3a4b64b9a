"""DMD and EDMD: fit a matrix K with ψ(yⱼ)·K ≈ ψ(yⱼ₊₁), and interpolate with its powers.

After Thanasutives and Kawahara (2026). The variants differ only in their coordinates (the
state, or POD) and in their dictionary ψ.
"""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from koopfind.errors import InputError, NumericalError
from koopfind.observations import Array, Series, curve
from koopfind.preprocess.dictionaries import Dictionary, monomials, radial
from koopfind.preprocess.pod import Basis, LowRank
from koopfind.preprocess.propagation import Exact, Propagation, RealStep
from koopfind.preprocess.strategies import STRATEGIES, KoopmanModel, StrategyName
from koopfind.preprocess.upsampler import Interpolant, Upsampler


class Dmd(Upsampler):
    """State DMD: the observables are the coordinates themselves."""

    strategy: StrategyName = "local_reset"
    propagation: Propagation = "exact"

    def basis(self, data: Sequence[Series]) -> Basis:
        return Basis.identity(data[0].y.shape[1])

    def dictionary(self, states: Array, rng: np.random.Generator) -> tuple[Dictionary, slice]:
        """The observables, and where the coordinates sit among them."""
        return lambda z: z, slice(None)

    def regress(self, before: Array, after: Array) -> Array:
        return np.linalg.pinv(before) @ after

    def fit(self, data: Sequence[Series], interval: float, rng: np.random.Generator) -> Interpolant:
        basis = self.basis(data)
        states = basis.encode(np.concatenate([series.y for series in data]))
        dictionary, coordinates = self.dictionary(states, rng)

        def lift(y: Array) -> Array:
            return dictionary(basis.encode(y))

        pairs = [self._pairs(series, interval) for series in data]
        before, after = map(np.concatenate, zip(*pairs, strict=True))
        if len(before) == 0:
            raise NumericalError("No two snapshots are one interval apart.")
        matrix = self.regress(lift(before), lift(after))
        flow = Exact(matrix) if self.propagation == "exact" else RealStep(matrix, self.q)
        model = KoopmanModel(lift, lambda rows: basis.decode(rows[:, coordinates]), flow, interval)
        return partial(STRATEGIES[self.strategy], model)

    def validated_as(self) -> Self:
        return self.model_copy(update={"strategy": "local_reset", "propagation": "exact"})

    def _pairs(self, series: Series, interval: float) -> tuple[Array, Array]:
        if self.propagation == "real_step":
            return series.y[:-1], series.y[1:]
        steps = np.diff(series.t) / interval
        # Times on a lattice, with some skipped or a short last step, have true pairs.
        if np.allclose(steps[:-1], steps[:-1].round(), rtol=0, atol=1e-6):
            nominal = np.abs(steps - 1) < 1e-6
            return series.y[:-1][nominal], series.y[1:][nominal]
        # Other times have none, so each snapshot's partner is interpolated.
        inside = series.t + interval <= series.t[-1]
        return series.y[inside], curve(series.t, series.y)(series.t[inside] + interval)


class Edmd(Dmd):
    """A dictionary larger than the state, which needs a ridge to keep the fit solvable."""

    ridge: PositiveFloat = 1e-8

    def regress(self, before: Array, after: Array) -> Array:
        gram = before.T @ before + self.ridge * np.eye(before.shape[1])
        return np.asarray(np.linalg.solve(gram, before.T @ after), float)


class EdmdPoly(Edmd):
    """EDMD on every monomial up to `degree`."""

    degree: PositiveInt = 3

    def check(self, columns: int) -> None:
        try:
            monomials(columns, self.degree)
        except InputError:
            raise InputError(
                f"There are too many monomials of degree {self.degree} in {columns} components. "
                "Lower the degree, or use pod_edmd_rbf."
            ) from None

    def dictionary(self, states: Array, rng: np.random.Generator) -> tuple[Dictionary, slice]:
        return monomials(states.shape[1], self.degree), slice(1, 1 + states.shape[1])


class EdmdRbf(Edmd):
    """EDMD on Gaussians centred on observed states."""

    centres: PositiveInt = 40

    def dictionary(self, states: Array, rng: np.random.Generator) -> tuple[Dictionary, slice]:
        return radial(states, self.centres, rng), slice(1, 1 + states.shape[1])


class PodDmd(Dmd, LowRank):
    """DMD in POD coordinates."""

    basis = LowRank.basis


class PodEdmdRbf(EdmdRbf, PodDmd):
    """RBF EDMD in POD coordinates."""
