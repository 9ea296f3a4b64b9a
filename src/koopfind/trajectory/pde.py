"""The trajectory fit of a PDE: start at the weak form's answer, and refine it by simulation."""

from dataclasses import replace

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from koopfind.conclusion import Diagnosis, conclude
from koopfind.evidence.prior import timescales
from koopfind.model import Model
from koopfind.observations import Array, Grid
from koopfind.pipeline import Problem
from koopfind.shooting.calibrate import resolved
from koopfind.shooting.fit import NOISE_FLOOR, Guess
from koopfind.shooting.problem import Shooting
from koopfind.shooting.solvers import flow_of
from koopfind.shooting.unknowns import Unknowns
from koopfind.space.signal import highest_mode, smoothed
from koopfind.trajectory.search import Search
from koopfind.trajectory.starts import states_from
from koopfind.weak.form import WeakForm

# Limits on intervals × steps × points². The larger is about two seconds for each linearisation,
# which is worth it only if the weak form is in doubt.
ROUTINE_WORK, MAX_WORK = 2.5e6, 2e7


def fit_pde(problem: Problem) -> Model:
    """The weak form's answer stands where simulation does not apply or would take too long."""
    problem.progress("Fitting the weak form")
    weak, grid = WeakForm(problem), problem.observed.grid
    fallback = weak.model()
    if not (grid and grid.periodic):
        return fallback

    shooting = _shooting(weak, grid, MAX_WORK if fallback.warnings else ROUTINE_WORK)
    full, points, start = len(grid.x), shooting.y.shape[1], weak.ranked[0]
    states = smoothed(
        states_from(problem.reconstructed, problem.observed), grid.axes, weak.field_noise
    )
    states = _resampled(states, points)
    guess = Guess(start.support, start.beta, states, shooting.sensors.noise(0.1, states), 1)
    noise_gain = np.sqrt(full / points)
    steps = _steps_needed(shooting, guess, weak.field_noise / noise_gain)
    problem.progress("Fitting the simulated field")
    if not (steps and (fit := shooting.refit(replace(guess, steps=steps), 3))):
        return fallback
    search = Search(shooting, thorough=False)
    search.start(resolved(fit))
    model = _model_of(problem, search, noise_gain)
    assert model.trajectory
    denoised = problem.observed.with_values(_resampled(model.trajectory.values, full))
    return replace(model, trajectory=denoised)


def _model_of(problem: Problem, search: Search, noise_gain: float) -> Model:
    """`noise_gain` is how much noisier the measurements are than the data that was fitted."""
    fit, shooting = search.finish(), search.shooting
    data, noise = shooting.data, fit.guess.noise
    relative = fit.noise_sizes / data.spreads
    # The variance that model error builds up while a variable moves by its own spread.
    drift = (noise.kappa * relative) ** 2 * timescales(data.without_gaps()) / data.interval
    diagnosis = Diagnosis(
        residuals=fit.residuals,
        noise=noise_gain * fit.noise_sizes,
        unexplained=float(drift.max()),
        systematic=not noise.exact and drift.max() > (10 * NOISE_FLOOR) ** 2,
        converged=fit.promise < 1,
    )
    subsets = [found.subset for found in search.ranked] + search.dismissed
    model = conclude(problem, shooting.prior, subsets, diagnosis, "trajectory")
    return replace(model, trajectory=data.with_values(fit.stepped().states))


def _shooting(weak: WeakForm, grid: Grid, work: float) -> Shooting:
    """On the coarsest grid that holds the field, since the work grows as its square."""
    data, library, filled = weak.problem.observed, weak.problem.library, weak.data
    full, links = len(grid.x), len(data.values) - len(data.series)
    # There must be room for the modes that the visible ones excite: twice as many, better thrice.
    modes = highest_mode(filled.values, max(weak.field_noise, NOISE_FLOOR * filled.spreads[0]))
    least, ample = (min(full, next_fast_len(max(16, 2 * n * modes), real=True)) for n in (2, 3))
    if np.isnan(data.values).any():
        ample = full  # Only there are the gaps left out exactly, and not interpolated.
    points = ample if 4 * links * ample**2 < ROUTINE_WORK else least
    if points < full:
        grid = Grid(grid.x[0] + np.arange(points) * grid.dx * full / points, periodic=True)
        data = replace(filled.with_values(_resampled(filled.values, points)), grid=grid)
    flow, most = flow_of(library, grid, data.spreads), int(work / (links * points**2))
    unknowns = Unknowns(library, weak.prior)
    return Shooting(data, flow, unknowns, data.spreads, noise="even", max_steps=most)


def _steps_needed(shooting: Shooting, guess: Guess, noise: float) -> int | None:
    """The fewest steps whose error is lost in the noise. None if too many are needed."""
    steps, tolerance = 1, 0.03 * max(noise, 1e-3 * shooting.data.spreads[0])
    coarse = shooting.advance(guess, steps)
    while steps <= shooting.max_steps:
        fine = shooting.advance(guess, 2 * steps)
        if np.sqrt(np.mean((fine - coarse) ** 2)) < tolerance:
            return steps
        coarse, steps = fine, 2 * steps
    return None


def _resampled(u: Array, points: int) -> Array:
    """The same periodic field on another number of points."""
    return irfft(rfft(u, norm="forward"), points, norm="forward") if points != u.shape[1] else u
