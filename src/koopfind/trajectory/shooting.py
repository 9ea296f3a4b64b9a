"""Fit one set of terms by multiple shooting, with the clean trajectory unknown too.

    y[j] = x[j] + noise,    x[j + 1] = Φ(x[j]; β) + model error.

Around a guess of x this is linear, and x can be eliminated. What is left is a regression of the
misses between snapshots on ∂Φ/∂β, whose covariance is banded.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from koopfind.evidence.prior import Prior
from koopfind.evidence.subsets import LinearProblem, Subset
from koopfind.observations import Array, Mask, Observations
from koopfind.trajectory.covariance import Whitener
from koopfind.trajectory.flows import Advanced, Flow
from koopfind.trajectory.noise import Noise, patterns

NOISE_FLOOR = 1e-4  # relative to a variable's spread: no data is trusted further than this
UNSEEN = 1e6  # the variance of a missing value, relative to that of a measured one
MAX_STABLE_STEPS = 512  # A stiffer equation than this allows is out of reach.
GAP = 10  # an interval this many times longer than both neighbours is not integrated across


@dataclass(frozen=True, eq=False)
class Guess:
    support: Mask
    beta: Array
    states: Array
    noise: Noise
    steps: int  # of the integrator, in each interval


@dataclass(eq=False)
class Shooting:
    """The data, cut into links from each snapshot to the next."""

    data: Observations
    flow: Flow
    prior: Prior
    known: Array
    max_steps: int = 128  # of the integrator, in each interval
    independence: float = 1.0  # the share of the residuals that count as evidence

    def __post_init__(self) -> None:
        data = self.data
        self.y, self.patterns = data.values, patterns(data)
        self.seen = ~np.isnan(self.y)
        dt = np.concatenate([np.append(np.diff(series.t), np.nan) for series in data.series])
        neighbours = np.fmax(np.roll(dt, 1), np.roll(dt, -1)).clip(min=data.interval)
        self.start = np.flatnonzero(np.isfinite(dt) & ~(dt > GAP * neighbours))
        self.dt, self.chained = dt[self.start], np.diff(self.start) == 1
        self.duration = (self.dt / data.interval)[:, None]
        self.unseen = ~self.seen
        self.unseen[np.setdiff1d(range(len(dt)), [self.start, self.start + 1])] = False
        self.residuals = max(1, len(self.start) * self.y.shape[1] - int(self.unseen.sum()))
        self.count = self.independence * self.residuals
        self.slack = self.residuals * NOISE_FLOOR**2

    def coefficients(self, beta: Array) -> Array:
        return self.prior.table(beta) + self.known

    def linearise(self, guess: Guess, wanted: Mask | None = None) -> "Fit":
        """With derivatives by the `wanted` unknowns, which by default are those in use."""
        wanted = guess.support if wanted is None else wanted
        x, xi = guess.states[self.start], self.coefficients(guess.beta)
        advanced = self.flow.linearise(x, self.dt, xi, guess.steps, self.prior.mask(wanted))
        return Fit(self, guess, wanted, advanced)

    def refit(self, guess: Guess, iterations: int = 20, to_beat: float = np.inf) -> "Fit | None":
        """Damped Gauss–Newton. None if the guess cannot be integrated.

        It gives up early once it is plain that the score will not reach `to_beat`.
        """
        fit = self._try(replace(guess, steps=max(guess.steps, self.stable_steps(guess))))
        for _ in range(iterations):
            if fit is None or fit.converged:
                break
            for fraction in (1, 0.3, 0.05):
                trial = self._try(fit.stepped(fraction))
                if trial and trial.merit < fit.merit:
                    break
            else:
                break
            progress, fit = fit.merit - trial.merit, trial
            if progress < 0.01 or fit.score - 3 * (progress + fit.promise) > to_beat:
                break
        return fit

    def stable_steps(self, guess: Guess) -> int:
        """Where a fast variable has settled, too long a step shows in ∂Φ/∂x but not in Φ."""
        xi = self.coefficients(guess.beta)
        steps = self.flow.stable_steps(guess.states[self.start], self.dt, xi)
        return int(np.ceil(steps)) if 1 < steps <= MAX_STABLE_STEPS else 1

    def _try(self, guess: Guess) -> "Fit | None":
        try:
            fit = self.linearise(guess)
            return fit if np.isfinite(fit.score) else None
        except np.linalg.LinAlgError:
            return None


@dataclass(frozen=True, eq=False)
class Fit:
    """A guess, and the linear problem around it."""

    shooting: Shooting
    guess: Guess
    wanted: Mask
    advanced: Advanced

    def under(self, noise: Noise) -> "Fit":
        return replace(self, guess=replace(self.guess, noise=noise))

    @cached_property
    def variances(self) -> Array:
        """Of each measurement, up to the common factor that `linear.variance` estimates."""
        return np.where(self.shooting.seen, self._noise, UNSEEN * self._noise)

    @cached_property
    def _noise(self) -> Array:
        return self.shooting.patterns[self.guess.noise.pattern] * self.guess.noise.levels**2

    @cached_property
    def whitener(self) -> Whitener:
        return self._whitener(self.variances[self.shooting.start])

    @cached_property
    def errors(self) -> Array:
        """Measurement less state. A missing value has none."""
        return np.where(self.shooting.seen, self.shooting.y - self.guess.states, 0.0)

    @cached_property
    def linear(self) -> LinearProblem:
        """Its unknowns are the wanted ones."""
        shooting, (end, a, b) = self.shooting, self.advanced
        start, prior = shooting.start, shooting.prior.restricted(self.wanted)
        misses = (self.guess.states + self.errors)[start + 1] - end
        misses -= np.einsum("lij,lj->li", a, self.errors[start])
        columns = np.concatenate([misses[:, :, None], b * prior.unit], axis=2)
        white = self.whitener.whiten(columns.reshape(misses.size, -1))
        origin = self.guess.beta[self.wanted]
        return LinearProblem(
            white[:, 1:], white[:, 0], origin, prior, shooting.count, shooting.slack, self._offset()
        )

    @cached_property
    def solution(self) -> Subset:
        """Where a full Gauss–Newton step would lead."""
        return self.linear.solve(self.guess.support[self.wanted])

    @cached_property
    def merit(self) -> float:
        """What a step must lower: the misfit, plus how far the states still have to move.

        The gaps between links are left out. They weigh so much at small κ that only tiny steps
        would pass, and the next step closes them anyway.
        """
        linear, count = self.linear, self.shooting.count
        move = np.sum((self._states(linear.residual) - self.guess.states) ** 2 / self.variances)
        penalty = self.shooting.prior.penalty(self.guess.support, self.guess.beta)
        return float(count * np.log(linear.variance + move / count) + penalty)

    @cached_property
    def promise(self) -> float:
        """How much lower the merit would be after a full step, were the problem linear."""
        linear, solution = self.linear, self.solution
        misfit = np.sum(self.linear.remainder(solution.beta) ** 2) + linear.slack
        penalty = linear.prior.penalty(solution.support, solution.beta)
        return float(self.merit - linear.count * np.log(misfit / linear.count) - penalty)

    @property
    def converged(self) -> bool:
        return self.promise < 0.02

    @property
    def score(self) -> float:
        """-2 log evidence. An unfinished fit gets no credit for what it only promises."""
        return self.solution.score + self.promise

    def widened(self, subset: Subset) -> Subset:
        """A subset of the wanted unknowns, as one of them all."""
        support, (beta, stderr) = np.zeros_like(self.wanted), np.zeros((2, len(self.wanted)))
        for whole, part in zip((support, beta, stderr), subset[1:], strict=True):
            whole[self.wanted] = part
        return Subset(subset.score, support, beta, stderr)

    def stepped(self, fraction: float = 1.0, subset: Subset | None = None) -> Guess:
        """The guess after a step towards the linear solution, or towards another subset's."""
        subset = subset or self.solution
        _, support, beta, _ = self.widened(subset)
        states = self._states(self.linear.remainder(subset.beta))
        return replace(
            self.guess,
            support=support,
            beta=(1 - fraction) * self.guess.beta + fraction * beta,
            states=(1 - fraction) * self.guess.states + fraction * states,
        )

    def _states(self, remainder: Array) -> Array:
        """The most likely states, given the whitened misses that the coefficients leave."""
        start = self.shooting.start
        multipliers = self.whitener.multipliers(remainder[:, None]).reshape(len(start), -1)
        pull = np.zeros_like(self.errors)
        pull[start + 1] = multipliers
        pull[start] -= np.einsum("li,lij->lj", multipliers, self.advanced.by_state)
        return self.guess.states + self.errors - self.variances * pull

    def _whitener(self, before: Array) -> Whitener:
        shooting, end = self.shooting, self.shooting.start + 1
        after = self.variances[end]
        model_error = self.guess.noise.kappa**2 * self._noise[end] * shooting.duration
        return Whitener.of(self.advanced.by_state, before, after, model_error, shooting.chained)

    def _offset(self) -> float:
        """The log determinant in the likelihood, without the part due to missing values."""
        shooting, whitener = self.shooting, self.whitener
        if shooting.data.grid:
            # Averaging over a field's first snapshot would reward any term that damps its many
            # empty modes. So it is fitted, like a parameter, and the rest is conditional on it.
            follows = np.append(False, shooting.chained)[:, None]
            whitener = self._whitener(self.variances[shooting.start] * follows)
        unseen = float(np.log(self._noise[shooting.unseen]).sum())
        return shooting.independence * (whitener.log_determinant - unseen)
