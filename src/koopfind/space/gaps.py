"""Missing values: narrow gaps that their neighbours bridge, and holes that they do not."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse
from scipy.interpolate import Akima1DInterpolator

from koopfind.arrays import Array, Indices, Mask
from koopfind.space.axis import Axis
from koopfind.space.signal import lines, noise_level

# Which of the nearest measured neighbours a polynomial passes through: before (-) and after (+).
STENCILS = ((-2, -1, 1, 2), (-1, 1), (-1,), (1,))
BIAS = 10.0  # an error of shape counts this many times an error of noise, which averages out
REACH = 3.0, 0.02  # a bridge may err by this many noise levels, plus this share of the spread
RARE = 1e-3  # a block of gaps is a hole if scattered ones would form it less often than this
MAX_LAG = 3  # steps between the neighbours from which the smoothness may be judged
BLURS = (2, 1, 1, 0.7, 0.7)  # in steps: the narrow ones join a hole smoothly to its rim
LONG = 5.0  # a gap in time of this many of a variable's own usual intervals is a hole


class Gaps:
    """Those of one variable at a single point, which only its other times can bridge."""

    def __init__(self, u: Array, t: Array) -> None:
        self.u, self.t, self.missing = u, t, np.isnan(u)

    def filled(self, u: Array) -> Array:
        """Values of the same shape, with the gaps bridged from the other ones."""
        known = self.t[~self.missing]
        if not 1 < len(known) < len(u):
            return u
        through = Akima1DInterpolator(known, u[~self.missing], method="makima")
        return np.where(self.missing, through(self.t.clip(known[0], known[-1])), u)

    @cached_property
    def holes(self) -> Mask:
        """The gaps whose filled values cannot be trusted, and must stay out of every fit."""
        known = self.t[~self.missing]
        if len(known) < 2:
            return self.missing
        widths = np.diff(known, prepend=-np.inf, append=np.inf)[np.searchsorted(known, self.t)]
        return self.missing & (widths > LONG * np.median(np.diff(known)))


class FieldGaps(Gaps):
    """Each gap as a weighted sum of measured values, along whichever axes predict it best.

    The weights are fixed, so noise can be passed through them to see what it does.
    """

    def __init__(self, u: Array, t: Array, axes: Sequence[Axis]) -> None:
        super().__init__(u, t)
        self.axes, self.index = axes, np.flatnonzero(self.missing)

    def filled(self, u: Array) -> Array:
        if not len(self.index) or self.missing.all():
            return u
        measured = np.where(self.missing, 0, u - (mean := u[~self.missing].mean()))
        result = u.copy(order="C")
        result.flat[self.index] = mean + self._bridge[0] @ measured.ravel()
        modes = ["nearest", *("wrap" if axis.periodic else "nearest" for axis in self.axes)]
        # A hole's lines disagree, and their jumps would pass for fine scales of the field.
        for width in BLURS if self.holes.any() else ():
            blurred = ndimage.gaussian_filter(result, [0, *[width] * len(self.axes)], mode=modes)
            result[self.holes] = blurred[self.holes]
        return result

    @cached_property
    def holes(self) -> Mask:
        if not len(self.index) or self.missing.all():
            return self.missing
        # The share of scattered gaps, judged where they cannot be part of a block.
        lone = self.missing & ~self._blocks(3)
        scattered, side = lone.sum() / (lone.sum() + np.sum(~self.missing)), 3
        while side**self.u.ndim * scattered ** (side**self.u.ndim) > RARE:
            side += 1
        holes = self._blocks(side)
        tolerance = REACH[0] * self._noise + REACH[1] * np.nanstd(self.u)
        holes.flat[self.index] |= self._bridge[1] > tolerance**2
        return holes

    def _blocks(self, side: int) -> Mask:
        return np.ascontiguousarray(ndimage.grey_opening(self.missing, size=side))

    @cached_property
    def _noise(self) -> float:
        return noise_level(self.u) or 1.0

    @cached_property
    def _bridge(self) -> tuple[sparse.csr_array, Array]:
        """The weights, gap × value, and the expected squared error of each gap."""
        shape = len(self.index), self.u.size
        total, trust, least = sparse.csr_array(shape), np.zeros(shape[0]), np.full(shape[0], np.inf)
        for axis in range(len(self.t) == 1, self.u.ndim):
            for columns, weights, error in self._along(axis):
                # Squared, so that a clearly better estimate is not diluted by the others.
                share = (self._noise**2 / error) ** 2
                starts = np.arange(shape[0] + 1) * len(columns)
                entries = (weights * share).T.ravel(), columns.T.ravel(), starts
                total = total + sparse.csr_array(entries, shape)
                trust, least = trust + share, np.minimum(least, error)
        return sparse.diags_array(1 / np.where(trust > 0, trust, 1)) @ total, least

    def _along(self, axis: int) -> Iterator[tuple[Indices, Array, Array]]:
        """For each stencil: the neighbours, their weights, and the error, infinite if one lacks."""
        count, wraps = self.u.shape[axis], axis > 0 and self.axes[axis - 1].periodic
        stride = math.prod(self.u.shape[axis + 1 :])
        here = self.index // stride % count
        start = self.index - here * stride
        flat = np.moveaxis(np.arange(self.u.size).reshape(self.u.shape), axis, -1).ravel()
        place = np.empty_like(flat)
        place[flat] = np.arange(len(flat))  # of each value, when the lines are laid end to end
        seen, gap = np.flatnonzero(~self.missing.ravel()[flat]), place[self.index]
        first, after, last = np.searchsorted(seen, [gap - here, gap, gap - here + count])
        for stencil in STENCILS:
            rank = after + np.array([k - (k > 0) for k in stencil])[:, None] - first
            turns, rank = np.divmod(rank, np.maximum(last - first, 1))
            exists = (last - first >= len(stencil)) & (wraps | (turns == 0).all(axis=0))
            there = seen[(first + rank).clip(max=len(seen) - 1)] % count
            offsets = (there + turns * count - here).astype(float)
            if axis == 0:
                offsets = (self.t[there] - self.t[here]) / np.median(np.diff(self.t))
            offsets = np.where(exists, offsets, np.array(stencil)[:, None])
            weights = _lagrange(offsets)
            remainder = offsets.prod(axis=0) ** 2 * self._bend(axis, len(stencil))
            error = self._noise**2 * np.sum(weights**2, axis=0) + BIAS * remainder
            yield start + there * stride, weights, np.where(exists, error, np.inf)

    def _bend(self, axis: int, order: int) -> float:
        """The mean square of the clean field's Taylor coefficient, in steps along the axis."""
        noise = math.comb(2 * order, order) * self._noise**2
        for lag in range(1, MAX_LAG + 1):  # Every second sensor may be dead.
            rows = lines(self.u, axis)
            for _ in range(order):
                rows = rows[:, lag:] - rows[:, :-lag]
            if len(squares := rows[~np.isnan(rows)] ** 2):
                break
        else:
            return float(np.nanvar(self.u))
        hidden = noise / math.sqrt(len(squares))  # So much could be there without showing.
        return max(squares.mean() - noise, hidden) / (math.factorial(order) * lag**order) ** 2


def _lagrange(offsets: Array) -> Array:
    """The weights that give, at zero, the polynomial through values at the offsets."""
    weights = np.ones_like(offsets)
    for i, j in np.argwhere(~np.eye(len(offsets), dtype=bool)):
        weights[i] *= offsets[j] / (offsets[j] - offsets[i])
    return weights
