"""The covariance of the misses between neighbouring snapshots, and its banded factor."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpbtrf, dtbtrs

from koopfind.observations import Array, Mask


@dataclass(frozen=True)
class Whitener:
    """L with L·Lᵀ = C·R·Cᵀ + Q, where C has rows [−A, I]. It is block-tridiagonal."""

    band: Array

    @classmethod
    def of(cls, a: Array, before: Array, after: Array, model_error: Array, chained: Mask) -> Self:
        """Each link has its A, and the diagonals of R at its two ends and of Q.

        `chained[l]` says that link l + 1 starts where link l ends.
        """
        links, d = before.shape
        scaled = a * before[:, None, :]
        panel = np.zeros((links, 3 * d, d))
        panel[:, :d] = scaled @ a.swapaxes(1, 2)
        panel[:, range(d), range(d)] += after + model_error
        panel[:-1, d : 2 * d] = -scaled[1:] * chained[:, None, None]
        band = panel.reshape(links, -1).take(_band_index(d), axis=1).reshape(-1, 2 * d).T
        factor, failed = dpbtrf(band, lower=True, overwrite_ab=True)
        if failed or not np.isfinite(factor[0]).all():
            raise np.linalg.LinAlgError("The trajectory diverges.")
        return cls(factor)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.band[0]).sum())

    def whiten(self, columns: Array) -> Array:
        return dtbtrs(self.band, columns, uplo="L")[0]

    def multipliers(self, whitened: Array) -> Array:
        """The covariance's inverse, applied to the columns that `whitened` came from."""
        return dtbtrs(self.band, whitened, uplo="L", trans="T")[0]


@cache
def _band_index(d: int) -> NDArray[np.intp]:
    """Where each column of a panel keeps its diagonal entry and those below it."""
    column, below = np.arange(d)[:, None], np.arange(2 * d)
    return ((column + below) * d + column).ravel()
