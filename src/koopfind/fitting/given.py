"""Fit given equations, and turn the result into a model."""

from collections.abc import Iterator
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
from koopfind.trajectory.answer import Answer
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
    answer, data = (
        optimum.answer or Answer(optimum.fits[0], optimum.fits[0]),
        optimum.problem.observed,
    )
    details: dict[str, Any] = {
        "method": "fit",
        "typed": typed,
        "time_unit": data.time_unit,
        "grid": data.grid,
    }
    law = replace(answer.law(optimum.hold), start=start)
    loose, warnings = examine(answer.fit, law, optimum.usual)
    model = answer.described(Model.of(law, **details), optimum.record)
    constants = {}
    for (name, constant), entry in zip(model.constants.items(), law.entry, strict=True):
        stderr = np.where(loose[entry], np.inf, constant.stderr)
        constants[name] = Constant(
            constant.value, stderr if np.ndim(constant.value) else stderr.item(0)
        )

    rivals = [Rival(Model.of(other, **details), delta) for other, delta in _others(optimum, law)]
    behaviour = Behaviour(model, answer, optimum.record)
    warnings = [*behaviour.warnings(), *warnings]
    if not optimum.finished:
        warnings.append(
            "The fit was stopped early, so better constants may exist. Give it more time."
        )
    elif answer.fit.stuck:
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


def _others(optimum: Optimum, law: Law) -> Iterator[tuple[Law, float]]:
    """The optima that differ from the answer and from each other, and are no more negative."""
    if len(optimum.optima) < 2:
        return
    (first, _), *others = optimum.optima
    kept = [first.shooting.unknowns.constants(first.guess.beta)]
    errors = np.sqrt(law.covariance.diagonal())[law.entry].max(axis=1, keepdims=True)
    for fit, delta in others:
        values = fit.shooting.unknowns.constants(fit.guess.beta)
        apart = (np.abs(values - v) > np.maximum(APART * errors, ALIKE * np.abs(v)) for v in kept)
        if (
            delta < RULED_OUT
            and all(map(np.any, apart))
            and np.sum(values < 0) <= np.sum(kept[0] < 0)
        ):
            kept.append(values)
            yield replace(Law.of(fit, law.hold), start=law.start), max(0.0, delta)
