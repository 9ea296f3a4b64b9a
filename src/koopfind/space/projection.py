"""Project a field's terms on smooth test functions, which takes the derivatives off the noise."""

import numpy as np
from scipy.special import betainc

from koopfind.arrays import Array
from koopfind.space.grid import Grid
from koopfind.space.signal import SIGNAL, smoothed
from koopfind.terms import Library

MAX_FUNCTIONS = 300
FAINT = 3e-3  # Scales fainter than this, relatively, tell more of the grid than of the equation.


def choose_tests(u: Array, grid: Grid, noise: float) -> Array:
    """Orthonormal functions, one in each row, from smooth to rough: those that see any signal."""
    functions = _fourier(len(grid.x)) if grid.periodic else _local_cosines(len(grid.x))
    keep = np.mean((u @ functions.T) ** 2, axis=0) > SIGNAL * max(noise, FAINT * u.std()) ** 2
    keep[:3] = True
    return functions[keep]


def project_terms(library: Library, u: Array, grid: Grid, noise: float, tests: Array) -> Array:
    """Each term against each test function: term × time × function.

    A term that is a derivative of a power of u is projected as that, which is the same as moving
    the derivative onto the test function. Any other is evaluated on the smoothed field.
    """
    field, *derivatives = symbols = library.vocabulary.of_kind("state")
    # Hermite polynomials: powers of the noisy field whose means are those of the clean one.
    powers = [np.ones_like(u), u]
    for p in range(1, library.degrees.max()):
        powers.append(u * powers[p] - p * noise**2 * powers[p - 1])
    smooth, rows = None, []
    for index, term in enumerate(library.terms):
        p = int(library.degrees[index])
        if term == field**p:
            values = powers[p]
        elif term == field ** (p - 1) * derivatives[0]:
            values = grid.derivative(powers[p], 1) / p
        elif term in derivatives:
            values = grid.derivative(u, symbols.index(term))
        else:
            smooth = (
                library.evaluate(smoothed(u, grid.axes, noise), grid) if smooth is None else smooth
            )
            values = smooth[index]
        rows.append(values @ tests.T)
    return np.array(rows)


def _fourier(points: int) -> Array:
    modes = np.arange(1, min(points // 2, MAX_FUNCTIONS) // 2 + 1)  # Products alias into the rest.
    phase = 2 * np.pi * np.outer(modes, np.arange(points)) / points
    waves = np.sqrt(2) * np.stack([np.cos(phase), np.sin(phase)], axis=1).reshape(-1, points)
    return np.vstack([np.ones(points), waves]) / np.sqrt(points)


def _local_cosines(points: int) -> Array:
    """Coifman and Meyer's basis: cosines under a bell that vanishes smoothly at both ends."""
    s, margin = np.linspace(0, 1, points), 1 / 6
    ramp = (np.minimum(s, 1 - s) / (2 * margin)).clip(max=1)
    modes = np.arange(min(points // 3, MAX_FUNCTIONS))[:, None] + 0.5
    functions = np.sin(np.pi / 2 * betainc(5, 5, ramp)) * np.cos(
        np.pi * modes * (s - margin) / (1 - 2 * margin)
    )
    return functions / np.linalg.norm(functions, axis=1, keepdims=True)
