"""The trajectory fit of an ODE. It spends effort in stages, and stops when the data is explained.

polynomials → shapes → a higher order, with both again → all of the data → the rivals
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from koopfind.conclusion import RULED_OUT
from koopfind.deadline import OutOfTime
from koopfind.errors import NumericalError
from koopfind.evidence.noise import Kind
from koopfind.evidence.spectrum import frequencies
from koopfind.pipeline import Problem
from koopfind.shooting.calibrate import calibrate, independence
from koopfind.shooting.drive import Hold, drives_of, plausible_holds
from koopfind.shooting.fit import Fit
from koopfind.terms import Library
from koopfind.terms.vocabulary import MAX_TIME_ORDER
from koopfind.trajectory.motion import is_chaotic, missed, running_free
from koopfind.trajectory.offers import Offers
from koopfind.trajectory.record import Record
from koopfind.trajectory.search import AGREED, Search
from koopfind.trajectory.shaping import guess_at, shaped
from koopfind.trajectory.stage import Stage
from koopfind.trajectory.starts import dense_starts

HIDDEN = (0.0, 5.0, 23.0)  # the cost of each order: laws of the third are rare
NEEDLESS = 12.0  # and more, where a lower order leaves nothing but noise
NUMBER = 4.0  # about what it costs to state a number to one digit
MOST_STATES = 6  # With more, a search of shapes or of a higher order would take minutes.
ROOMY = 3  # states. With fewer, a curve fills so little of their space that mimics fit sharply.
SHORT = 2  # terms. An equation this short that fits well is no mimic of a higher order.
ASTIR = 0.01  # Model error below this share of a variable's motion is no sign of a missing state.
VALUES_PER_STATE = 20  # With fewer, the many terms of one more state would fit anything.
BEHIND = 150.0  # An order whose polynomials score this much worse is past the help of shapes.
FADING = 20  # An error that fades this many times within a run is a sensor's, and not the law's.
GOOD_ENOUGH = 0.02  # of the spread: a free run this close is as good as a textbook's,
BEYOND_THE_BEST = 10  # unless the longest equation comes this many times closer still
LEAST_COUNT = 40  # However smooth a free run's misses are, they count as so many values.
AS_CLOSE = (
    1.25  # The likeliest equation stays if it is no longer, and misses by less than this more.
)
UNFOLLOWED = 0.5  # of the spread. A free run that misses by more cannot choose the terms.
MOST_SEARCHED = 30_000  # values. More than these only refine the pilot's answer.


class Attempt(NamedTuple):
    stage: Stage
    search: Search
    offers: Offers
    surcharge: float = 0.0

    @property
    def cost(self) -> float:
        vocabulary = self.stage.library.vocabulary
        return self.surcharge + sum(HIDDEN[order - 1] for order in vocabulary.order.values())

    def suffices(self, score: float) -> bool:
        """Whether equations at least so good leave only noise. A term in t may hide a state."""
        unknowns = self.search.shooting.unknowns
        vocabulary = unknowns.library.vocabulary
        timed = unknowns.library.uses[:, vocabulary.symbols.index(*vocabulary.of_kind("time"))]
        return any(
            found.guess.noise.clean and not unknowns.mask(found.guess.support)[:, timed].any()
            for found in self.search.ranked
            if found.score + self.cost < score
        )

    @property
    def length(self) -> float:
        """What it takes to write the best equations down, in the units of the score."""
        support = self.search.ranked[0].guess.support
        return self.cost + float(np.sum(self.search.shooting.prior.cost[support] + NUMBER))

    @property
    def score(self) -> float:
        return self.search.ranked[0].score + self.cost


@dataclass
class Discovery:
    problem: Problem
    record: Record
    noise: Kind
    holds: tuple[Hold, ...] | None  # None for the plausible ones
    orders: Mapping[str, int]  # those that are given
    shapes: bool
    tried: list[Attempt] = field(default_factory=list)
    agreed: bool = True  # whether several starts led to the best order's answer
    finished: bool = False

    @property
    def attempts(self) -> list[Attempt]:
        """The best first."""
        return sorted((a for a in self.tried if a.search.found), key=lambda a: a.score)

    def run(self) -> None:
        with suppress(OutOfTime):
            self._explore(self.problem.library)
            if not self.attempts:
                raise NumericalError(
                    "No equation with these terms can be integrated along the data."
                )
            self._raise_the_order()
            self._summarise()
            self._refine()
            self.problem.progress("Scoring the rivals")
            self.attempts[0].search.finish()
            self.finished = True
        self.problem.deadline.enforced = False

    def _explore(self, library: Library) -> None:
        """Polynomials and then shapes, at the library's order."""
        order = ", ".join(map(str, library.vocabulary.order.values()))
        label = f" at order {order}" * (
            len(library.vocabulary.states) > len(library.vocabulary.names)
        )
        before = self.attempts[0].score if self.attempts else np.inf
        contenders = [self._begin(library, hold) for hold in self._holds]
        if len(contenders) > 1:
            self.problem.progress("Choosing how the inputs move")
            for attempt, starts in contenders:
                for start in list(_first(starts)):
                    attempt.search.start(start, dense=True)
        attempt, starts = min(contenders, key=lambda c: c[0].score if c[0].search.found else np.inf)
        agreed = self._climb_from(starts, attempt.search, label)
        if attempt.search.found:  # Sparse equations tell the holds apart better than a start does.
            guess = attempt.search.ranked[0].guess
            for other, _ in contenders:
                if other is not attempt and (fit := other.search.shooting.refit(guess)):
                    other.search.start(fit)
            attempt = min((a for a, _ in contenders if a.search.found), key=lambda a: a.score)
        if attempt.search.found and attempt.score < before + BEHIND * (
            1 + len(self.record.pilot[0].values) / 100
        ):
            self._shape(attempt, label)
        if self.attempts and self.attempts[0].score < before:
            self.agreed = agreed or self.attempts[0] is not attempt

    @property
    def _holds(self) -> tuple[Hold, ...]:
        return self.holds or plausible_holds(self.record.raw)

    def _begin(self, library: Library, hold: Hold) -> tuple[Attempt, Iterator[Fit]]:
        (pilot, runs), drives = self.record.pilot, drives_of(self.record.raw, hold)
        stage = Stage(
            pilot, library, [drives[r] for r in runs], hold, self.noise, self.problem.deadline
        )
        built_in = self.shapes and len(stage.rates) <= MOST_STATES
        wanted = built_in or library.constants
        peaks = (
            frequencies(
                [(s.t, np.hstack([s.y, np.gradient(s.y, axis=0)])) for s in stage.first.series]
            )
            if wanted
            else np.ones(1)
        )
        offers = Offers(library, stage.points, peaks, built_in)
        # A candidate with constants is left to the scout, which tries many values of them.
        waiting = np.any(library.holds, axis=1) & ~(library.required | (library.known != 0)).any(
            axis=0
        )
        plain = library.only(~waiting) if waiting.any() else library
        first = np.array(list(offers.first.values()))
        shooting = stage.shooting(plain, [offers.scales[s] for s in offers.first], first)
        beta = shooting.unknowns.with_constants(np.zeros(len(shooting.prior.unit)), first)
        as_given = pilot is self.problem.observed and stage.first.names == pilot.names
        starts = dense_starts(
            shooting, stage, beta, self.problem.reconstructed if as_given else stage.first
        )
        explained = [
            a
            for a in self.attempts
            if a.stage.library.vocabulary.orders != library.vocabulary.orders
        ]
        needless = any(a.suffices(explained[0].score + RULED_OUT) for a in explained)
        self.tried.append(attempt := Attempt(stage, Search(shooting), offers, NEEDLESS * needless))
        return attempt, starts

    def _climb_from(self, starts: Iterable[Fit], search: Search, label: str) -> bool:
        """Until the starts agree, and the next looks no better than those before it.

        Richer starts can agree on a nonlinear mimic of a linear equation, which the next one finds.
        """
        best_start, settled = np.inf, False
        for start in starts:
            if settled and start.evidence > best_start:
                break
            best_start = min(best_start, start.evidence)
            self.problem.progress(f"Searching from start {len(search.arrivals) + 1}{label}")
            search.start(start, dense=True)
            if search.decisive and len(search.shooting.scales) >= ROOMY:
                return True
            # A fit that needs model error may just be stuck, so it has to be found once more.
            settled = search.agreement >= (2 if search.ranked[0].guess.noise.exact else 3)
            if settled and len(search.arrivals) >= 3:
                break
        return bool(search.found) and search.agreement >= min(2, len(search.arrivals))

    def _shape(self, attempt: Attempt, label: str = "") -> None:
        if attempt.offers.all:
            self.problem.progress(f"Trying other shapes{label}")
        for search in shaped(attempt.search, attempt.stage, attempt.offers):
            self.tried.append(attempt._replace(search=search))

    def _raise_the_order(self) -> None:
        recipe, done = self.problem.library.recipe, {self.problem.library.vocabulary.orders}
        for _ in range(2 * (MAX_TIME_ORDER - 1) if recipe else 0):
            vocabulary = self.attempts[0].stage.library.vocabulary
            fresh = [orders for orders in self._higher(self.attempts[0]) if orders not in done]
            for orders in fresh:
                assert recipe
                done.add(orders)
                self._explore(recipe.library(replace(vocabulary, orders=orders)))
            if not fresh:
                return

    def _higher(self, attempt: Attempt) -> Iterator[tuple[int, ...]]:
        """The orders to try next: those of the variables that their equations do not explain."""
        fit, vocabulary = attempt.search.best(), attempt.stage.library.vocabulary
        used = fit.shooting.unknowns.mask(fit.guess.support)
        astir, alone = unexplained(fit, attempt.stage), len(vocabulary.names) == 1
        doubted = []
        for name, order in vocabulary.order.items():
            row = vocabulary.row(name)
            short = used[row].sum() <= SHORT * order and attempt.suffices(attempt.score + 1)
            if not alone:
                poor = astir[row] > ASTIR and fit.residuals > VALUES_PER_STATE * (len(astir) + 1)
            else:
                poor = order == 1 or (
                    not short if fit.guess.noise.clean else astir[row] > GOOD_ENOUGH**2
                )
            if poor and name not in self.orders and order < MAX_TIME_ORDER:
                doubted.append(name)
        groups = [[name] for name in doubted] + [doubted] * (len(doubted) > 1)
        for group in groups:
            if len(vocabulary.states) + len(group) <= MOST_STATES - 2:
                yield tuple(order + (name in group) for name, order in vocabulary.order.items())

    def _summarise(self) -> None:
        """Where no equation is exact, choose the terms by what they do for a free run.

        Real systems depart from their laws in small ways, and each way would earn a term. So
        misses count only as often as they are independent, and not at all far below `GOOD_ENOUGH`.
        """
        fit = self.attempts[0].search.best()
        noise, shooting = fit.guess.noise, fit.shooting
        fading = noise.exact and noise.memory * FADING < max(
            np.ptp(s.t) for s in shooting.data.series
        )
        idle = not (fit.guess.support.any() or shooting.unknowns.library.known.any())
        if fading or idle:
            return
        self.problem.progress("Choosing the terms that matter")
        free = None if is_chaotic(fit) else running_free(fit)
        if free is None:
            self._redo(independence=min(shooting.independence, independence(fit)))
            return
        before, first, miss = self.tried, self.attempts[0], math.sqrt(free.variance)
        share = max(independence(free), min(1.0, LEAST_COUNT / free.residuals))
        self._redo(rigid=True, independence=share, floor=min(GOOD_ENOUGH, BEYOND_THE_BEST * miss))
        miss = missed(self.attempts[0].search.best()) if self.attempts else np.inf
        if miss > UNFOLLOWED or (
            first.length <= self.attempts[0].length and missed(free) < AS_CLOSE * miss
        ):
            self.tried = before

    def _redo(self, **changes: Any) -> None:
        """Climb again from the best fits of each order, with these changes to the evidence."""
        earlier, tried, seen = self.attempts, [], set()
        best = earlier[0].stage
        for attempt in earlier:
            library = attempt.search.shooting.unknowns.library
            if (
                attempt.stage.hold == best.hold
                and (key := (attempt.stage, bool(library.charges))) not in seen
            ):
                seen.add(key)
                search = Search(replace(attempt.search.shooting, **changes))
                start = search.shooting.linearise(attempt.search.ranked[0].guess)
                if fit := running_free(start) if search.shooting.rigid else start:
                    search.start(fit)
                    tried.append(attempt._replace(search=search))
        self.tried = tried
        stages = {attempt.stage: attempt for attempt in reversed(self.attempts)}
        for attempt in stages.values():
            if attempt.score < self.attempts[0].score + 2 * RULED_OUT:
                self._shape(attempt)

    def _refine(self) -> None:
        """Where only a part was searched, climb once more on the whole."""
        (pilot, _), best = self.record.pilot, self.attempts[0]
        if pilot is self.record.data:
            return
        self.problem.progress("Refining on all the data")
        part, library = best.search.shooting, best.search.shooting.unknowns.library
        stage = best.stage.on(self.record.data, drives_of(self.record.raw, best.stage.hold))
        whole = stage.shooting(
            library,
            part.unknowns.scales,
            part.unknowns.constants(best.search.ranked[0].guess.beta)[:, 0],
        )
        share = part.independence * (len(part.y) / len(whole.y)) ** part.rigid
        whole = replace(whole, independence=share, floor=part.floor, rigid=part.rigid)
        search = Search(whole, thorough=False)
        for found in best.search.ranked[:3]:
            if found.score < best.search.ranked[0].score + AGREED:
                states, noise = stage.first.values, found.guess.noise
                pattern = whole.sensors.pattern(noise.form, states)
                like = replace(found.guess, states=states).under(pattern=pattern, left_out=None)
                xi, constants = part.unknowns.setting(like.beta)
                guess = guess_at(whole, like, part.unknowns.mask(like.support), xi, constants[:, 0])
                if fit := search.shooting.refit(guess.under(kappa=max(0.1, noise.kappa))):
                    if noise.clean and not part.rigid and whole.y.size <= MOST_SEARCHED:
                        search.start(fit)
                    else:
                        search.note(calibrate(fit))
        if search.found:
            self.tried = [best._replace(stage=stage, search=search)]


def unexplained(fit: Fit, stage: Stage) -> np.ndarray:
    """For each state, the variance that model error builds up while it moves by its own spread."""
    shooting, noise = fit.shooting, fit.guess.noise
    jolts = fit.variance * fit.kicks.sum(axis=0) / shooting.links.dt.sum() / shooting.scales**2
    drift = (1 - noise.white) * fit.variance * fit.nominal.mean(axis=0) / shooting.scales**2
    return jolts * stage.timescales + drift


def _first(starts: Iterator[Fit]) -> Iterator[Fit]:
    for start in starts:
        yield start
        return
