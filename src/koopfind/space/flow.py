"""What multiple shooting asks of an integrator, be it of an ODE or of a field."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from koopfind.arrays import Array, Indices, Mask

BATCH = 500_000  # numbers in one working array, which bounds memory and suits the cache
NUDGE = 1e-7  # of a finite difference, relative to the scale: about the root of the rounding error


class Intervals(Protocol):
    @property
    def dt(self) -> Array: ...

    @property
    def run(self) -> Indices: ...

    def given(self, fractions: Array) -> Array:
        """The inputs, their rates and the time, shaped signal × fraction × interval."""


class Setting(NamedTuple):
    """The numbers that make a library one particular system."""

    xi: Array  # state × term
    constants: Array  # constant × run

    def given(self, links: Intervals, fractions: Array, part: slice = slice(None)) -> Array:
        """The values of the vocabulary's `given` symbols: symbol × fraction × link."""
        driven = links.given(fractions)[:, :, part]
        constants = self.constants.take(links.run[part], axis=1, mode="clip")[:, None]
        return np.vstack([driven, constants.repeat(len(fractions), axis=1)])


class Advanced(NamedTuple):
    states: Array  # link × component
    by_state: Array  # link × component × component
    by_coefficient: Array  # link × component × wanted coefficient
    by_nudge: Array  # link × component × other setting: how the end differs with it, over NUDGE


class Flow(Protocol):
    @property
    def implicit(self) -> "Flow":
        """The same flow by a method that is stable at any step."""

    def advance(self, x: Array, links: Intervals, setting: Setting, steps: int) -> Array: ...

    def linearise(
        self,
        x: Array,
        links: Intervals,
        setting: Setting,
        steps: int,
        wanted: Mask,
        nudged: Sequence[Setting] = (),
    ) -> Advanced: ...

    def stable_steps(self, x: Array, links: Intervals, setting: Setting) -> float:
        """The fewest steps in which a disturbance that should fade does not grow."""
