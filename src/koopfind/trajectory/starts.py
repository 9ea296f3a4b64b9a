"""Starting points for the search of an ODE."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from koopfind.evidence.prior import timescales
from koopfind.observations import Array, Mask, Observations, curve
from koopfind.terms import Library
from koopfind.trajectory.calibrate import resolved
from koopfind.trajectory.noise import Noise
from koopfind.trajectory.shooting import Fit, Guess, Shooting

# The highest degree, the stages of κ and the ridge of each start, in the order tried.
SCHEDULE = (
    (2, (3, 1), 1e-3),
    (np.inf, (3, 1), 1e-3),
    (1, (3, 1), 1e-3),
    (2, (10, 3, 1, 0.3), 0.1),
    (np.inf, (10, 3, 1, 0.3), 0.1),
    (2, (1,), 1e-5),
    (np.inf, (1,), 1e-5),
)


def states_from(reconstructed: Observations, data: Observations) -> Array:
    """The reconstruction at the measured times, or the measurement where it does not reach."""
    parts = []
    for series, dense in zip(data.without_gaps().series, reconstructed.series, strict=True):
        states = make_interp_spline(dense.t, dense.y, k=1)(series.t)
        parts.append(np.where((series.t <= dense.t[-1])[:, None], states, series.y))
    return np.concatenate(parts)


def dense_starts(
    shooting: Shooting, library: Library, reconstructed: Observations
) -> Iterator[Fit]:
    """Ridge fits to the reconstruction with every term up to some degree, refitted by shooting.

    A model with many terms bends to the data from a poor start, where a sparse one gets stuck.
    """
    prior, data = shooting.prior, shooting.data
    terms, rates = _slopes(library, reconstructed, data)
    states = states_from(reconstructed, data)
    pace = data.interval / timescales(data.without_gaps()).min()
    looseness = min(1.0, 2 * pace)  # Model error adds up, so short intervals get less of it.
    degrees = np.broadcast_to(library.degrees, prior.allowed.shape)[prior.allowed]
    for degree, kappas, ridge in SCHEDULE:
        support = (degrees <= degree) | prior.required
        first, *later = (kappa * looseness for kappa in kappas)
        beta = _ridge_fit(shooting, support, terms, rates, ridge)
        noise = Noise(first, np.ones(len(data.names)))
        guess = Guess(support, beta, states, noise, steps=int(np.ceil(4 * pace)))
        if fit := _tightened(shooting, guess, later):
            yield fit


def _tightened(shooting: Shooting, guess: Guess, kappas: list[float]) -> Fit | None:
    """Refit at each κ in turn. A guess that cannot be integrated is first shrunk until it can."""
    shrunk = (replace(guess, beta=share * guess.beta) for share in (1, 0.3, 0))
    fit = next(filter(None, (shooting.refit(start, 10) for start in shrunk)), None)
    for kappa in kappas:
        if fit:
            fit = resolved(fit)
            stricter = replace(fit.guess, noise=replace(guess.noise, kappa=kappa))
            fit = shooting.refit(stricter, 10) or fit
    return fit


def _slopes(
    library: Library, reconstructed: Observations, data: Observations
) -> tuple[Array, Array]:
    """The terms and the rates, averaged over fifths of the data's intervals."""
    terms, rates = [], []
    for series, dense in zip(data.series, reconstructed.series, strict=True):
        t = np.interp(np.arange(5 * len(series.t) - 4) / 5, np.arange(len(series.t)), series.t)
        t = t[t <= dense.t[-1]]
        y = curve(dense.t, dense.y, rough=True)(t)
        values = library.evaluate(y).T
        terms.append((values[1:] + values[:-1]) / 2)
        rates.append(np.diff(y, axis=0) / np.diff(t)[:, None] - terms[-1] @ library.known.T)
    finite = np.isfinite(np.vstack(terms)).all(axis=1)
    return np.vstack(terms)[finite], np.vstack(rates)[finite]


def _ridge_fit(
    shooting: Shooting, support: Mask, terms: Array, rates: Array, ridge: float
) -> Array:
    prior = shooting.prior
    equation, term = np.nonzero(prior.allowed)
    beta = np.zeros(len(support))
    for row in np.unique(equation[support]):
        used = support & (equation == row)
        design = terms[:, term[used]] * prior.unit[used]
        gram = design.T @ design
        gram += ridge * (np.median(gram.diagonal()) or 1.0) * np.eye(len(gram))
        beta[used] = np.linalg.solve(gram, design.T @ rates[:, row])
    return beta
