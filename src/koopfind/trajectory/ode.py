"""The trajectory fit of an ODE: climb from several starts until they agree."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from koopfind.errors import NumericalError
from koopfind.evidence.prior import Prior, timescales
from koopfind.model import Model
from koopfind.observations import Observations, Series
from koopfind.pipeline import Problem
from koopfind.trajectory.calibrate import evidence, independence
from koopfind.trajectory.flows import OdeFlow
from koopfind.trajectory.outcome import model_of
from koopfind.trajectory.search import AGREED, Search
from koopfind.trajectory.shooting import MAX_STABLE_STEPS, Fit, Shooting
from koopfind.trajectory.starts import dense_starts, states_from

PILOT = 800  # snapshots. A longer record is searched on a part, and then refined on the whole.


def fit_ode(problem: Problem) -> Model:
    data, library = problem.observed, problem.library
    prior, flow = Prior.of(library, data.without_gaps()), OdeFlow(library.evaluator, data.spreads)
    search = Search(Shooting(pilot := _pilot(data), flow, prior, library.known))
    _climb_from(dense_starts(search.shooting, library, problem.reconstructed), search, problem)
    agreed = search.agreement >= 2
    if pilot is not data and search.found:
        problem.progress("Refining on all the data")
        search = _refined(search, problem)
    if not search.found:
        raise NumericalError("No equation with these terms can be integrated along the data.")
    search = _discounted(search)
    problem.progress("Scoring the rivals")
    # Near the limit of stiffness, the true equation may lie beyond it.
    stiff = search.shooting.stable_steps(search.ranked[0].guess) > MAX_STABLE_STEPS / 10
    return model_of(problem, search, agreed and not stiff)


def _climb_from(starts: Iterable[Fit], search: Search, problem: Problem) -> None:
    """Until the starts agree, and the next looks no better than those before it.

    Richer starts can agree on a nonlinear mimic of a linear equation, which the next one finds.
    """
    best_start, settled = np.inf, False
    for count, start in enumerate(starts, start=1):
        if settled and evidence(start) > best_start:
            return
        best_start = min(best_start, evidence(start))
        problem.progress(f"Searching from start {count}")
        search.start(start)
        # A fit that needs model error may just be stuck, so it has to be found once more.
        settled = search.agreement >= (2 if search.ranked[0].guess.noise.exact else 3)
        if settled and count >= 3:
            return


def _pilot(data: Observations) -> Observations:
    """The data thinned while it stays well sampled, and cut short if that is not enough."""
    count = len(data.values)
    if count <= PILOT:
        return data
    per_timescale = timescales(data.without_gaps()).min() / data.interval
    stride = max(1, min(int(per_timescale / 4), -(-count // PILOT)))
    share = min(1.0, PILOT * stride / count)
    kept = [slice(0, max(20 * stride, int(share * len(s.t))), stride) for s in data.series]
    pilot = data.with_series(Series(s.t[k], s.y[k]) for s, k in zip(data.series, kept, strict=True))
    # Thinning can fall in step with a variable's gaps, and leave nothing of it.
    return pilot if (~np.isnan(pilot.values)).sum(axis=0).min() > PILOT / 20 else data


def _refined(pilot: Search, problem: Problem) -> Search:
    part, data = pilot.shooting, problem.observed
    search = Search(Shooting(data, part.flow, part.prior, part.known), thorough=False)
    states = states_from(problem.reconstructed, data)
    for found in pilot.ranked[:3]:
        noise = replace(found.guess.noise, kappa=max(0.1, found.guess.noise.kappa))
        guess = replace(found.guess, states=states, noise=noise)
        if found.score < pilot.ranked[0].score + AGREED and (fit := search.shooting.refit(guess)):
            search.start(fit)
    return search


def _discounted(search: Search) -> Search:
    """Search again with less weight on the data, for as long as its residuals are correlated."""
    for _ in range(3):
        shooting, best = search.shooting, search.ranked[0].guess
        share = independence(shooting.linearise(best))
        if best.noise.exact or share > 0.7 * shooting.independence:
            break
        search = Search(replace(shooting, independence=share))
        search.start(search.shooting.linearise(best))
    return search
