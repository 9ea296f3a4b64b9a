"""The weak form: a regression on integrals of the equation."""

from dataclasses import replace

from koopfind.model import Model
from koopfind.pipeline import Order, Problem, Selector
from koopfind.weak.joins import join_notes
from koopfind.weak.stages import staged

__all__ = ["Weak"]


class Weak(Selector):
    """The subset with the best evidence in the weak form. Fast, but it needs smooth sampling.

    By default it keeps to the problem's library, as a study's other selectors do.
    """

    order: Order | dict[str, Order] | None = 1  # None, or a variable left out, is chosen
    shapes: bool = False

    def __call__(self, problem: Problem) -> Model:
        weak = staged(*problem.at_order(self.order), self.shapes)
        return replace(weak.model(), notes=join_notes(problem.observed.space, weak.data.space))
