"""Fields in a periodic box, simulated with SciPy alone, so that no solver is its own judge."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy
from scipy.fft import fftn, ifftn
from scipy.integrate import solve_ivp

from koopfind.arrays import Array
from koopfind.errors import NumericalError
from koopfind.systems.truth import Truth


class Box:
    """It is centred on the origin, and as long in every direction."""

    def __init__(self, length: float, shape: Sequence[int]) -> None:
        self.axes = tuple(np.linspace(-length / 2, length / 2, n, endpoint=False) for n in shape)
        self.mesh = dict(zip("xyz", np.meshgrid(*self.axes, indexing="ij"), strict=False))
        each = [2j * np.pi * np.fft.fftfreq(n, length / n) for n in shape]
        self.ik = dict(zip("xyz", np.meshgrid(*each, indexing="ij", sparse=True), strict=False))
        self.laplacian = np.asarray(sum(ik**2 for ik in self.ik.values())).real

    def derivative(self, u: Array, letters: str) -> Array:
        if not letters:
            return u
        modes = fftn(u)
        for letter in letters:
            modes *= self.ik[letter]
        return ifftn(modes).real

    def random(self, seed: int, scale: float) -> Array:
        """A field of unit spread, which is smooth over `scale`."""
        white = np.random.default_rng(seed).normal(size=self.laplacian.shape)
        u = ifftn(fftn(white) * np.exp(self.laplacian * scale**2)).real
        return (u - u.mean()) / u.std()

    def velocity(self, vorticity: Array) -> tuple[Array, Array]:
        """Of an incompressible flow in the plane."""
        stream = ifftn(fftn(vorticity) / np.where(self.laplacian, -self.laplacian, np.inf)).real
        return self.derivative(stream, "y"), -self.derivative(stream, "x")

    def solve(self, truth: Truth, start: Array, t: Array) -> dict[str, Array]:
        """Each variable and input, as time × space. Inputs are the first variable's velocity."""
        vocabulary = truth.vocabulary
        sides = [sympy.Add(*(c * term for term, c in side.items())) for side in truth.rates]
        used = {s: m for s, m in vocabulary.meanings.items() if any(e.has(s) for e in sides)}
        rates = sympy.lambdify(list(used), sides, "numpy")

        def fields(y: Array) -> Mapping[tuple[str, int], Array]:
            states = y.reshape(start.shape)
            flow = self.velocity(states[0]) if vocabulary.inputs else ()
            keys = [(m.name, m.rate) for m in (*vocabulary.states, *vocabulary.given)]
            return dict(zip(keys, [*states, *flow], strict=False))

        def rate(time: float, y: Array) -> Array:
            now, where = fields(y), self.mesh | {"t": time}
            values = (
                where[name]
                if kind in ("position", "time")
                else self.derivative(now[name, k], along)
                for kind, name, k, along in used.values()
            )
            return np.ravel([np.broadcast_to(r, start.shape[1:]) for r in rates(*values)])

        with np.errstate(all="ignore"):
            solution = solve_ivp(rate, t[[0, -1]], start.ravel(), t_eval=t, rtol=1e-6, atol=1e-8)
        if not solution.success:
            raise NumericalError(f"The fields cannot be simulated: {solution.message}")
        snapshots = [fields(y) for y in solution.y.T]
        names = (*vocabulary.names, *vocabulary.inputs)
        return {name: np.array([now[name, 0] for now in snapshots]) for name in names}
