"""How large the errors are, relative to each other. One common factor is left to the fit."""

from dataclasses import dataclass

import numpy as np

from koopfind.observations import Array, Observations

KAPPAS = (1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
DEPARTURE = 4.0  # the cost of model error, and of uneven noise: both may well be absent


@dataclass(frozen=True, eq=False)
class Noise:
    kappa: float  # model error over one usual interval, relative to measurement noise
    levels: Array  # each variable's relative noise, as a multiple of the lowest
    pattern: int = 0  # which of `patterns` it follows

    @property
    def exact(self) -> bool:
        """Whether the equations hold without model error."""
        return self.kappa <= KAPPAS[0]

    @property
    def penalty(self) -> float:
        """-2 log prior. Equal relative noise is likeliest, but any ratio is possible."""
        logs = np.log(self.levels)
        unequal = 2 * np.sum(np.log1p((2 * (logs - logs.mean())) ** 2))
        return float(unequal) + DEPARTURE * ((not self.exact) + (self.pattern > 0))


def patterns(data: Observations) -> list[Array]:
    """Ways in which noise may vary between measurements, as variances of the data's shape.

    It may be even, grow with the value, or grow with the spread of each trajectory.
    """
    filled, variance = data.without_gaps(), data.spreads**2
    y = filled.values
    shapes = [np.ones_like(y)]
    if data.grid is None:
        shapes.append(y**2 + 1e-3 * variance)
        if len(data.series) > 1:
            own = [s.y.var(axis=0) + 1e-6 * variance * np.ones_like(s.y) for s in filled.series]
            shapes.append(np.concatenate(own))
    return [variance * shape / shape.mean(axis=0) for shape in shapes]
