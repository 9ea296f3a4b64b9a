"""Integrate a PDE on a periodic grid, with its sensitivities if they are wanted."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import sympy
from numpy.typing import NDArray
from scipy.fft import irfft, rfft

from koopfind.arrays import Array, Mask
from koopfind.space.grid import Grid
from koopfind.terms import Evaluator

Complex = NDArray[np.complex128]


class SpectralSolver:
    """ETDRK4 (Cox and Matthews, 2002). Linear terms, the stiff ones, are integrated exactly."""

    def __init__(
        self, terms: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol], grid: Grid
    ) -> None:
        self.size = len(grid.x)
        self.evaluator = Evaluator.of(terms, symbols)
        shape = len(terms), len(symbols)
        self.equals = np.array([[t == s for s in symbols] for t in terms], bool).reshape(shape)
        self.uses = np.array([[t.has(s) for s in symbols] for t in terms], bool).reshape(shape)
        # The Fourier symbol of each derivative. Odd ones vanish at the Nyquist frequency.
        self.derivative = (1j * grid.wavenumbers) ** np.arange(len(symbols))[:, None]
        if self.size % 2 == 0:
            self.derivative[1::2, -1] = 0

    def advance(
        self, u: Array, dt: Array, xi: Array, steps: int, wanted: Mask | None = None
    ) -> Array:
        """Move each row of `u` on by its own `dt`. The result is row × direction × point.

        Direction 0 is the field. With `wanted`, its derivatives follow: by each point of `u`,
        then by the coefficient of each wanted term.
        """
        nonlinear = (xi != 0) & ~self.equals.any(axis=1)
        active, weights = self.evaluator.subset(nonlinear), xi[nonlinear]
        orders = np.flatnonzero(self.uses[nonlinear].any(axis=0))
        state = rfft(u)[:, None]
        if wanted is not None:
            forcing = self.evaluator.subset(wanted)
            seeds = rfft(np.eye(self.size + wanted.sum(), self.size))
            state = np.hstack([state, np.broadcast_to(seeds, (len(u), *seeds.shape))])

        def rate(state: Complex) -> Complex:
            fields = irfft(state[:, 0] * self.derivative[:, None], self.size)
            result = np.zeros((*state.shape[:2], self.size))
            result[:, 0] = value = np.tensordot(weights, active(fields), 1)
            if wanted is not None:
                result[:, 1 + self.size :] = forcing(fields).swapaxes(0, 1)
                for order in orders:
                    nudged, nudge = fields.copy(), 1e-7 * (np.abs(fields[order]).max() or 1.0)
                    nudged[order] += nudge
                    slope = (np.tensordot(weights, active(nudged), 1) - value) / nudge
                    tangents = irfft(state[:, 1:] * self.derivative[order], self.size)
                    result[:, 1:] += slope[:, None] * tangents
            return rfft(result)

        linear = xi @ self.equals @ self.derivative
        return irfft(_etdrk4(state, (dt / steps)[:, None, None], steps, linear, rate), self.size)


def _etdrk4(
    v: Complex, h: Array, steps: int, linear: Complex, rate: Callable[[Complex], Complex]
) -> Complex:
    z = h * linear
    whole, half, lead = np.exp(z), np.exp(z / 2), h / 2 * _phi(z / 2)[0]
    p1, p2, p3 = h * _phi(z)
    first, middle, last = p1 - 3 * p2 + 4 * p3, 2 * p2 - 4 * p3, 4 * p3 - p2
    for _ in range(steps):
        drift = half * v
        a = drift + lead * (at_v := rate(v))
        b = drift + lead * (at_a := rate(a))
        c = half * a + lead * (2 * (at_b := rate(b)) - at_v)
        v = whole * v + first * at_v + middle * (at_a + at_b) + last * rate(c)
    return v


def _phi(z: Complex) -> Complex:
    """φ₁, φ₂ and φ₃, by their series where the closed forms would cancel."""
    small = np.abs(z) < 0.2
    near, far = np.where(small, z, 0), np.where(small, 1, z)
    s3 = np.polyval([1 / math.factorial(k) for k in range(11, 2, -1)], near)
    s2 = 1 / 2 + near * s3
    p1 = np.expm1(far) / far
    p2 = (p1 - 1) / far
    return np.where(small, [1 + near * s2, s2, s3], [p1, p2, (p2 - 1 / 2) / far])
