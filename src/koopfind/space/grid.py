"""The positions of a field."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from koopfind.arrays import Array


@dataclass(frozen=True, eq=False)
class Grid:
    """The evenly spaced points of a field. A periodic grid does not repeat its first point."""

    x: Array
    periodic: bool

    @property
    def dx(self) -> float:
        return float(self.x[-1] - self.x[0]) / (len(self.x) - 1)

    @property
    def wavenumbers(self) -> Array:
        return 2 * np.pi * np.fft.rfftfreq(len(self.x), self.dx)

    def derivative(self, u: Array, order: int) -> Array:
        """Along the last axis: spectral on a periodic grid, and from a spline on any other."""
        if self.periodic:
            return np.fft.irfft(np.fft.rfft(u) * (1j * self.wavenumbers) ** order, len(self.x))
        index = np.arange(len(self.x))
        return make_interp_spline(index, u, k=7, axis=-1)(index, order) / self.dx**order
