"""Koopman upsampling as a step of a PySINDy fit."""

from typing import Any

import numpy as np
from pysindy import BaseDifferentiation

from koopfind.observations import Array, Series
from koopfind.preprocess.automatic import Koopman
from koopfind.read import observe


class KoopmanDerivative(BaseDifferentiation):
    """A `differentiation_method` for ODE data: the slope of the EDMD reconstruction."""

    def _differentiate(self, x: Any, t: Any = 1) -> Array:
        self.smoothed_x_ = x
        data = observe(np.asarray(x), t)
        y = (data.values - data.means) / data.spreads
        series = Series(data.series[0].t, y)
        interpolant = (
            Koopman().upsampler(data).fit([series], data.interval, np.random.default_rng(0))
        )
        step = 1e-3 * np.diff(series.t).min()
        return (interpolant(series, series.t + step) - y) / step * data.spreads
