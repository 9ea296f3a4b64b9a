"""The flow of a PDE, for multiple shooting."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from koopfind.arrays import Array, Mask
from koopfind.space.flow import BATCH, Advanced, Intervals, Setting
from koopfind.space.spectral import SpectralSolver


@dataclass(frozen=True)
class FieldFlow:
    """A periodic PDE, whose state is the field at each grid point."""

    solver: SpectralSolver

    @property
    def implicit(self) -> Self:
        return self

    def advance(self, x: Array, links: Intervals, setting: Setting, steps: int) -> Array:
        return self.solver.advance(x, links.dt, setting.xi[0], steps)[:, 0]

    def linearise(
        self,
        x: Array,
        links: Intervals,
        setting: Setting,
        steps: int,
        wanted: Mask,
        nudged: Sequence[Setting] = (),
    ) -> Advanced:
        """The derivatives cost far more than the states, and need less accuracy."""
        points, coarse = x.shape[1], min(steps, max(2, steps // 2))
        size, dt, xi = BATCH // (10 * points**2) + 1, links.dt, setting.xi
        moved = np.concatenate(
            [
                self.solver.advance(x[at : at + size], dt[at : at + size], xi[0], coarse, wanted[0])
                for at in range(0, len(x), size)
            ]
        ).swapaxes(1, 2)
        states = moved[:, :, 0] if coarse == steps else self.advance(x, links, setting, steps)
        by_state, by_coefficient = moved[:, :, 1 : 1 + points], moved[:, :, 1 + points :]
        return Advanced(states, by_state, by_coefficient, moved[:, :, :0])

    def stable_steps(self, x: Array, links: Intervals, setting: Setting) -> float:
        return 1  # The stiff terms are integrated exactly.
