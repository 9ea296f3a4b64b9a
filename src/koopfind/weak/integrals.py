"""The rows of the weak form: changes over each interval, and the terms' integrals over it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.fft import dst
from scipy.interpolate import make_interp_spline

from koopfind.errors import NumericalError
from koopfind.observations import Array, Observations, curve
from koopfind.space.projection import choose_tests, project_terms
from koopfind.space.signal import noise_level, smoothed
from koopfind.terms import Library


@dataclass(frozen=True)
class Rows:
    """All after a sine transform in time, which makes differenced white noise independent again.

    A channel is a variable, or a test function of a field.
    """

    gain: Array  # frequency × 1: the variance of that noise, per unit of measurement noise
    changes: Array  # frequency × channel
    integrals: Array  # frequency × term × channel, where an ODE's channels share one column
    doubts: Array  # like `integrals`: what a coarser quadrature gives differently
    jitter: Array  # like `integrals`: what noise like the field's own does to them
    change_jitter: Array  # and what the same noise does to the changes

    @classmethod
    def of(cls, data: Observations, reconstructed: Observations, library: Library) -> Self:
        """The changes are the measured ones. The terms follow the reconstruction."""
        with np.errstate(all="ignore"):
            parts = list(_by_series(data, reconstructed, library))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def combine(self, integrals: Array, coefficients: Array) -> Array:
        """The changes that equation × term coefficients predict."""
        return (coefficients @ integrals).reshape(self.changes.shape)


def _by_series(data: Observations, dense: Observations, library: Library) -> Iterator[list[Array]]:
    if grid := data.grid:
        tests = choose_tests(data.values, grid, noise_level(data.values))
        noise, rng = noise_level(dense.values), np.random.default_rng(0)
    for seen, series in zip(data.series, dense.series, strict=True):
        covered = seen.t <= series.t[-1] + 1e-6 * data.interval
        t, y = seen.t[covered], seen.y[covered]
        if len(t) < 2:
            continue
        if grid:
            clean = smoothed(series.y, grid.axes, noise)
            noisy = rng.normal(clean, noise)
            terms, with_noise, without = (
                project_terms(library, u, grid, noise, tests) for u in (series.y, noisy, clean)
            )
            y, jitter = y @ tests.T, with_noise - without
            shake = make_interp_spline(series.t, (noisy - clean) @ tests.T, k=1)(t)
        else:
            terms = library.evaluate(series.y)[:, :, None]
            jitter, shake = np.zeros_like(terms), np.zeros_like(y)
        if not np.isfinite(terms + jitter).all():
            raise NumericalError("A term is not finite on the reconstructed data.")
        fine, coarse, shaken = (
            np.diff(curve(series.t, values.swapaxes(0, 1), rough).antiderivative()(t), axis=0)
            for values, rough in ((terms, False), (terms, True), (jitter, False))
        )
        gain = 2 - 2 * np.cos(np.pi * np.arange(1, len(t))[:, None] / len(t))
        arrays = np.diff(y, axis=0), fine, coarse - fine, shaken, np.diff(shake, axis=0)
        yield [gain, *(dst(array, 1, axis=0, norm="ortho") for array in arrays)]
