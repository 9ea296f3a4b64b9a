"""The paper's regression: central differences in time, against the library."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from koopfind.errors import InputError
from koopfind.observations import Array, Series
from koopfind.pipeline import Component, Problem
from koopfind.select.stlsq import stlsq_path
from koopfind.space.point import POINT
from koopfind.systems.protocol import protocol

PDE_11 = (0, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3)
THRESHOLDS = {
    "ode": (0, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1),
    "pde_11": PDE_11,
    "pde_20": tuple(sorted((*PDE_11, 2e-3, 5e-3, 7e-3, 0.013, 0.015, 0.02, 0.05, 0.07, 0.2))),
}

Thresholds = (
    Literal["auto", "ode", "pde_11", "pde_20"]
    | Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1)]
)


def threshold_grid(thresholds: Thresholds, problem: Problem) -> tuple[float, ...]:
    name = protocol(problem.observed.space).thresholds if thresholds == "auto" else thresholds
    return THRESHOLDS[name] if isinstance(name, str) else name


def given_at(series: Series) -> Array:
    """The inputs, their rates and the time, in the vocabulary's order."""
    u = np.empty((len(series.t), 0)) if series.u is None else POINT.filled(series.t, series.u)
    return np.vstack([u.T, np.gradient(u, series.t, axis=0).T, series.t])


@dataclass(frozen=True)
class Regression:
    theta: Array  # row × term
    targets: Array  # row × equation: the derivatives, less what is known of them


class DerivativeRegression(Component):
    max_rows: PositiveInt | None = None  # a larger regression uses a random sample of rows

    def regression(self, problem: Problem) -> Regression:
        data, library = problem.reconstructed, problem.library
        terms, rates = [], []
        for series in data.series:
            t, y = series.t, series.y
            rate = (y[2:] - y[:-2]) / (t[2:] - t[:-2])[:, None]
            rates.append(rate.reshape(-1, len(data.names)))
            with np.errstate(all="ignore"):
                values = library.evaluate(y[1:-1], data.grid, given_at(series)[:, 1:-1])
                terms.append(values.reshape(len(values), -1))
        theta, targets = np.hstack(terms).T, np.vstack(rates)
        if len(theta) == 0:
            raise InputError("Central differences need at least three snapshots in a series.")
        if self.max_rows and len(theta) > self.max_rows:
            rows = problem.rng.choice(len(theta), self.max_rows, replace=False)
            theta, targets = theta[rows], targets[rows]
        return Regression(theta, targets - theta @ library.known.T)


class ThresholdPath(DerivativeRegression):
    thresholds: Thresholds = "auto"  # "auto" is the paper's grid for an ODE or for a PDE

    def path(self, problem: Problem, regression: Regression) -> Array:
        """The fitted coefficients, threshold × equation × term."""
        library = problem.library
        return stlsq_path(
            regression.theta,
            regression.targets,
            threshold_grid(self.thresholds, problem),
            allowed=library.allowed,
            required=library.required,
        )
