"""Selectors that are told the truth. They measure a preprocessor at its best."""

import itertools
import math
from dataclasses import replace

import numpy as np

from koopfind.errors import InputError
from koopfind.model import Model
from koopfind.observations import Array
from koopfind.pipeline import OracleSelector, Problem
from koopfind.select.derivative import DerivativeRegression, ThresholdPath
from koopfind.select.ebic import fronts, size_of
from koopfind.systems.scores import score

MAX_SUBSETS = 1_000_000


class Oracle(ThresholdPath, OracleSelector):
    """The one threshold, for all equations, whose model scores best against the truth."""

    def __call__(self, problem: Problem, truth: Array) -> Model:
        regression = self.regression(problem)
        path = self.path(problem, regression)
        best = max(path, key=lambda xi: score(xi, truth))
        curves = tuple(
            replace(curve, selected=size_of(best[row]))
            for row, curve, _ in fronts(problem, regression, path)
        )
        return problem.model(best, method="oracle", pareto=curves)


class OracleSubset(DerivativeRegression, OracleSelector):
    """In each equation, the best least-squares fit with the true number of terms."""

    def __call__(self, problem: Problem, truth: Array) -> Model:
        regression = self.regression(problem)
        count = regression.theta.shape[1]
        norms = np.linalg.norm(regression.theta, axis=0).clip(min=np.finfo(float).tiny)
        # R of the QR factorisation keeps every residual, in far fewer rows.
        reduced = np.linalg.qr(np.hstack([regression.theta / norms, regression.targets])).R
        coefficients = np.zeros(truth.shape)
        for row, size in enumerate(np.count_nonzero(truth, axis=1)):
            if math.comb(count, size) > MAX_SUBSETS:
                raise InputError(f"There are too many ways to choose {size} of {count} terms.")
            target, least = reduced[:, count + row], np.inf
            for subset in map(list, itertools.combinations(range(count), size)):
                fit = np.linalg.lstsq(reduced[:, subset], target)[0]
                if (misfit := np.sum((reduced[:, subset] @ fit - target) ** 2)) < least:
                    least, coefficients[row] = misfit, 0.0
                    coefficients[row, subset] = fit / norms[subset]
        return problem.model(coefficients, method="oracle_subset")
