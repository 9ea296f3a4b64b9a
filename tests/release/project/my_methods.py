"""A user's own components, written against release 0.1.0. An edit would change their digest."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from koopfind.observations import Series
from koopfind.pipeline import Problem, Selector
from koopfind.preprocess.upsampler import Upsampler


class Pchip(Upsampler):
    def fit(self, data: list[Series], interval, rng):
        return lambda series, t: PchipInterpolator(series.t, series.y)(t)


class Thresholded(Selector):
    threshold: float = 0.1

    def __call__(self, problem: Problem):
        (series,) = problem.reconstructed.series
        terms = problem.library.evaluate(series.y, problem.observed.grid).T
        rates = np.gradient(series.y, series.t, axis=0)
        coefficients = np.linalg.lstsq(terms, rates)[0].T
        coefficients[abs(coefficients) < self.threshold] = 0
        return problem.model(coefficients, method="thresholded")
