"""What a field's own values say about its noise and its faults. A field is time × space."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from scipy.fft import irfft, rfft
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

from koopfind.arrays import Array, Mask
from koopfind.space.axis import SPLINE_DEGREE, Axis

SIGNAL = 3.0  # a mode carries signal if its energy is this many times the noise's
CHANCE = 12.0  # or, averaged over n lines, this over n: noise alone reaches that once in 10⁵
DIFFERENCE = 8  # the order of the differences in which a smooth field vanishes
ENOUGH = 200  # values, to estimate a noise level to about a tenth
SAMPLE = 200_000  # values, beyond which an estimate gains nothing
WIDE = 48  # points, of which every second one still resolves a field
SHARED = 1.1, 3.0  # by how much noise shared between neighbours can hide, at least and at most
STRONGEST = 2  # waves in a spectrum that may be a source's
FLOOR = 1e-6  # no field is taken to be more exact than this share of its spread


def lines(u: Array, axis: int) -> Array:
    """Line × point: the field along one axis, at evenly chosen places on the others."""
    rows = np.moveaxis(u, axis, -1).reshape(-1, u.shape[axis])
    count = min(len(rows), max(ENOUGH, SAMPLE // u.shape[axis]))
    return rows[np.linspace(0, len(rows) - 1, count).round().astype(int)]


def noise_level(u: Array) -> float:
    """From high differences in space, in which a smooth field vanishes. Gaps are left out."""
    level = min(_noise_along(u, axis) for axis in range(1, u.ndim))
    if np.isinf(level):  # No two neighbours were measured together.
        level = roughness(lines(u, 0))
    return max(level if np.isfinite(level) else 0.0, FLOOR * float(np.nanstd(lines(u, -1))))


def _noise_along(u: Array, axis: int) -> float:
    """Noise that is shared with the next point, as in an image, hides from the differences.

    It shows between every second point. So can the field itself, so that estimate is bounded.
    """
    level = roughness(lines(u, axis))
    if u.shape[axis] >= WIDE and len(u) > 2:
        quick = np.diff(u, 2, axis=0) / math.sqrt(6)  # the same noise, without a slow field
        wider = min(roughness(lines(v, axis)[:, ::2]) for v in (u, quick))
        level = min(wider, SHARED[1] * level) if SHARED[0] * level < wider < np.inf else level
    return level


def roughness(rows: Array) -> float:
    """The size of white noise with the same high differences. A few shocks do no harm."""
    for order in range(min(DIFFERENCE, rows.shape[-1] // 2), 0, -1):
        sizes = np.abs(np.diff(rows, order)) / math.sqrt(math.comb(2 * order, order))
        whole = sizes[~np.isnan(sizes)]
        if len(whole) >= min(ENOUGH, sizes.size / 4):
            return float(np.sqrt(np.mean(whole.clip(max=2.5 * np.quantile(whole, 0.9)) ** 2)))
    return np.inf


def spikes(u: Array) -> Mask:
    """The lone values that lie far from all their neighbours in space and time."""
    noise = noise_level(u)
    return reduce(np.logical_and, (_spikes_along(u, axis, noise) for axis in range(1, u.ndim)))


def _spikes_along(field: Array, axis: int, noise: float) -> Mask:
    u = np.moveaxis(field, axis, 1)
    padded = np.pad(u, [(1, 1), (2, 2)] + [(0, 0)] * (u.ndim - 2), mode="reflect")
    beside = [padded[1:-1, k : k + u.shape[1]] for k in (0, 1, 3, 4)]
    low, high = reduce(np.minimum, beside), reduce(np.maximum, beside)
    jump = np.maximum(u - high, low - u)
    # A cusp stands out by its neighbours' range, and noise by five times its level.
    found = jump > np.maximum(1.3 * (high - low) + 5 * noise, 0.1 * u.std())
    found[:, [0, -1]] = False  # With neighbours on one side only, a slope would pass for a spike.
    found &= np.minimum(abs(u - padded[:-2, 2:-2]), abs(u - padded[2:, 2:-2])) > jump / 2
    bend = abs(u - (beside[1] + beside[2]) / 2)
    for j, i, *rest in np.argwhere(found):  # The noise may be larger here than elsewhere.
        around = bend[max(0, j - 2) : j + 3, max(0, i - 4) : i + 5, *rest]
        found[j, i, *rest] = jump[j, i, *rest] > 6 * np.median(around)
    return np.moveaxis(found, 1, axis)


def has_one_shape(u: Array, noise: float) -> bool:
    """Whether all that changes is the size of one profile, as when a sine wave fades."""
    changes = u - u.mean(axis=0)
    gram = changes @ changes.T if len(u) < u.shape[1] else changes.T @ changes
    *_, second, first = np.sqrt(np.abs(np.linalg.eigvalsh(gram)))
    by_chance = noise * sum(map(math.sqrt, u.shape))  # the most that noise alone gives
    return bool(second < max(1.2 * by_chance, 1e-3 * first) < first)


def highest_mode(u: Array, noise: float, axis: int = -1) -> int:
    """The last Fourier mode along a periodic axis that stands above the noise."""
    rows = lines(u, axis)
    energy = np.mean(np.abs(rfft(rows, norm="ortho")) ** 2, axis=0)
    bar = max(_signal(u), CHANCE / len(rows)) * noise**2
    return int(np.flatnonzero(energy > bar).max(initial=1))


def wavenumbers(u: Array, axis: Axis, at: int) -> Array:
    """To draw a term's from: all that the field shows along one axis, and as often the strongest.

    A source shows as a peak in the changes, or at the end. A varying coefficient need not.
    """
    strongest = []
    for rows in (lines(np.diff(u, axis=0), at), lines(u[-1:], at)):
        power = np.mean(np.abs(rfft(rows - rows.mean(axis=1)[:, None], 2 * len(axis))) ** 2, axis=0)
        strongest += (1 + np.argsort(-power[1:])[:STRONGEST]).tolist()
    shown = np.arange(1, 2 * highest_mode(u, noise_level(u), at) + 1)
    halves = np.append(shown, np.resize(strongest, max(len(shown), len(strongest))))
    return halves * np.pi / (len(axis) * axis.step)


def smoother(u: Array, axes: Sequence[Axis], noise: float) -> Callable[[Array], Array]:
    """A linear filter that takes out the fine scales at which this field holds only noise."""
    sizes = [
        highest_mode(u, noise, at)
        if axis.periodic
        else _pieces(lines(u, at), _signal(u) * noise**2)
        for at, axis in enumerate(axes, start=1)
    ]

    def smoothed(v: Array) -> Array:
        for at, (axis, size) in enumerate(zip(axes, sizes, strict=True), start=1):
            rows = np.moveaxis(v, at, -1)
            if axis.periodic:
                rows = irfft(rfft(rows)[..., : size + 1], len(axis))
            elif size:
                rows = _spline_fit(rows.reshape(-1, len(axis)), size).reshape(rows.shape)
            v = np.moveaxis(rows, -1, at)
        return np.ascontiguousarray(v)

    return smoothed


def _signal(u: Array) -> float:
    """Along one axis of several, a mode's energy is diluted by the others' empty modes."""
    return 1 + (SIGNAL - 1) / 4 ** (u.ndim - 2)


def _pieces(rows: Array, energy: float) -> int:
    """Of the spline in which each coefficient explains more than `energy`. None may be best."""
    points, pieces = rows.shape[1], 1
    best, least, price = 0, energy, energy / points
    while (size := pieces + SPLINE_DEGREE) < points / 2 and price * size < least:
        if (cost := np.mean((rows - _spline_fit(rows, pieces)) ** 2) + price * size) < least:
            best, least = pieces, cost
        pieces = math.ceil(math.sqrt(2) * pieces)
    return best


def _spline_fit(rows: Array, pieces: int) -> Array:
    knots = np.pad(np.linspace(0, 1, pieces + 1), SPLINE_DEGREE, mode="edge")
    basis = BSpline.design_matrix(np.linspace(0, 1, rows.shape[1]), knots, SPLINE_DEGREE)
    gram = basis.T @ basis
    bands = [np.pad(gram.diagonal(k), (0, k)) for k in range(SPLINE_DEGREE + 1)]
    return (basis @ solveh_banded(np.array(bands), basis.T @ rows.T, lower=True)).T
