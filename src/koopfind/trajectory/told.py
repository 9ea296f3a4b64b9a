"""The trajectory fit when it is told the true terms: the least error that a search could reach."""

from dataclasses import replace

from koopfind.model import Model
from koopfind.observations import Array
from koopfind.pipeline import OracleSelector, Problem
from koopfind.trajectory import Trajectory


class Told(OracleSelector):
    def __call__(self, problem: Problem, truth: Array) -> Model:
        library = replace(problem.library, allowed=truth != 0, required=truth != 0, recipe=None)
        return Trajectory()(replace(problem, library=library))
