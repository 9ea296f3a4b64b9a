"""Turn a finished search into a model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from koopfind.arrays import curve
from koopfind.conclusion import Entry, decide
from koopfind.evidence.subsets import Subset
from koopfind.model import Model, Outlier
from koopfind.shooting.calibrate import calibrate, independence, polished
from koopfind.shooting.drive import Hold
from koopfind.shooting.fit import Fit
from koopfind.shooting.law import Law
from koopfind.shooting.problem import NOISE_FLOOR
from koopfind.trajectory.motion import is_chaotic, missed, running_free
from koopfind.trajectory.ode import Attempt, Discovery
from koopfind.trajectory.record import Record
from koopfind.trajectory.verdict import Behaviour, doubts

FOLLOWED = 0.4  # of the spread: a free run that misses by less is worth reporting
FEWEST = 2  # independent values for each unknown, however smooth the misses are
SPOILT = 1.05  # A free run that misses by this factor more is no longer as good.


def discovered(discovery: Discovery) -> Model:
    attempts, record = discovery.attempts, discovery.record
    best = attempts[0]
    fit, errors = _answer(best.search.best())
    library = best.stage.library
    candidates = tuple(np.array(library.labels)[~np.any(library.holds, axis=1)].tolist())
    details: dict[str, Any] = {"method": "trajectory", "time_unit": record.raw.time_unit}
    model = Model.of(_law(fit, errors, best.stage.hold), candidates, **details)

    def rival(attempt: Attempt, subset: Subset) -> Model:
        shooting, spread = attempt.search.shooting, np.diag(subset.stderr[subset.support] ** 2)
        law = Law.at(
            shooting.unknowns, subset.support, subset.beta, spread, shooting.sensors.measured
        )
        return replace(Model.of(law, **details), fitted=None)

    def entries(attempt: Attempt) -> Iterator[Entry]:
        library, search = attempt.search.shooting.unknowns.library, attempt.search
        states = library.vocabulary.states
        keys = [
            (states[row], library.terms[column]) for row, column in np.argwhere(library.allowed)
        ]
        lowest = attempt.search.ranked[0]
        for subset in [found.subset for found in search.ranked] + search.dismissed:
            chosen = attempt is best and subset is lowest.subset
            score = subset.score + attempt.cost
            # A subset that was only scored in the linear problem can be a rival, but no more.
            score = score if chosen else max(score, best.score + 1e-9)
            yield Entry.of(
                subset._replace(score=score),
                keys,
                (lambda: model) if chosen else partial(rival, attempt, subset),
            )

    model, share = decide(entry for attempt in attempts for entry in entries(attempt))
    model = with_data(model, fit, record)
    behaviour = Behaviour(model, errors, record, fit.guess.noise.exact)
    warnings = [*behaviour.warnings(), *doubts(discovery, errors, share)]
    return replace(model, verdict=behaviour.verdict(), warnings=tuple(warnings))


def _answer(fit: Fit) -> tuple[Fit, Fit]:
    """The fit to report, and the fit of the same terms with the errors that suit them best.

    Model error would spoil a free run. Where one can follow the data, least squares is reported.
    """
    errors = fit
    if fit.shooting.rigid:
        supple = replace(fit.shooting, rigid=False, independence=1.0, floor=NOISE_FLOOR)
        errors = calibrate(supple.linearise(fit.guess))
    if not (errors.guess.noise.exact and missed(errors) < SPOILT * missed(fit)):
        free = fit if fit.shooting.rigid or is_chaotic(fit) else running_free(fit)
        if free and free.guess.noise.exact and missed(free) < FOLLOWED:
            # Its misses are far from independent, and its error bars must allow for that.
            rigid = replace(free.shooting, independence=1.0, floor=NOISE_FLOOR)
            ratios = (f.uncertainty().diagonal() for f in (rigid.linearise(free.guess), errors))
            share = np.divide(*ratios).min(initial=independence(free))
            share = min(1.0, max(share, FEWEST * free.guess.support.sum() / free.residuals))
            rigid = replace(rigid, independence=share)
            return polished(rigid.linearise(free.guess)), errors
    return (errors := polished(errors)), errors


def _law(fit: Fit, errors: Fit, hold: Hold) -> Law:
    law = Law.of(fit, hold)
    return law if errors is fit else replace(law, errors=Law.of(errors, hold).errors)


def with_data(model: Model, fit: Fit, record: Record) -> Model:
    """With what the fit says about the measurements: their noise, their outliers, their truth."""
    shooting, raw = fit.shooting, record.raw
    names = tuple(np.array(shooting.data.names)[shooting.sensors.measured].tolist())
    states = shooting.data.with_values(fit.stepped().states[shooting.real])
    chosen = np.isin(shooting.sensors.variable, np.flatnonzero(shooting.sensors.measured))
    left_out = shooting.data.with_values((shooting.seen & ~fit.seen)[shooting.real])
    source = (
        np.arange(raw.values.shape[1])
        .reshape(-1, len(raw.names))[:, [raw.names.index(n) for n in names]]
        .ravel()
    )
    whole = len(states.series) == len(raw.series) and all(
        fitted.t[-1] >= series.t[-1]
        for fitted, series in zip(states.series, raw.series, strict=True)
    )
    noise = fit.noise_sizes * np.sqrt(
        fit.residuals / max(1, fit.residuals - fit.guess.support.sum())
    )
    astray, trajectory = record.left_out[:, source].copy(), None
    if whole:  # It is not if time ran out on a part of the record.
        runs, at = [], 0
        for series, fitted, mask in zip(raw.series, states.series, left_out.series, strict=True):
            rows = np.isin(fitted.t, series.t)
            y = (
                fitted.y[rows]
                if rows.sum() == len(series.t)
                else curve(fitted.t, fitted.y)(series.t)
            )
            runs.append(replace(series, y=y[:, chosen], counts=None, scatter=None))
            astray[at + np.searchsorted(series.t, fitted.t[rows])] |= mask.y[rows][:, chosen] > 0
            at += len(series.t)
        trajectory = replace(raw.with_series(runs), names=names)
    t, values = np.concatenate([series.t for series in raw.series]), raw.values[:, source]
    outliers = (
        Outlier(names[column % len(names)], float(t[row]), float(values[row, column]))
        for row, column in np.argwhere(astray)
    )
    return replace(
        model,
        noise=dict(zip(names, noise.tolist(), strict=True)),
        trajectory=trajectory,
        outliers=tuple(outliers),
        notes=record.notes,
    )
