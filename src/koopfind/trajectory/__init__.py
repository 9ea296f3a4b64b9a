"""The trajectory fit: which sparse equation, when integrated, best explains the measurements?"""

import numpy as np

from koopfind.evidence.noise import Kind
from koopfind.model import Model
from koopfind.pipeline import Order, Problem, Selector
from koopfind.shooting.drive import Hold
from koopfind.shooting.states import Slopes
from koopfind.trajectory.ode import Discovery
from koopfind.trajectory.outcome import discovered
from koopfind.trajectory.pde import discover_pde
from koopfind.trajectory.record import Record

__all__ = ["Trajectory"]


class Trajectory(Selector):
    """The terms with the best Bayesian evidence. docs/trajectory-fit.md has the method.

    By default it keeps to the problem's library, as a study's other selectors do.
    """

    order: Order | dict[str, Order] | None = 1  # None, or a variable left out, is chosen
    shapes: bool = False
    noise: Kind = "auto"
    hold: Hold | None = None
    slopes: Slopes = "spline"  # the first guess of an ODE's unmeasured rates

    def __call__(self, problem: Problem) -> Model:
        problem, orders = problem.at_order(self.order)
        with np.errstate(all="ignore"):  # Many a candidate blows up, and is rejected for it.
            if problem.observed.grid:
                return discover_pde(problem, orders, self.shapes, self.noise, self.hold)
            record = Record.of(problem.observed, self.noise)
            discovery = Discovery(
                problem, record, self.noise, self.hold, orders, self.shapes, self.slopes
            )
            discovery.run()
            return discovered(discovery)
