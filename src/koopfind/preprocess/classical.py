"""Preprocessors that know nothing of dynamics: none, straight lines, smoothing splines."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat
from scipy.interpolate import UnivariateSpline, make_interp_spline

from koopfind.observations import Array, Observations, Series
from koopfind.pipeline import Preprocessor, Reconstruction
from koopfind.preprocess.upsampler import Interpolant, Upsampler
from koopfind.preprocess.validation import Fold, Search, Tunable


class Baseline(Preprocessor):
    """The measurements as they are."""

    def __call__(self, observed: Observations, rng: np.random.Generator) -> Reconstruction:
        return Reconstruction(observed.without_gaps())


class Linear(Upsampler):
    """Straight lines between snapshots."""

    def fit(self, data: Sequence[Series], interval: float, rng: np.random.Generator) -> Interpolant:
        return lambda series, t: make_interp_spline(series.t, series.y, k=1)(t)


class Spline(Tunable):
    """A cubic spline for each component, whose mean squared misfit is `smoothing` × variance."""

    smoothing: NonNegativeFloat | Literal["auto"] = "auto"

    def fit(self, data: Sequence[Series], interval: float, rng: np.random.Generator) -> Interpolant:
        smoothing = float(self.smoothing)
        return lambda series, t: np.column_stack(
            [_spline(series.t, y, smoothing)(t) for y in series.y.T]
        )

    def search(self, observed: Observations) -> Search:
        # At high smoothing a component's spline is always the same least-squares cubic.
        # For each, keep the loss and the lowest smoothing that still gives that cubic.
        cubics: dict[tuple[Series, int], tuple[float, float]] = {}

        def losses(smoothing: float, fold: Fold) -> Iterator[float]:
            for train, test in zip(fold.train, fold.test, strict=True):
                for column, weight in enumerate(fold.weights):
                    loss, lowest = cubics.get((train, column), (np.nan, np.inf))
                    if smoothing < lowest:
                        y = train.y[:, column]
                        spline = _spline(train.t, y, smoothing)
                        loss = weight * np.sum((spline(test.t) - test.y[:, column]) ** 2)
                        if len(spline.get_knots()) == 2 and y.var() > 0:
                            cubics[train, column] = loss, spline.get_residual() / len(y) / y.var()
                    yield loss

        # Smooth splines are cheap and win ties, so they go first and set the bar.
        values = (*(m * 10.0**e for e in range(1, -9, -1) for m in (3, 1)), 0.0)
        return Search("smoothing", values, folds=4, losses=losses, untuned=0.0)


def _spline(t: Array, y: Array, smoothing: float) -> UnivariateSpline:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # FITPACK warns when it stops just short of the misfit.
        return UnivariateSpline(t, y, k=min(3, len(t) - 1), s=smoothing * len(t) * y.var())
