"""Flow maps: advance many states at once, with derivatives by the states and coefficients."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from koopfind.observations import Array, Mask
from koopfind.space.spectral import SpectralSolver
from koopfind.terms import Evaluator

BATCH = 500_000  # numbers in one working array, which bounds memory and suits the cache
STABLE = 2.0  # the longest step of RK4, in units of the fastest rate. It diverges beyond 2.8.


class Advanced(NamedTuple):
    states: Array  # link × component
    by_state: Array  # link × component × component
    by_coefficient: Array  # link × component × wanted coefficient


class Flow(Protocol):
    def advance(self, x: Array, dt: Array, xi: Array, steps: int) -> Array: ...

    def linearise(self, x: Array, dt: Array, xi: Array, steps: int, wanted: Mask) -> Advanced: ...

    def stable_steps(self, x: Array, dt: Array, xi: Array) -> float:
        """The fewest steps in which a disturbance that should fade does not grow."""


@dataclass(frozen=True)
class OdeFlow:
    """Classical Runge–Kutta, differentiated exactly by its adjoint."""

    evaluator: Evaluator
    scales: Array  # of the variables, for finite differences

    def advance(self, x: Array, dt: Array, xi: Array, steps: int) -> Array:
        used = np.any(xi, axis=0)
        return _rk4(self.evaluator.subset(used), xi[:, used], x.T, dt / steps, steps)[0].T

    def linearise(self, x: Array, dt: Array, xi: Array, steps: int, wanted: Mask) -> Advanced:
        size = BATCH // (4 * steps * max(wanted.any(axis=0).sum(), len(xi) ** 2)) + 1
        parts = [
            self._linearise(x[at : at + size], dt[at : at + size] / steps, xi, steps, wanted)
            for at in range(0, len(x), size)
        ]
        return (
            parts[0]
            if len(parts) == 1
            else Advanced(*map(np.concatenate, zip(*parts, strict=True)))
        )

    def stable_steps(self, x: Array, dt: Array, xi: Array) -> float:
        used = np.any(xi, axis=0)
        jacobian = self._jacobian(self.evaluator.subset(used), xi[:, used], x.T) * dt
        jacobian = np.nan_to_num(jacobian.transpose(2, 0, 1) * self.scales / self.scales[:, None])
        # A norm bounds the eigenvalues, and spares most links their cost.
        fastest = jacobian[np.argsort(np.abs(jacobian).sum(axis=2).max(axis=1))[-8:]]
        return float(np.abs(np.linalg.eigvals(fastest)).max()) / STABLE

    def _jacobian(self, terms: Evaluator, xi: Array, points: Array) -> Array:
        """Finite differences serve any term, and their error only slows convergence by 1e-7."""
        rate, jacobian = xi @ terms(points), np.empty((len(xi), *points.shape))
        for variable, nudge in enumerate(1e-7 * self.scales):
            nudged = points.copy()
            nudged[variable] += nudge
            jacobian[:, variable] = (xi @ terms(nudged) - rate) / nudge
        return jacobian

    def _linearise(self, x: Array, h: Array, xi: Array, steps: int, wanted: Mask) -> Advanced:
        """Only the states are stepped one after another. All else is done for all stages at once.

        Arrays here end in (stage, step, link).
        """
        used, (links, d) = np.any(xi, axis=0), x.shape
        terms, xi = self.evaluator.subset(used), xi[:, used]
        end, stages = _rk4(terms, xi, x.T, h, steps)
        points = stages.reshape(d, -1)
        jacobian = self._jacobian(terms, xi, points).reshape(d, *stages.shape)

        # How each stage's rate moves the end of its step, and from that the step's own Jacobian.
        identity = np.eye(d)[:, :, None, None]
        weights, whole, carried = np.empty_like(jacobian), identity, np.zeros(1)
        for stage, share, reach in ((3, 1 / 6, 0), (2, 1 / 3, 1), (1, 1 / 3, 0.5), (0, 1 / 6, 0.5)):
            weights[:, :, stage] = h * (share * identity + reach * carried)
            carried = _product(weights[:, :, stage], jacobian[:, :, stage])
            whole = whole + carried
        onward, by_state = np.empty_like(whole), identity[:, :, 0]
        for step in reversed(range(steps)):
            onward[:, :, step] = by_state
            by_state = _product(by_state, whole[:, :, step])
        weights = _product(onward[:, :, None], weights).reshape(d * d, 4 * steps, links)

        columns = np.any(wanted, axis=0)
        values = self.evaluator.subset(columns)(points).reshape(-1, 4 * steps, links)
        sums = np.ascontiguousarray(weights.transpose(2, 0, 1)) @ np.ascontiguousarray(values.T)
        by_coefficient = sums.reshape(links, d, -1)[:, :, wanted[:, columns].ravel()]
        return Advanced(end.T, by_state.transpose(2, 0, 1), by_coefficient)


@dataclass(frozen=True)
class FieldFlow:
    """A periodic PDE, whose state is the field at each grid point."""

    solver: SpectralSolver

    def advance(self, x: Array, dt: Array, xi: Array, steps: int) -> Array:
        return self.solver.advance(x, dt, xi[0], steps)[:, 0]

    def linearise(self, x: Array, dt: Array, xi: Array, steps: int, wanted: Mask) -> Advanced:
        """The derivatives cost far more than the states, and need less accuracy."""
        points, coarse = x.shape[1], min(steps, max(2, steps // 2))
        size = BATCH // (10 * points**2) + 1
        moved = np.concatenate(
            [
                self.solver.advance(x[at : at + size], dt[at : at + size], xi[0], coarse, wanted[0])
                for at in range(0, len(x), size)
            ]
        ).swapaxes(1, 2)
        states = moved[:, :, 0] if coarse == steps else self.advance(x, dt, xi, steps)
        return Advanced(states, moved[:, :, 1 : 1 + points], moved[:, :, 1 + points :])

    def stable_steps(self, x: Array, dt: Array, xi: Array) -> float:
        return 1  # The stiff terms are integrated exactly.


def _rk4(terms: Evaluator, xi: Array, x: Array, h: Array, steps: int) -> tuple[Array, Array]:
    """The end states, and those at which the rate was taken: variable × stage × step × link."""
    stages, half, sixth = np.empty((steps, 4, *x.shape)), h / 2, h / 6
    for at in stages:
        at[0] = x
        k1 = xi @ terms(x)
        k2 = xi @ terms(np.add(x, half * k1, out=at[1]))
        k3 = xi @ terms(np.add(x, half * k2, out=at[2]))
        k4 = xi @ terms(np.add(x, h * k3, out=at[3]))
        x = x + sixth * (k1 + 2 * (k2 + k3) + k4)
    return x, stages.transpose(2, 1, 0, 3)


def _product(left: Array, right: Array) -> Array:
    """Matrix products over the first two axes. For tiny matrices this beats `@` many times."""
    return np.einsum("ij...,jk...->ik...", left, right)
