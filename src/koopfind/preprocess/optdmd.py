"""Optimized DMD (Askham and Kutz, 2018): one sum of exponentials through all snapshots."""

import warnings
from collections.abc import Sequence

import numpy as np

from koopfind.errors import NumericalError
from koopfind.observations import Array, Series
from koopfind.preprocess.pod import LowRank
from koopfind.preprocess.upsampler import Interpolant


class OptDmd(LowRank):
    """PyDMD's `BOPDMD` without bagging, fitted to each series in shared POD coordinates."""

    def fit(self, data: Sequence[Series], interval: float, rng: np.random.Generator) -> Interpolant:
        from pydmd import BOPDMD

        basis = self.basis(data)

        def interpolant(series: Series, t: Array) -> Array:
            rank = min(len(basis.modes), len(series.t) - 1)
            try:
                with warnings.catch_warnings(), np.errstate(over="warn"):
                    warnings.simplefilter("ignore")
                    # PyDMD would pass the infinities on to LAPACK, which can loop on them forever.
                    warnings.filterwarnings("error", "overflow encountered in exp")
                    dmd = BOPDMD(svd_rank=rank, num_trials=0)
                    dmd.fit(basis.encode(series.y).T, series.t - series.t[0])
                    return basis.decode(dmd.forecast(t - series.t[0]).real.T)
            except (ValueError, RuntimeWarning) as error:
                raise NumericalError(f"Optimized DMD failed: {error}") from error

        return interpolant
