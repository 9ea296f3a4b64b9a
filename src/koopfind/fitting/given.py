"""Fit given equations, and turn the result into a model."""

from dataclasses import replace
from typing import Any

import numpy as np

from koopfind.conclusion import RULED_OUT
from koopfind.errors import InputError
from koopfind.evidence.noise import Kind
from koopfind.fitting.fields import FieldOptimum
from koopfind.fitting.identifiability import examine
from koopfind.fitting.optimum import Optimum
from koopfind.model import Model, Rival
from koopfind.model.tables import Constant
from koopfind.pipeline import Problem
from koopfind.shooting.drive import Hold
from koopfind.shooting.law import Law
from koopfind.trajectory.outcome import with_data
from koopfind.trajectory.record import Record
from koopfind.trajectory.verdict import Behaviour

APART = 3.0  # standard errors, beyond which another optimum is another answer
ALIKE = 0.01  # unless its constants differ by less than this share
AS_LIKELY = 3.0  # a rival that scores this close has a fifth of the evidence or more


def fit_given(
    problem: Problem, typed: tuple[str, ...], start: float | None, noise: Kind, hold: Hold | None
) -> Model:
    data, library = problem.observed, problem.library
    unknowns = sum(len(data.series) if c.per_run else 1 for c in library.constants)
    unknowns += len(data.series) * data.space.size * (len(library.defined) - len(library.initial))
    counts = [np.isfinite(s.y) * (1 if s.counts is None else s.counts) for s in data.series]
    if (values := int(sum(map(np.sum, counts)))) <= unknowns:
        raise InputError(
            f"There are {values} measurements for {unknowns} unknown constants and first values. "
            "Give some first values (initial), or write some constants as numbers."
        )
    with np.errstate(all="ignore"):
        if data.grid:
            optimum: Optimum = (fields := FieldOptimum.of(problem, noise, hold))
            if not fields.started():
                return fields.without_shooting(typed)
        else:
            optimum = Optimum(problem, Record.of(data, noise), noise, hold)
        optimum.run()
        return _model(optimum, typed, start)


def _model(optimum: Optimum, typed: tuple[str, ...], start: float | None) -> Model:
    assert optimum.hold
    fit, data = optimum.fits[0], optimum.problem.observed
    details: dict[str, Any] = {
        "method": "fit",
        "typed": typed,
        "time_unit": data.time_unit,
        "grid": data.grid,
    }
    law = replace(Law.of(fit, optimum.hold), start=start)
    loose, warnings = examine(fit, law, optimum.usual)
    model = with_data(Model.of(law, **details), fit, optimum.record)
    constants = {
        name: Constant(
            c.value,
            np.where(loose[entry], np.inf, c.stderr)[slice(None) if np.ndim(c.value) else 0],
        )
        for (name, c), entry in zip(model.constants.items(), law.entry, strict=True)
    }

    errors, kept, rivals = np.sqrt(law.covariance.diagonal())[law.entry], [law.values], []
    for other, delta in optimum.others():
        rival = replace(Law.of(other, optimum.hold), start=start)
        if rival.values.shape == law.values.shape and delta < RULED_OUT:
            distinct = all(
                (np.abs(rival.values - v) > np.maximum(APART * errors, ALIKE * np.abs(v))).any()
                for v in kept
            )
            if distinct and np.sum(rival.values < 0) <= np.sum(law.values < 0):
                kept.append(rival.values)
                rivals.append(Rival(Model.of(rival, **details), max(0.0, delta)))

    behaviour = Behaviour(model, fit, optimum.record, fit.guess.noise.exact)
    warnings = [*behaviour.warnings(), *warnings]
    if not optimum.finished:
        warnings.append(
            "The fit was stopped early, so better constants may exist. Give it more time."
        )
    elif fit.stuck:
        warnings.append("The fit did not converge. Give starting values (constants) or bounds.")
    if any(rival.delta < AS_LIKELY for rival in rivals):
        warnings.append(
            "Other values of the constants fit as well, and are listed as rivals. "
            "Give bounds to choose between them."
        )
    return replace(
        model,
        constants=constants,
        rivals=tuple(rivals),
        verdict=behaviour.verdict(),
        warnings=tuple(warnings),
    )
