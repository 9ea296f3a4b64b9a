"""Fit given equations of fields: from the weak form, and by shooting where that is affordable."""

from dataclasses import dataclass, replace

import numpy as np

from koopfind.errors import InputError
from koopfind.fitting.identifiability import UNDETERMINED
from koopfind.fitting.optimum import BREADTH, Optimum
from koopfind.model import Model
from koopfind.pipeline import Problem
from koopfind.trajectory.pde import MAX_WORK, Simulation, judged, mended
from koopfind.weak.form import WeakForm


@dataclass(eq=False)
class FieldOptimum(Optimum):
    """The weak form has found the basin, so one start is enough."""

    def __post_init__(self) -> None:
        self.hold = self.hold or "smooth"
        super().__post_init__()
        _check(self.problem)
        self.problem.progress("Fitting the weak form")
        self.weak = WeakForm(self.problem)
        self.usual = self.weak.constants.usual if self.weak.coordinates.size else np.zeros(0)

    def run(self) -> None:
        simulation = Simulation(self.weak, MAX_WORK, self.noise, self.hold, coarse=False)
        if self.problem.observed.space.closed and (start := simulation.start()):
            self.problem.progress("Fitting the simulated field")
            shooting, guess = start
            flat = replace(shooting.unknowns.coefficients, breadth=BREADTH)
            unknowns = replace(shooting.unknowns, coefficients=flat)
            self._settle(replace(shooting, unknowns=unknowns), guess)
            if self.fits:
                super().run()

    def _search(self) -> None:
        pass

    def without_shooting(self, typed: tuple[str, ...]) -> Model:
        if any(constant.per_run for constant in self.problem.library.constants):
            raise InputError(
                "per_run needs a field that is small enough to be fitted by simulation, and whose "
                "edges are known. Fit each run by itself."
            )
        weak = mended(self.weak)
        model = replace(weak.model(), method="fit", typed=typed, rivals=(), pareto=())
        sizes = zip(model.constants.items(), self.usual, strict=True)
        loose = [
            n
            for (n, c), size in sizes
            if c.stderr > UNDETERMINED * np.maximum(np.abs(c.value), size)
        ]
        constants = {
            n: replace(c, stderr=np.inf) if n in loose else c for n, c in model.constants.items()
        }
        warnings = [
            w.replace("No sparse model explains", "These equations do not explain")
            for w in model.warnings
        ]
        warnings += [f"The data does not determine {', '.join(loose)}."] * bool(loose)
        return judged(replace(model, constants=constants, warnings=tuple(warnings)), weak)


def _check(problem: Problem) -> None:
    library, data = problem.library, problem.observed
    if library.outputs or library.initial:
        raise InputError(
            "A field takes neither initial nor an equation without a rate: its first state is "
            "fitted to the data."
        )
    if hidden := [name for name in library.vocabulary.names if name not in data.names]:
        raise InputError(f"The field {hidden[0]!r} has an equation, so it must be in the data.")
