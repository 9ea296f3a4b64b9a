"""The trajectory fit: which sparse equation, when integrated, best explains the measurements?"""

import numpy as np

from koopfind.model import Model
from koopfind.pipeline import Problem, Selector
from koopfind.trajectory.ode import fit_ode
from koopfind.trajectory.pde import fit_pde

__all__ = ["Trajectory"]


class Trajectory(Selector):
    """The terms with the best Bayesian evidence. docs/trajectory-fit.md has the method."""

    def __call__(self, problem: Problem) -> Model:
        with np.errstate(all="ignore"):  # Many a candidate blows up, and is rejected for it.
            return fit_pde(problem) if problem.observed.grid else fit_ode(problem)
