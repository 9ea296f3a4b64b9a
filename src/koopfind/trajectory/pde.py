"""The trajectory fit of a PDE: start at the weak form's answer, and refine it by simulation."""

from dataclasses import replace

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from koopfind.model import Model
from koopfind.observations import Array, Grid
from koopfind.pipeline import Problem
from koopfind.space.signal import highest_mode, smoothed
from koopfind.space.spectral import SpectralSolver
from koopfind.trajectory.calibrate import resolved
from koopfind.trajectory.flows import FieldFlow
from koopfind.trajectory.noise import Noise
from koopfind.trajectory.outcome import model_of
from koopfind.trajectory.search import Search
from koopfind.trajectory.shooting import NOISE_FLOOR, Guess, Shooting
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
    guess = Guess(start.support, start.beta, _resampled(states, points), Noise(0.1, np.ones(1)), 1)
    noise_gain = np.sqrt(full / points)
    steps = _steps_needed(shooting, guess, weak.field_noise / noise_gain)
    problem.progress("Fitting the simulated field")
    if not (steps and (fit := shooting.refit(replace(guess, steps=steps), 3))):
        return fallback
    search = Search(shooting, thorough=False)
    search.start(resolved(fit))
    model = model_of(problem, search, agreed=True, noise_gain=noise_gain)
    assert model.trajectory
    denoised = problem.observed.with_values(_resampled(model.trajectory.values, full))
    return replace(model, trajectory=denoised)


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
    flow = FieldFlow(SpectralSolver(library.terms, library.vocabulary.of_kind("state"), grid))
    return Shooting(data, flow, weak.prior, library.known, int(work / (links * points**2)))


def _steps_needed(shooting: Shooting, guess: Guess, noise: float) -> int | None:
    """The fewest steps whose error is lost in the noise. None if too many are needed."""
    x, xi = guess.states[shooting.start], shooting.coefficients(guess.beta)
    steps, tolerance = 1, 0.03 * max(noise, 1e-3 * shooting.data.spreads[0])
    coarse = shooting.flow.advance(x, shooting.dt, xi, steps)
    while steps <= shooting.max_steps:
        fine = shooting.flow.advance(x, shooting.dt, xi, 2 * steps)
        if np.sqrt(np.mean((fine - coarse) ** 2)) < tolerance:
            return steps
        coarse, steps = fine, 2 * steps
    return None


def _resampled(u: Array, points: int) -> Array:
    """The same periodic field on another number of points."""
    return irfft(rfft(u, norm="forward"), points, norm="forward") if points != u.shape[1] else u
