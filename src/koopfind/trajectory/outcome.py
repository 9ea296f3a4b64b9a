"""Turn a finished search into a model."""

from dataclasses import replace

import numpy as np

from koopfind.conclusion import Diagnosis, conclude
from koopfind.evidence.prior import timescales
from koopfind.model import Model
from koopfind.pipeline import Problem
from koopfind.trajectory.search import Search
from koopfind.trajectory.shooting import NOISE_FLOOR


def model_of(problem: Problem, search: Search, agreed: bool, noise_gain: float = 1.0) -> Model:
    """`noise_gain` is how much noisier the measurements are than the data that was fitted."""
    fit, shooting = search.finish(), search.shooting
    data, noise = shooting.data, fit.guess.noise
    freedom = max(1, shooting.residuals - fit.guess.support.sum())
    relative = noise.levels * np.sqrt(np.sum(fit.linear.residual**2) / freedom)
    # The variance that model error builds up while a variable moves by its own spread.
    drift = (noise.kappa * relative) ** 2 * timescales(data.without_gaps()) / data.interval
    diagnosis = Diagnosis(
        residuals=shooting.residuals,
        noise=noise_gain * relative * data.spreads,
        unexplained=float(drift.max()),
        systematic=not noise.exact and drift.max() > (10 * NOISE_FLOOR) ** 2,
        converged=agreed and fit.promise < 1,
    )
    subsets = [found.subset for found in search.ranked] + search.dismissed
    model = conclude(problem, shooting.prior, subsets, diagnosis, "trajectory")
    return replace(model, trajectory=data.with_values(fit.stepped().states))
