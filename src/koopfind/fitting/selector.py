"""`koopfind.fit` as a study's selector, for systems that give it their equations."""

from koopfind.errors import InputError
from koopfind.evidence.noise import Kind
from koopfind.fitting.given import fit_given
from koopfind.model import Model
from koopfind.pipeline import Problem, Selector


class Fit(Selector):
    noise: Kind = "auto"

    def __call__(self, problem: Problem) -> Model:
        if problem.library.allowed.any():
            raise InputError(
                "selector=fit needs a system with constants, as in system=textbook/..."
            )
        return fit_given(problem, (), None, self.noise, None)
