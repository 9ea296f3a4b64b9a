"""The weak form: integrate the equation, so that no noisy data is ever differentiated.

Over each interval, the change of the state is the integral of its rate. A field is first reduced
to its projections on test functions in space. After WSINDy (Messenger and Bortz, 2021).
"""

from dataclasses import replace

import numpy as np

from koopfind.conclusion import RULED_OUT, Diagnosis, conclude
from koopfind.evidence.prior import Prior, timescales
from koopfind.evidence.subsets import LinearProblem, Subset
from koopfind.model import Model
from koopfind.observations import Array
from koopfind.pipeline import Problem, Selector
from koopfind.space.signal import noise_level, smoothed
from koopfind.weak.integrals import Rows

MODEL_FLOOR = 1e-3  # a misfit below this share of the data's changes justifies no term
RATIOS = np.append(0, np.logspace(-3, 12, 31))  # of a channel's model error to its noise


class Weak(Selector):
    """The subset with the best evidence in the weak form. Fast, but it needs smooth sampling."""

    def __call__(self, problem: Problem) -> Model:
        return WeakForm(problem).model()


class WeakForm:
    """Every subset that was scored, in `ranked`, from a regression weighted for its errors."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.data = problem, problem.observed.without_gaps()
        self.prior = Prior.of(problem.library, self.data)
        self.field_noise = noise_level(self.data.values) if self.data.grid else 0.0
        self.rows = Rows.of(self.data, problem.reconstructed, problem.library)
        weight, count = self._first_variances() ** -0.5, float(self.rows.changes.size)
        for _ in range(3 if self.data.grid else 1):
            reference = self._reference(self._weighted(weight, count))
            variances, noise = self._variances(self._misses(reference))
            # The fit absorbs some of the noise in the terms, but that much is known to be there.
            jitter = self.rows.combine(self.rows.jitter, self._coefficients(reference))
            variances = np.maximum(
                variances, self.rows.gain * noise**2 + np.mean(jitter**2, axis=0)
            )
            trust = self._trust(variances, noise, reference)
            weight, count = np.sqrt(trust / variances), weight.size * float(trust.mean())
        linear = self._weighted(weight, count).around(reference.beta)
        linear = replace(linear, slack=self._slack(linear, weight, reference))
        start = linear.prune(np.ones_like(reference.support))
        self.linear = linear = linear.around(linear.solve(start).beta)
        detours = linear.detours(start)
        self.ranked = linear.explore(
            start, reference.support, *detours, budget=25 + len(detours), within=2 * RULED_OUT
        )
        smaller: Subset | None = self.ranked[0]
        while smaller and (smaller := linear.without_weakest(smaller)):  # for the Pareto curve
            self.ranked.append(smaller)

    def model(self) -> Model:
        rows, misses = self.rows, self._misses(self.ranked[0])
        noise = self._variances(misses)[1]
        # Weighted like windows one timescale long, and in units of each variable's spread.
        pace = (self.data.interval / timescales(self.data)) ** 2
        weight = 1 / (rows.gain + pace) / self.data.spreads**2
        doubt, jitter = (
            rows.combine(a, self._coefficients(self.ranked[0])) for a in (rows.doubts, rows.jitter)
        )
        expected = np.sum(weight * (rows.gain * noise**2 + jitter**2))
        excess = np.sum(weight * misses**2) - expected
        motion = np.sum(weight * rows.changes**2)
        unexplained = excess / motion
        diagnosis = Diagnosis(
            residuals=self.linear.count,
            noise=noise,
            unexplained=unexplained,
            systematic=bool(unexplained > 0.02 and excess > expected),
            undersampled=bool(np.sum(weight * doubt**2) > 0.05**2 * motion),
        )
        model = conclude(self.problem, self.prior, self.ranked, diagnosis, "weak")
        if self.data.grid is None:
            return model
        denoised = smoothed(self.data.values, self.data.grid.axes, self.field_noise)
        return replace(model, trajectory=self.data.with_values(denoised))

    def _coefficients(self, subset: Subset) -> Array:
        return self.prior.table(subset.beta) + self.problem.library.known

    def _misses(self, subset: Subset) -> Array:
        return self.rows.changes - self.rows.combine(
            self.rows.integrals, self._coefficients(subset)
        )

    def _reference(self, linear: LinearProblem) -> Subset:
        """The fit whose misses set the weights.

        A field has a weight for each of many channels, and weights from a sparse fit would
        favour that fit. An ODE has few, and all its terms together would overfit.
        """
        everything = np.ones_like(self.prior.required)
        linear = linear.around(linear.solve(everything).beta)
        return linear.solve(everything if self.data.grid else linear.prune(everything))

    def _first_variances(self) -> Array:
        """Before any fit, only a field's smoother channels can be relied on."""
        changes = self.rows.changes
        variances = 1e-6 * (self.rows.gain + 0.3) * self.data.spreads**2 * np.ones_like(changes)
        if self.data.grid:
            energy = np.cumsum(np.sum(changes**2, axis=0))
            middle = max(6, int(np.searchsorted(energy, energy[-1] / 2)))
            variances *= 1 + (np.arange(len(energy)) / middle) ** 12
        return variances

    def _trust(self, variances: Array, noise: Array, reference: Subset) -> Array:
        """The share of its weight that each channel keeps.

        Errors in the terms shrink the coefficients, however the rows are weighted. So a channel
        in which they rival the changes themselves is all but left out.
        """
        if self.data.grid is None:
            return np.ones(1)
        errors = np.sum(variances - self.rows.gain * noise**2, axis=0)
        # Term by term, since a fit can make the noise of one cancel that of another.
        jitter = self._coefficients(reference)[0] ** 2 @ np.sum(self.rows.jitter**2, axis=0)
        share = np.maximum(errors, jitter) / (np.sum(self.rows.changes**2, axis=0) + 1e-300)
        return 1 / (1 + (share / max(0.1, np.quantile(share, 0.2))) ** 2)

    def _variances(self, misses: Array) -> tuple[Array, Array]:
        """Each row's variance, as noise × (gain + ratio) with each channel's likeliest ratio.

        The ratio covers noise in the terms and errors of quadrature. So a test function or a
        frequency counts for as much as it deserves, and no width has to be chosen.
        """
        squares = misses**2 + (1e-9 * self.data.spreads) ** 2
        # An ODE's noise is estimated here too, and beyond a ratio of 100 nothing is left of it.
        shapes = self.rows.gain + (RATIOS if self.field_noise else RATIOS[RATIOS <= 100])
        scaled = (1 / shapes).T @ squares / len(squares)  # ratio × channel
        noise = np.full_like(scaled, self.field_noise**2) if self.field_noise else scaled
        cost = np.log(shapes).mean(axis=0)[:, None] + np.log(noise) + scaled / noise
        best = cost.argmin(axis=0)
        level = noise[best, range(len(best))]
        return level * shapes[:, best], np.sqrt(level[: len(self.data.names)])

    def _weighted(self, weight: Array, count: float) -> LinearProblem:
        rows, prior = self.rows, self.prior
        equation, term = np.nonzero(prior.allowed)
        # An ODE's unknown acts in its own equation's channel alone, and a field's in all.
        acts = np.eye(len(self.data.names))[equation] * prior.unit[:, None]

        def design(integrals: Array) -> Array:
            columns = integrals[:, term] * acts * weight[:, None]
            return columns.swapaxes(1, 2).reshape(weight.size, len(term))

        columns, known = design(rows.integrals), self.problem.library.known
        target = (weight * (rows.changes - rows.combine(rows.integrals, known))).ravel()
        if self.data.grid:
            jitter = design(rows.jitter), (weight * rows.change_jitter).ravel()
            columns, target = _without_noise_bias(columns, target, *jitter)
        return LinearProblem(columns, target, np.zeros(len(term)), prior, count, slack=1e-20)

    def _slack(self, linear: LinearProblem, weight: Array, reference: Subset) -> float:
        """Terms could explain part of the quadrature's error. This denies them credit for it."""
        doubt = weight * self.rows.combine(self.rows.doubts, self._coefficients(reference))
        fit = replace(linear, residual=doubt.ravel(), origin=np.zeros_like(linear.origin))
        explicable = np.sum((fit.design @ fit.solve(np.ones_like(reference.support)).beta) ** 2)
        floor = MODEL_FLOOR**2 * np.sum((weight * self.rows.changes) ** 2)
        return float(linear.count / 10 * (explicable + floor)) + linear.slack


def _without_noise_bias(
    columns: Array, target: Array, jitter: Array, target_jitter: Array
) -> tuple[Array, Array]:
    """Shrink each direction of the design by the share of its energy that is noise.

    Least squares would shrink the coefficients by that share, and would welcome any term whose
    noise cancels another's, as u_xxxx does that of u_xx.
    """
    left, values, right = np.linalg.svd(columns, full_matrices=False)
    rank = np.sum(values > 1e-10 * values[0])
    jitter = jitter @ right[:rank].T / values[:rank]
    _, shares, directions = np.linalg.svd(jitter, full_matrices=False)
    basis = left[:, :rank] @ directions.T
    columns = columns - basis * np.minimum(shares**2, 0.7) @ (basis.T @ columns)
    return columns, target - left[:, :rank] @ (target_jitter @ jitter)
