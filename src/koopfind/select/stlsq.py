"""Sequentially thresholded least squares (Brunton, Proctor and Kutz, 2016)."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dgesv

from koopfind.errors import NumericalError
from koopfind.observations import Array, Mask


def stlsq_path(
    theta: Array,
    targets: Array,
    thresholds: Sequence[float],
    *,
    allowed: Mask | None = None,
    required: Mask | None = None,
    ridge: float = 1e-8,
    iterations: int = 12,
) -> Array:
    """Solve theta · ξ ≈ targets at each threshold. The result is threshold × target × term.

    The ridge acts on columns of unit norm, and the thresholds on coefficients in the data's
    own units. One Gram matrix serves the whole path, and no set of terms is solved twice.
    """
    gram, moments = theta.T @ theta, targets.T @ theta
    if not (np.isfinite(gram).all() and np.isfinite(moments).all()):
        raise NumericalError("The regression's terms or derivatives are not finite.")
    norms = np.sqrt(gram.diagonal())
    norms[norms == 0] = 1.0
    gram = gram / np.outer(norms, norms) + ridge * np.eye(len(norms))
    moments /= norms
    allowed = np.ones(moments.shape, bool) if allowed is None else allowed
    required = np.zeros(moments.shape, bool) if required is None else required
    solved: dict[tuple[int, bytes], Array] = {}

    def solve(target: int, active: Mask) -> Array:
        key = target, active.tobytes()
        if key not in solved:
            solved[key] = np.zeros(len(norms))
            if len(used := active.nonzero()[0]):
                block = gram.take(used, 0).take(used, 1)
                solved[key][used] = dgesv(block, moments[target].take(used))[2] / norms.take(used)
        return solved[key]

    limits = np.asarray(thresholds, float)[:, None, None]
    active = np.repeat(allowed[None], len(limits), axis=0)
    path = np.array([[solve(*pair) for pair in enumerate(allowed)]] * len(limits))
    for _ in range(iterations):
        kept = active & ((np.abs(path) >= limits) | required)
        changed = np.argwhere((kept != active).any(axis=2)).tolist()
        if not changed:
            break
        for level, target in changed:
            path[level, target] = solve(target, kept[level, target])
        active = kept
    return path
