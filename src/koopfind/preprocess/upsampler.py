"""What the interpolating preprocessors share: tune, fit, then evaluate on a denser grid."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from pydantic import PositiveInt

from koopfind.errors import NumericalError
from koopfind.observations import Array, Observations, Series
from koopfind.pipeline import Preprocessor, Reconstruction, Tuning
from koopfind.space.point import POINT

# Given a series and times inside its span, returns the snapshots at those times.
Interpolant = Callable[[Series, Array], Array]


class Upsampler(Preprocessor):
    q: PositiveInt = 5  # steps in each observed interval

    @abstractmethod
    def fit(self, data: Sequence[Series], interval: float, rng: np.random.Generator) -> Interpolant:
        """Learn from series without gaps, whose usual time step is `interval`."""

    def tuned(self, observed: Observations) -> tuple[Self, Tuning | None]:
        """This upsampler with any `auto` setting chosen."""
        return self, None

    def times(self, t: Array, interval: float) -> Array:
        """Even steps of `interval / q` that never pass the last time. At q = 1, those given."""
        if self.q == 1:
            return t
        # Bursts of close samples between long pauses must not ask for an endless grid.
        step = max(interval, np.ptp(t) / (10 * len(t))) / self.q
        return np.minimum(t[0] + step * np.arange(int(np.ptp(t) / step + 1e-6) + 1), t[-1])

    def __call__(self, observed: Observations, rng: np.random.Generator) -> Reconstruction:
        observed = observed.without_gaps()
        upsampler, tuning = self.tuned(observed)
        interval, dense = observed.interval, []
        with np.errstate(all="ignore"):
            interpolant = upsampler.fit(observed.series, interval, rng)
            for series in observed.series:
                t = self.times(series.t, interval)
                dense.append(Series(t, interpolant(series, t), _inputs_at(series, t)))
        if not all(np.isfinite(series.y).all() for series in dense):
            raise NumericalError("The reconstruction is not finite.")
        return Reconstruction(observed.with_series(dense), tuning)


def _inputs_at(series: Series, t: Array) -> Array | None:
    """Inputs follow no dynamics of their own, so they are joined by straight lines."""
    if series.u is None:
        return None
    return np.transpose([np.interp(t, series.t, u) for u in POINT.filled(series.t, series.u).T])
