"""Where the variables live. For an ODE that is a single point, which is described here."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from koopfind.arrays import Array, Mask
from koopfind.space.axis import Axis


class Space:
    """A single point. `Grid` overrides whatever differs for a field, so callers need not ask.

    Snapshots `y` are time × value, and all the variables of one point stand together.
    """

    axes: tuple[Axis, ...] = ()

    @property
    def letters(self) -> tuple[str, ...]:
        """What terms call the axes."""
        return ("x", "y", "z")[: len(self.axes)]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def coordinates(self) -> dict[str, Array]:
        return {letter: axis.points for letter, axis in zip(self.letters, self.axes, strict=True)}

    def fields(self, y: Array) -> Array:
        """Snapshots as variable × time × the axes of space."""
        return np.moveaxis(y.reshape(*y.shape[:-1], *self.shape, -1), -1, 0)

    def snapshots(self, fields: Any) -> Array:
        """The inverse of `fields`."""
        y = np.stack(list(fields), axis=-1)
        return y.reshape(*y.shape[: y.ndim - 1 - len(self.axes)], -1)

    def table(self, y: Array, names: Sequence[str], index: Any) -> Any:
        """Snapshots as users hold them: here a DataFrame."""
        import pandas as pd

        return pd.DataFrame(y, index, list(names))

    def filled(self, t: Array, y: Array) -> Array:
        """With gaps interpolated, to start a fit from. A variable with no values stays NaN."""
        y = y.copy()
        for column in y.T:
            gaps = np.isnan(column)
            if gaps.any() and np.sum(~gaps) > 1:
                known = t[~gaps]
                through = Akima1DInterpolator(known, column[~gaps], method="makima")
                column[gaps] = through(t[gaps].clip(known[0], known[-1]))
        return y

    def smoothed(self, y: Array) -> Array:
        """Without the fine scales of space that hold only noise."""
        return y

    def faults(self, t: Array, y: Array) -> Mask:
        """The values that their neighbours in space show to be wrong."""
        return np.zeros(y.shape, bool)

    def doubts(self, y: Array, noise: Array) -> Iterator[str]:
        """Reasons why snapshots with this noise in each variable may not decide the equation."""
        yield from ()

    def where(self, column: int, variables: int) -> str:
        """The position of a column of the snapshots, as in `, x = 1.5`."""
        index = np.unravel_index(column // variables, self.shape) if self.axes else ()
        places = zip(self.coordinates.items(), index, strict=True)
        return "".join(f", {letter} = {points[i]:g}" for (letter, points), i in places)


POINT = Space()
