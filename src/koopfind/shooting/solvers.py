"""The integrators that suit a library: those of an ODE, or those of its field."""

import numpy as np

from koopfind.arrays import Array
from koopfind.errors import InputError
from koopfind.shooting.drive import Drive
from koopfind.shooting.flows import Framed, OdeFlow
from koopfind.shooting.simulate import run_ode
from koopfind.space.field_flow import FieldFlow
from koopfind.space.flow import Flow, Setting
from koopfind.space.grid import Grid
from koopfind.space.point import Space
from koopfind.space.spectral import SpectralSolver
from koopfind.terms import Library

MAX_STEPS = 2**14  # between two times, for a field


def flow_of(library: Library, space: Space, scales: Array) -> Flow:
    """For multiple shooting. `scales` are those of the states and then of the outputs."""
    if isinstance(space, Grid):
        return FieldFlow(_solver(library, space))
    scales = scales[: len(library.vocabulary.states)]
    flow = OdeFlow(library, scales)
    return Framed(flow, library, scales) if library.outputs or library.initial else flow


def run_free(
    library: Library,
    space: Space,
    setting: Setting,
    drive: Drive,
    state: Array,
    t: Array,
    scales: Array,
) -> Array:
    """The states and then the outputs at times `t`, which are NaN from where they blow up."""
    with np.errstate(all="ignore"):
        if isinstance(space, Grid):
            return _run_field(_solver(library, space), setting.xi[0], state, t)
        path = run_ode(library, setting, drive, state, t, scales[: len(state)])
        given = np.vstack([drive(t), setting.constants[:, :1].repeat(len(t), axis=1)])
        return np.hstack([path, library.output_evaluator(path.T, given).T])


def _solver(library: Library, grid: Grid) -> SpectralSolver:
    if not grid.periodic:
        raise InputError("Only a periodic field can be simulated: other boundaries are unknown.")
    return SpectralSolver(library.terms, library.vocabulary.of_kind("state"), grid)


def _run_field(solver: SpectralSolver, xi: Array, state: Array, t: Array) -> Array:
    """Over each interval, double the steps until that no longer changes the field."""
    fields, steps = np.full((len(t), len(state)), np.nan), 1
    fields[0] = state
    for row, dt in enumerate(np.diff(t)):
        coarse, steps = np.full_like(state, np.nan), max(1, steps // 4)
        while True:
            fine = solver.advance(fields[row][None], np.array([dt]), xi, steps)[0, 0]
            if np.abs(fine - coarse).max() <= 1e-6 * np.abs(fine).max() < np.inf:
                break
            if steps >= MAX_STEPS:
                return fields
            coarse, steps = fine, 2 * steps
        fields[row + 1] = fine
    return fields
