"""Integrate a model from a state that the user gives."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from koopfind.errors import InputError, NumericalError
from koopfind.observations import Array, Grid
from koopfind.space.spectral import SpectralSolver
from koopfind.terms import Evaluator, Vocabulary

GROWTH_LIMIT = 1e30  # times the initial size
MAX_EVALUATIONS = 5_000_000
MAX_STEPS = 2**14  # between two times, for a field


def simulate(
    vocabulary: Vocabulary,
    terms: Sequence[sympy.Expr],
    coefficients: Array,
    grid: Grid | None,
    y0: Any,
    t: ArrayLike,
) -> Array:
    if hasattr(y0, "keys") and set(vocabulary.names) <= set(y0.keys()):  # a dict or a Series
        y0 = np.ravel([y0[name] for name in vocabulary.names])
    if np.asarray(t).dtype.kind not in "iuf":
        raise InputError("t must be numbers. For dates, count in the model's time_unit.")
    try:
        state, times = np.atleast_1d(np.asarray(y0, float)), np.asarray(t, float)
    except (TypeError, ValueError):
        raise InputError(f"y0 must give a number for each of {vocabulary.names}.") from None
    size = len(vocabulary.names) if grid is None else len(grid.x)
    if grid and grid.periodic and state.shape == (size + 1,):  # It holds both ends.
        fields = simulate(vocabulary, terms, coefficients, grid, state[:-1], t)
        return np.hstack([fields, fields[:, :1]])
    if state.shape != (size,):
        raise InputError(f"y0 must be {size} numbers, and its shape is {state.shape}.")
    if not np.isfinite(state).all():
        raise InputError("y0 holds a missing or infinite value.")
    if (
        times.ndim != 1
        or len(times) < 2
        or not np.isfinite(times).all()
        or min(np.diff(times)) <= 0
    ):
        raise InputError("t must be two or more finite times that increase.")
    if grid and not grid.periodic:
        raise InputError("Only a periodic field can be simulated: other boundaries are unknown.")
    with np.errstate(all="ignore"):
        if grid is None:
            return _ode(Evaluator.of(terms, vocabulary.symbols), coefficients, state, times)
        return _pde(
            SpectralSolver(terms, vocabulary.of_kind("state"), grid), coefficients[0], state, times
        )


def _blow_up(time: float) -> NumericalError:
    return NumericalError(
        f"The solution blows up, or leaves the domain of a term, near t = {time:.6g}. "
        "Try a shorter time, or a start closer to the measured states."
    )


def _ode(evaluator: Evaluator, coefficients: Array, state: Array, t: Array) -> Array:
    sizes = np.where(state != 0, np.abs(state), np.abs(coefficients @ evaluator(state)) * np.ptp(t))
    sizes[~(sizes > 0)] = np.abs(state).max() or 1.0
    calls = itertools.count()

    def rate(time: float, y: Array) -> Array:
        value = coefficients @ evaluator(y)
        if not (np.isfinite(value).all() and (np.abs(y) < GROWTH_LIMIT * sizes).all()):
            raise _blow_up(t[0] + time)
        if next(calls) > MAX_EVALUATIONS:
            raise NumericalError(f"The solver makes no headway near t = {t[0] + time:.6g}.")
        return value

    elapsed = t - t[0]
    result = solve_ivp(
        rate, (0, elapsed[-1]), state, "LSODA", elapsed, rtol=1e-10, atol=1e-13 * sizes
    )
    if not result.success:
        raise _blow_up(t[len(result.t) - 1])
    return result.y.T


def _pde(solver: SpectralSolver, xi: Array, state: Array, t: Array) -> Array:
    """Over each interval, double the steps until that no longer changes the field."""
    fields, steps = [state], 1
    for start, dt in zip(t, np.diff(t), strict=False):
        coarse, steps = np.full_like(state, np.nan), max(1, steps // 4)
        while True:
            fine = solver.advance(fields[-1][None], np.array([dt]), xi, steps)[0, 0]
            if np.abs(fine - coarse).max() <= 1e-6 * np.abs(fine).max() < np.inf:
                break
            if steps >= MAX_STEPS:
                raise _blow_up(start + dt)
            coarse, steps = fine, 2 * steps
        fields.append(fine)
    return np.array(fields)
