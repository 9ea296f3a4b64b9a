"""How close a set of coefficients is to the truth."""

from typing import NamedTuple

import numpy as np

from koopfind.observations import Array


class Scores(NamedTuple):
    """Ordered so that the best compares greatest: at equal score and F1, errors are equal too."""

    score: float  # f1 / (1 + coef_error)
    f1: float  # of the set of active terms
    coef_error: float  # relative, in the Frobenius norm


def score(coefficients: Array, truth: Array, active_above: float = 1e-10) -> Scores:
    found, true = np.abs(coefficients) > active_above, np.abs(truth) > active_above
    f1 = float(2 * np.sum(found & true) / (found.sum() + true.sum()))
    error = float(np.linalg.norm(coefficients - truth) / np.linalg.norm(truth))
    return Scores(f1 / (1 + error), f1, error)
