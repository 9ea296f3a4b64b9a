"""What is believed about an equation before its data is fitted."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from koopfind.errors import InputError
from koopfind.observations import Array, Mask, Observations
from koopfind.terms import Library


@dataclass(frozen=True, eq=False)
class Prior:
    """Few terms, of low degree, each moving its variable about as fast as it is seen to move.

    The unknowns are the library's allowed coefficients, as one vector β. Each is measured in
    its own `unit`, which makes it free of the data's units and gives it a Cauchy prior.
    """

    allowed: Mask  # equation × term
    unit: Array
    cost: Array  # of including each unknown, as -2 log of its prior odds
    required: Mask

    @classmethod
    def of(cls, library: Library, data: Observations) -> Self:
        u = data.space.smoothed(data.values)  # Differentiated noise would pass for a term's size.
        with np.errstate(all="ignore"):
            values = library.evaluate(u, data.grid)
        for label, row in zip(library.labels, values, strict=True):
            if not np.isfinite(row).all():
                raise InputError(f"The term {label} is not finite at some of the measured values.")
        sizes = np.sqrt(np.mean(values.reshape(len(values), -1) ** 2, axis=1))
        unit = np.outer(
            np.hypot(data.means, data.spreads) / timescales(data),
            1 / np.where(sizes > 0, sizes, 1.0),
        )
        cost = np.where(library.required, 0.0, 3 * np.log(_peers(library)))
        allowed = library.allowed
        return cls(allowed, unit[allowed], cost[allowed], library.required[allowed])

    def restricted(self, keep: Mask) -> Self:
        return type(self)(self.mask(keep), self.unit[keep], self.cost[keep], self.required[keep])

    def penalty(self, support: Mask, beta: Array) -> float:
        """-2 log prior, less the Gaussian constant that the Laplace approximation cancels."""
        return float(
            np.sum(self.cost[support] + 2 * np.log1p(beta[support] ** 2) + np.log(np.pi / 2))
        )

    def ridge(self, beta: Array) -> Array:
        """The precision of a Gaussian that pulls on β as hard as the prior does."""
        return 2 / (1 + beta**2)

    def table(self, vector: Array) -> Array:
        """A vector of unknowns as equation × term, in the data's units."""
        table = np.zeros(self.allowed.shape)
        table[self.allowed] = vector * self.unit
        return table

    def mask(self, support: Mask) -> Mask:
        mask = np.zeros_like(self.allowed)
        mask[self.allowed] = support
        return mask


def timescales(data: Observations) -> Array:
    """How long each variable takes to change by its own spread.

    It is read at the shortest lag over which the change is large, where noise matters little.
    """
    spread, result = data.spreads, np.full(len(data.names), np.nan)
    lag, longest = 1, max(len(series.t) for series in data.series)
    while np.isnan(result).any():
        steps = np.concatenate([s.y[lag:] - s.y[:-lag] for s in data.series])
        change = np.sqrt(np.mean(steps.reshape(-1, len(spread)) ** 2, axis=0)) / spread
        elapsed = np.concatenate([s.t[lag:] - s.t[:-lag] for s in data.series]).mean()
        lag *= 2
        ready = np.isnan(result) & ((change > 0.7) | (lag >= longest))
        result[ready] = elapsed / change[ready].clip(min=1e-3)
    return result


def _peers(library: Library) -> Array:
    """For each term of each equation, how many of its candidates are at least as plain.

    Plain means of low degree. A rate most often depends on its own variable, so a term that
    holds it competes only with others that do.
    """
    symbols = library.vocabulary.symbols[: len(library.allowed)]
    own = np.array([[term.has(s) for term in library.terms] for s in symbols])
    own &= not library.vocabulary.axes
    degrees = library.degrees.clip(min=1)
    plainer = (degrees[:, None] <= degrees).astype(float)
    return np.where(own, (library.allowed & own) @ plainer, library.allowed @ plainer).clip(min=1)
