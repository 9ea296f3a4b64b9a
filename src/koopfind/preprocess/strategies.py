"""Four ways to fill the time between snapshots from one fitted Koopman model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline

from koopfind.errors import NumericalError
from koopfind.observations import Array, Series
from koopfind.preprocess.propagation import Exact

StrategyName = Literal["local_reset", "global_rollout", "residual_corrected", "two_sided"]


@dataclass(frozen=True)
class KoopmanModel:
    lift: Callable[[Array], Array]  # snapshots to observables
    lower: Callable[[Array], Array]  # and back
    flow: Exact
    interval: float  # the time that one step of the flow's matrix covers


def local_reset(model: KoopmanModel, series: Series, t: Array) -> Array:
    """Advance from the latest observation."""
    anchor = np.searchsorted(series.t, t + model.flow.reach * model.interval, side="right") - 1
    elapsed = (t - series.t[anchor]) / model.interval
    return model.lower(model.flow.advance(model.lift(series.y)[anchor], elapsed))


def global_rollout(model: KoopmanModel, series: Series, t: Array) -> Array:
    """Advance from the first observation, all the way."""
    start = np.repeat(model.lift(series.y[:1]), len(t), axis=0)
    return model.lower(model.flow.advance(start, (t - series.t[0]) / model.interval))


def residual_corrected(model: KoopmanModel, series: Series, t: Array) -> Array:
    """The global rollout, plus a natural cubic spline through its misses."""
    residuals = series.y - global_rollout(model, series, series.t)
    if not np.isfinite(residuals).all():
        raise NumericalError("The global rollout overflowed.")
    return global_rollout(model, series, t) + CubicSpline(series.t, residuals, bc_type="natural")(t)


def two_sided(model: KoopmanModel, series: Series, t: Array) -> Array:
    """Blend forward from the observation before with backward from the one after."""
    after = np.searchsorted(series.t, t + Exact.reach * model.interval).clip(1, len(series.t) - 1)
    lifted = model.lift(series.y)
    forward, backward = (
        model.flow.power(lifted[anchor], (t - series.t[anchor]) / model.interval)
        for anchor in (after - 1, after)
    )
    # Rounded, since the backward part can be huge where its weight should be exactly zero.
    weight = ((t - series.t[after - 1]) / np.diff(series.t)[after - 1]).round(9)[:, None]
    return model.lower((1 - weight) * forward + weight * backward)


STRATEGIES = {
    strategy.__name__: strategy
    for strategy in (local_reset, global_rollout, residual_corrected, two_sided)
}
