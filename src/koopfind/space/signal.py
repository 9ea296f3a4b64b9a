"""What a field's own values say about its noise, its faults and its boundaries."""

import math
from functools import reduce

import numpy as np
from scipy.interpolate import make_lsq_spline

from koopfind.arrays import Array, Mask
from koopfind.space.grid import Grid

SIGNAL = 3.0  # a mode carries signal if its energy is this many times the noise's


def noise_level(u: Array) -> float:
    """From high differences in space, in which a smooth field vanishes.

    Noise that is shared with the next point, as in an image or a filled gap, hides from those.
    It shows between every second point. So can the field itself, so that estimate is bounded.
    """
    level = _roughness(u)
    if u.shape[1] >= 48 and len(u) > 2:
        quick = np.diff(u, 2, axis=0) / math.sqrt(6)  # the same noise, without a slow field
        wider = min(_roughness(v[:, ::2]) for v in (u, quick))
        level = min(wider, 3 * level) if wider > 1.1 * level else level
    return max(level, 1e-6 * float(u.std()))


def _roughness(u: Array) -> float:
    """The size of white noise with the same high differences. A few shocks do no harm."""
    order = min(8, u.shape[-1] // 2)
    sizes = np.abs(np.diff(u, order)) / math.sqrt(math.comb(2 * order, order))
    return float(np.sqrt(np.mean(sizes.clip(max=2.5 * np.quantile(sizes, 0.9)) ** 2)))


def spikes(u: Array) -> Mask:
    """The lone values of a trajectory that lie far from all their neighbours in space and time."""
    padded = np.pad(u, ((1, 1), (2, 2)), mode="reflect")
    beside = [padded[1:-1, k : k + u.shape[1]] for k in (0, 1, 3, 4)]
    low, high = reduce(np.minimum, beside), reduce(np.maximum, beside)
    jump = np.maximum(u - high, low - u)
    found = jump > np.maximum(1.3 * (high - low) + 5 * noise_level(u), 0.1 * u.std())
    found[:, [0, -1]] = False  # With neighbours on one side only, a slope would pass for a spike.
    found &= np.minimum(abs(u - padded[:-2, 2:-2]), abs(u - padded[2:, 2:-2])) > jump / 2
    bend = abs(u - (beside[1] + beside[2]) / 2)
    for j, i in np.argwhere(found):  # The noise may be larger here than elsewhere.
        around = bend[max(0, j - 2) : j + 3, max(0, i - 4) : i + 5]
        found[j, i] = jump[j, i] > 6 * np.median(around)
    return found


def has_one_shape(u: Array, noise: float) -> bool:
    """Whether all that changes is the size of one profile, as when a sine wave fades."""
    changes = u - u.mean(axis=0)
    gram = changes @ changes.T if len(u) < u.shape[1] else changes.T @ changes
    *_, second, first = np.sqrt(np.abs(np.linalg.eigvalsh(gram)))
    by_chance = noise * sum(map(math.sqrt, u.shape))  # the most that noise alone gives
    return bool(second < max(1.2 * by_chance, 1e-3 * first) < first)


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
    # Each spline coefficient has to explain more than noise would, as each Fourier mode has.
    s, pieces, price = np.linspace(0, 1, points), 1, SIGNAL * noise**2 / points
    best, least = u, price * points
    while pieces + 7 < points / 2 and price * (pieces + 7) < least:
        knots = np.pad(np.linspace(0, 1, pieces + 1), 7, mode="edge")
        fit = make_lsq_spline(s, u, knots, k=7, axis=1)(s)
        if (cost := np.mean((u - fit) ** 2) + price * (pieces + 7)) < least:
            best, least = fit, cost
        pieces = math.ceil(1.4 * pieces)
    return best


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
