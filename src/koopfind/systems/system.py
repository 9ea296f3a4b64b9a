"""A system whose equations are known, given as text."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, PositiveFloat, PositiveInt, model_validator
from scipy.integrate import solve_ivp

from koopfind.errors import InputError, NumericalError
from koopfind.observations import Array, Grid, Observations, Series
from koopfind.pipeline import Component
from koopfind.terms import Evaluator, Library, Vocabulary, build_library


class System(Component):
    """An ODE, or with `nx` a PDE on the periodic domain [0, length)."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # YAML reads the term 1 as a number.

    name: str
    equations: Annotated[dict[str, str], Field(min_length=1)]  # right-hand sides, by variable
    initial: tuple[float, ...] | str  # the state, or the field as an expression in x
    duration: PositiveFloat
    dt: PositiveFloat
    nx: Annotated[int, Field(ge=8)] | None = None
    length: PositiveFloat = 2 * np.pi
    rtol: PositiveFloat = 1e-10
    atol: PositiveFloat = 1e-12
    degree: PositiveInt = 3
    terms: tuple[str, ...] | None = None  # the candidates, in place of all up to `degree`

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.nx is None:
            if isinstance(self.initial, str) or len(self.initial) != len(self.equations):
                raise InputError("initial must list one number for each equation")
        elif len(self.equations) != 1 or not isinstance(self.initial, str):
            raise InputError("with nx, give one equation, and initial as an expression in x")
        _compile(self)
        return self

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def times(self) -> Array:
        return self.dt * np.arange(int(self.duration / self.dt + 1e-9) + 1, dtype=float)

    @property
    def columns(self) -> int:
        """How many numbers a snapshot has."""
        return len(_compile(self).initial)

    @property
    def kind(self) -> tuple[str, ...]:
        """Its axes in space. Systems of one kind suit the same preprocessors."""
        return self.library.vocabulary.axes

    @property
    def library(self) -> Library:
        return _compile(self).library

    @property
    def truth(self) -> Array:
        """The true coefficients, equation × library term."""
        return _compile(self).truth

    def simulate(self) -> Observations:
        """The clean solution at every step of `dt`. It is computed once in each process."""
        return _simulate(self)


@dataclass(frozen=True)
class _Compiled:
    library: Library
    truth: Array
    grid: Grid | None
    initial: Array


@lru_cache(maxsize=16)
def _compile(system: System) -> _Compiled:
    vocabulary = Vocabulary(tuple(system.equations), axes=("x",) if system.nx else ())
    library = build_library(vocabulary, degree=system.degree, terms=system.terms)
    truth = np.zeros(library.allowed.shape)
    for row, text in enumerate(system.equations.values()):
        for term, coefficient in vocabulary.parse_sum(text).items():
            if term not in library.terms:
                raise InputError(f"equations use {term}, which degree or terms must include")
            truth[row, library.terms.index(term)] = coefficient
    if not truth.any():
        raise InputError("equations are all zero")
    if system.nx is None:
        return _Compiled(library, truth, None, np.array(system.initial))
    grid = Grid(np.linspace(0, system.length, system.nx, endpoint=False), periodic=True)
    space = Vocabulary(("x",))
    profile = Evaluator.of([space.parse(str(system.initial))], space.symbols)
    return _Compiled(library, truth, grid, profile(grid.x[None])[0])


@lru_cache(maxsize=16)
def _simulate(system: System) -> Observations:
    compiled, t = _compile(system), system.times
    used = compiled.truth.any(axis=0)

    def rate(_: float, y: Array) -> Array:
        terms = compiled.library.evaluate(y, compiled.grid)
        return (compiled.truth[:, used] @ terms[used]).ravel()

    with np.errstate(all="ignore"):
        solution = solve_ivp(
            rate, (0, t[-1]), compiled.initial, "DOP853", t, rtol=system.rtol, atol=system.atol
        )
    if not solution.success:
        raise NumericalError(f"{system.name} cannot be simulated: {solution.message}")
    solution.y.flags.writeable = False  # Every record shares it.
    return Observations((Series(t, solution.y.T),), tuple(system.equations), compiled.grid)
