"""The paper's selector without an oracle: the elbow of EBIC against the number of terms."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import NonNegativeFloat

from koopfind.model import Model, ParetoCurve
from koopfind.observations import Array
from koopfind.pipeline import Problem, Selector
from koopfind.select.derivative import Regression, ThresholdPath

GAMMA = 0.5  # the paper's weight on the number of models of each size
CAVEAT = (
    "The paper's method depends on the data's units and gives no error bars. "
    "Check the result with the trajectory method."
)


class EbicElbow(ThresholdPath, Selector):
    """EBIC = n log(RSS/n) + k log n + 2γ log C(p, k), along each equation's STLSQ path."""

    gamma: NonNegativeFloat = GAMMA

    def __call__(self, problem: Problem) -> Model:
        regression = self.regression(problem)
        path = self.path(problem, regression)
        coefficients, curves = np.zeros(path.shape[1:]), []
        for row, curve, models in fronts(problem, regression, path, self.gamma):
            chosen = elbow(np.array(curve.sizes, float), np.array(curve.scores))
            coefficients[row] = models[chosen]
            curves.append(replace(curve, selected=curve.sizes[chosen]))
        return problem.model(
            coefficients, method="ebic_elbow", pareto=tuple(curves), warnings=(CAVEAT,)
        )


def fronts(
    problem: Problem, regression: Regression, path: Array, gamma: float = GAMMA
) -> Iterator[tuple[int, ParetoCurve, list[Array]]]:
    """For each equation that is searched: its row, the least EBIC at each size, and those fits."""
    n = len(regression.theta)
    for row, name in enumerate(problem.observed.names):
        if not (p := problem.library.allowed[row].sum()):
            continue
        best: dict[int, tuple[float, Array]] = {}
        for xi in {xi.tobytes(): xi for xi in path[:, row]}.values():  # Most thresholds agree.
            k = size_of(xi)
            rss = np.sum((regression.theta @ xi - regression.targets[:, row]) ** 2)
            ebic = n * math.log(max(rss / n, 1e-300)) + k * math.log(n)
            ebic += 2 * gamma * math.log(math.comb(p, k))
            if k not in best or ebic < best[k][0]:
                best[k] = ebic, xi
        sizes = tuple(sorted(best))
        curve = ParetoCurve(name, sizes, tuple(best[k][0] for k in sizes), sizes[0])
        yield row, curve, [best[k][1] for k in sizes]


def size_of(coefficients: Array) -> int:
    return int(np.sum(np.abs(coefficients) > 1e-10))


def elbow(sizes: Array, scores: Array) -> int:
    """The index of Kneedle's knee, else of the point farthest from the chord, else the lowest."""
    from kneed import KneeLocator

    if len(sizes) < 3 or np.ptp(scores) == 0:
        return int(scores.argmin())
    gain = scores.max() - scores
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        knee = KneeLocator(sizes, gain, curve="concave", direction="increasing", S=1).knee
    if knee is not None:
        return int(np.searchsorted(sizes, knee))
    distance = np.abs(gain - np.interp(sizes, sizes[[0, -1]], gain[[0, -1]]))[1:-1]
    return int(distance.argmax()) + 1 if distance.any() else int(scores.argmin())
