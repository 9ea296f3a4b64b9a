"""What a field's own values say about its noise, its resolution and its boundaries."""

import math

import numpy as np
from scipy.interpolate import make_lsq_spline

from koopfind.observations import Array, Grid

SIGNAL = 3.0  # a mode carries signal if its energy is this many times the noise's


def noise_level(u: Array) -> float:
    """From high differences in space, in which a smooth field vanishes. A few shocks do no harm."""
    order = min(8, u.shape[-1] // 2)
    differences = np.diff(u, order) / math.sqrt(math.comb(2 * order, order))
    return max(float(np.median(np.abs(differences))) / 0.6745, 1e-6 * float(u.std()))


def highest_mode(u: Array, noise: float) -> int:
    """The last Fourier mode of a periodic field that stands above the noise."""
    energy = np.mean(np.abs(np.fft.rfft(u, norm="ortho")) ** 2, axis=0)
    bar = max(SIGNAL, 12 / len(u)) * noise**2  # Few snapshots let noise reach higher by chance.
    return int(np.flatnonzero(energy > bar).max(initial=1))


def smoothed(u: Array, grid: Grid, noise: float) -> Array:
    """The field without the fine scales that hold only noise."""
    points = len(grid.x)
    if grid.periodic:
        return np.fft.irfft(np.fft.rfft(u)[:, : highest_mode(u, noise) + 1], points)
    s, pieces = np.linspace(0, 1, points), 1
    while pieces + 7 < points / 2:
        knots = np.pad(np.linspace(0, 1, pieces + 1), 7, mode="edge")
        fit = make_lsq_spline(s, u, knots, k=7, axis=1)(s)
        if np.mean((u - fit) ** 2) < 1.1 * noise**2 * (1 - (pieces + 7) / points):
            return fit
        pieces = math.ceil(1.4 * pieces)
    return u


def seam(u: Array) -> float:
    """How much rougher the field is where its two ends would join than anywhere else.

    It is near or below 1 for a periodic field. Coarser views show a kink that noise would hide.
    """
    worst, width = 0.0, 1
    while u.shape[1] >= 12 * width:
        sums = np.cumsum(np.hstack([u, u[:, : 5 * width]]), axis=1)
        blocks = sums[:, width:] - sums[:, :-width]  # block j starts at point j + 1
        third = sum(
            c * blocks[:, k * width :][:, : u.shape[1]] for k, c in enumerate((1, -3, 3, -1))
        )
        roughness, inside = np.mean(np.square(third), axis=0), u.shape[1] - 4 * width
        worst = max(
            worst, math.sqrt(roughness[inside:].max() / (roughness[:inside].max() + 1e-300))
        )
        width *= 2
    return worst


def repeats_first_point(u: Array) -> bool:
    """Whether a periodic field was saved with both ends, which are then the same point."""
    across = u[:, 0] - u[:, -1]
    # The step across the join is zero if so, and like its neighbours if not.
    reach = max(2, u.shape[1] // 50)
    expected = (u[:, 1 + reach] - u[:, 1] + u[:, -2] - u[:, -2 - reach]) / (2 * reach)
    # Where noise hides that step, the grid is taken as it is.
    evidence = np.sum((across - expected) ** 2) - np.sum(across**2)
    return bool(evidence > 20 * np.mean(across**2) and np.ptp(expected) > 0)
