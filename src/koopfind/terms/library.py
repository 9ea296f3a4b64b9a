"""The candidate terms of a problem, and what the user has already decided about them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from koopfind.arrays import Array, Mask
from koopfind.errors import InputError
from koopfind.terms.evaluator import Evaluator
from koopfind.terms.parse import MAX_DEGREE, degree_of
from koopfind.terms.vocabulary import Meaning, Vocabulary

MAX_TERMS = 300

# Terms for every equation, or for each variable that is named.
TermSpec = Sequence[str] | Mapping[str, Sequence[str]]


@dataclass(frozen=True, eq=False)
class Library:
    """Terms, with three equation × term tables that say how a selector may use them."""

    vocabulary: Vocabulary
    terms: tuple[sympy.Expr, ...]
    allowed: Mask  # may get a fitted coefficient
    required: Mask  # must get one
    known: Array  # coefficients that are given, and never fitted

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(str, self.terms))

    @cached_property
    def degrees(self) -> NDArray[np.intp]:
        return np.array([degree_of(term) for term in self.terms])

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator.of(self.terms, self.vocabulary.symbols)

    def evaluate(self, y: Array, grid: Any = None) -> Array:
        """Every term on snapshots `y`: (term, time), or (term, time, space) for a field."""
        if grid is None:
            return self.evaluator(y.T)
        return self.evaluator(grid.symbols(self.needs, self.vocabulary.names, y))

    @cached_property
    def needs(self) -> list[Meaning | None]:
        """What each symbol stands for, or None if no term uses it."""
        used = set().union(*(term.free_symbols for term in self.terms))
        return [m if s in used else None for s, m in self.vocabulary.meanings.items()]


def build_library(
    vocabulary: Vocabulary,
    *,
    degree: int = 3,
    terms: TermSpec | None = None,
    extra_terms: TermSpec | None = None,
    keep: TermSpec | None = None,
    known: Mapping[str, str] | None = None,
) -> Library:
    """Collect the candidates of each equation.

    `terms` replaces the default terms up to `degree`, `extra_terms` adds to them, `keep` adds
    terms that must be in the model, and `known` gives whole right-hand sides.
    """
    rows = range(len(vocabulary.names))
    if not isinstance(known := known or {}, Mapping):
        raise InputError('known must be a dict of right-hand sides, such as {"x": "v"}.')
    given = {vocabulary.index(name): vocabulary.parse_sum(str(rhs)) for name, rhs in known.items()}
    chosen = _by_equation(vocabulary, terms)
    extra, kept = _by_equation(vocabulary, extra_terms), _by_equation(vocabulary, keep)
    open_rows = [row for row in rows if row not in given]
    default = _default_terms(vocabulary, degree) if set(open_rows) - set(chosen) else []
    candidates = {
        row: [*chosen.get(row, default), *extra.get(row, ()), *kept.get(row, ())]
        for row in open_rows
    }
    for row in open_rows:
        if not candidates[row]:
            raise InputError(f"The equation for {vocabulary.names[row]!r} has no candidate terms.")
    union = tuple(dict.fromkeys(itertools.chain(*candidates.values(), *given.values())))
    _check_size(len(union))

    def table(members: Mapping[int, list[sympy.Expr]]) -> Mask:
        return np.array([[term in members.get(row, ()) for term in union] for row in rows], bool)

    fixed = np.array([[given.get(row, {}).get(term, 0.0) for term in union] for row in rows])
    return Library(vocabulary, union, table(candidates), table(candidates) & table(kept), fixed)


def _default_terms(vocabulary: Vocabulary, degree: int) -> list[sympy.Expr]:
    """Monomials. A field gets its powers, their fluxes uᵖ·u_x, and its higher derivatives."""
    if not isinstance(degree, int | np.integer) or not 1 <= degree <= MAX_DEGREE:
        raise InputError(f"degree must be a whole number from 1 to {MAX_DEGREE}, not {degree!r}.")
    symbols = vocabulary.of_kind("state")
    if vocabulary.axes:
        u, u_x, *higher = symbols
        return [u**p for p in range(degree + 1)] + [u**p * u_x for p in range(degree)] + higher
    _check_size(math.comb(len(symbols) + degree, degree))
    return [
        sympy.Mul(*factors)
        for power in range(degree + 1)
        for factors in itertools.combinations_with_replacement(symbols, power)
    ]


def _by_equation(vocabulary: Vocabulary, spec: TermSpec | None) -> dict[int, list[sympy.Expr]]:
    if spec is None:
        return {}
    if not isinstance(spec, Mapping):
        spec = dict.fromkeys(vocabulary.names, spec)
    return {
        vocabulary.index(name): [
            _term(vocabulary, text) for text in ([texts] if isinstance(texts, str) else texts)
        ]
        for name, texts in spec.items()
    }


def _term(vocabulary: Vocabulary, text: str) -> sympy.Expr:
    """A term without its numerical factor, which the fitted coefficient takes over."""
    number, term = vocabulary.parse(str(text)).as_independent(*vocabulary.symbols, as_Add=False)
    if number == 0:
        raise InputError(f"The term {text!r} is zero.")
    return term


def _check_size(count: int) -> None:
    if count > MAX_TERMS:
        raise InputError(
            f"The library would hold {count} terms, and the limit is {MAX_TERMS}. "
            "Lower the degree, use fewer variables, or list the terms."
        )
