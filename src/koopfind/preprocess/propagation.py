"""Advance observables by a fraction of the step of a fitted matrix K, which acts on rows."""

import warnings
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm, logm, schur

from koopfind.observations import Array

Propagation = Literal["exact", "real_step"]
Complex = NDArray[np.complex128]

SMALLEST_EIGENVALUE = 1e-12


class Exact:
    """The principal power K^τ, kept complex until it has been applied."""

    reach = 1e-9  # how early, in steps of K, an observation takes over: rounding only

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        values, self.vectors = np.linalg.eig(matrix)
        self.values = _clamped(values)

    def advance(self, rows: Array, elapsed: Array) -> Array:
        return self.power(rows, elapsed)

    def power(self, rows: Array, elapsed: Array) -> Array:
        """Re(row · K^τ) for each row and its own τ."""
        result, moves = rows.copy(), np.abs(elapsed) > 1e-9
        rows, elapsed = rows[moves], elapsed[moves]
        if self.diagonalizable:
            modal = rows @ self.vectors * self.values ** elapsed[:, None]
            result[moves] = (modal @ np.linalg.pinv(self.vectors)).real
            return result
        basis, generator = self._schur_logarithm
        modal = rows @ basis
        fractions, which = np.unique(elapsed.round(12), return_inverse=True)
        for index, fraction in enumerate(fractions):
            modal[which == index] @= expm(fraction * generator)
        result[moves] = (modal @ basis.conj().T).real
        return result

    @cached_property
    def diagonalizable(self) -> bool:
        return bool(np.linalg.cond(self.vectors) < 1e6)

    @cached_property
    def _schur_logarithm(self) -> tuple[Complex, Complex]:
        """Z and L with K = Z exp(L) Zᴴ, which need no basis of eigenvectors."""
        triangle, basis = schur(self.matrix, output="complex")
        np.fill_diagonal(triangle, _clamped(triangle.diagonal()))
        # Rounding scatters a repeated negative eigenvalue to both sides of the logarithm's
        # branch cut. Turning the cut a little keeps them on one side.
        turn = 1e-3j
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It warns of the tiny eigenvalues set above.
            return basis, logm(triangle * np.exp(-turn)) + turn * np.eye(len(triangle))


class RealStep(Exact):
    """Repeats Re(K^(1/q)), as the code behind the paper's printed tables did.

    That is no root of K where K has a negative eigenvalue.
    """

    diagonalizable = True

    def __init__(self, matrix: Array, q: int) -> None:
        super().__init__(matrix)
        self.q = q
        if q > 1:  # At q = 1 the times are the observed ones, and each keeps its own snapshot.
            self.reach += 0.5 / q
        self.step = self.power(np.eye(len(matrix)), np.full(len(matrix), 1 / q))

    def advance(self, rows: Array, elapsed: Array) -> Array:
        counts, rows = np.floor((elapsed + Exact.reach) * self.q + 0.5), rows.copy()
        for done in range(int(counts.max())):
            rows[counts > done] @= self.step
        return rows


def _clamped(values: NDArray[np.inexact]) -> Complex:
    return np.where(np.abs(values) < SMALLEST_EIGENVALUE, SMALLEST_EIGENVALUE, values).astype(
        complex
    )
