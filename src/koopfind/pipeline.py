"""The pipeline's two interchangeable stages: Observations → preprocessor → selector → Model."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from koopfind.model import Model
from koopfind.observations import Array, Observations
from koopfind.terms import Library


class Component(BaseModel):
    """Settings that are checked when they are made, from YAML or from Python alike."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


@dataclass(frozen=True)
class Tuning:
    """A setting chosen by validation, and the loss of each value that was tried to the end."""

    name: str
    chosen: float
    losses: dict[float, float]


@dataclass(frozen=True)
class Reconstruction:
    observations: Observations
    tuning: Tuning | None = None


class Preprocessor(Component):
    """Reconstructs the measurements, usually on a denser grid of times."""

    def check(self, columns: int) -> None:
        """Raise InputError if snapshots of this size are out of reach."""

    @abstractmethod
    def __call__(self, observed: Observations, rng: np.random.Generator) -> Reconstruction: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a selector may see."""

    observed: Observations
    reconstructed: Observations
    library: Library
    rng: np.random.Generator
    progress: Callable[[str], None] = lambda message: None

    def model(self, fitted: Array, **details: Any) -> Model:
        """The model with these fitted coefficients, and the known ones."""
        return Model(
            names=self.observed.names,
            terms=self.library.labels,
            coefficients=fitted + self.library.known,
            grid=self.observed.grid,
            time_unit=self.observed.time_unit,
            **details,
        )


class Selector(Component):
    """Chooses and fits the terms from the data alone."""

    @abstractmethod
    def __call__(self, problem: Problem) -> Model: ...


class OracleSelector(Component):
    """Chooses with the help of the true coefficients, so it serves benchmarks only."""

    @abstractmethod
    def __call__(self, problem: Problem, truth: Array) -> Model: ...
