"""The paper's selector without an oracle: the elbow of EBIC against the number of terms."""

import math
import warnings

import numpy as np
from pydantic import NonNegativeFloat

from koopfind.model import Model, ParetoCurve
from koopfind.observations import Array
from koopfind.pipeline import Problem, Selector
from koopfind.select.derivative import ThresholdPath

CAVEAT = (
    "The paper's method depends on the data's units and gives no error bars. "
    "Check the result with the trajectory method."
)


class EbicElbow(ThresholdPath, Selector):
    """EBIC = n log(RSS/n) + k log n + 2γ log C(p, k), along each equation's STLSQ path."""

    gamma: NonNegativeFloat = 0.5

    def __call__(self, problem: Problem) -> Model:
        regression = self.regression(problem)
        path, n = self.path(problem, regression), len(regression.theta)
        coefficients, curves = np.zeros(path.shape[1:]), []
        for row, name in enumerate(problem.observed.names):
            if not (p := problem.library.allowed[row].sum()):
                continue
            best: dict[int, tuple[float, Array]] = {}
            for xi in path[:, row]:
                k = int(np.sum(np.abs(xi) > 1e-10))
                rss = np.sum((regression.theta @ xi - regression.targets[:, row]) ** 2)
                ebic = n * math.log(max(rss / n, 1e-300)) + k * math.log(n)
                ebic += 2 * self.gamma * math.log(math.comb(p, k))
                if k not in best or ebic < best[k][0]:
                    best[k] = ebic, xi
            sizes = sorted(best)
            scores = [best[k][0] for k in sizes]
            selected = sizes[elbow(np.array(sizes, float), np.array(scores))]
            coefficients[row] = best[selected][1]
            curves.append(ParetoCurve(name, tuple(sizes), tuple(scores), selected))
        return problem.model(
            coefficients, method="ebic_elbow", pareto=tuple(curves), warnings=(CAVEAT,)
        )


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
