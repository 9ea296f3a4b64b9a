"""Evaluate many terms at many points with a handful of array operations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import sympy
from numpy.typing import NDArray

from koopfind.observations import Array, Mask


@dataclass(frozen=True, eq=False)
class Evaluator:
    """Terms as products of rows of one table: ones, the inputs, then any other `functions`.

    A search tries hundreds of subsets of a library. Here a subset is a slice of `factors`,
    and nothing has to be compiled again.
    """

    factors: NDArray[np.intp]  # factor × term: rows of the table
    functions: tuple[Callable[..., Array], ...]

    @classmethod
    def of(cls, terms: Sequence[sympy.Expr], symbols: Sequence[sympy.Symbol]) -> Self:
        rows = {factor: row for row, factor in enumerate([sympy.S.One, *symbols])}
        products = [[rows.setdefault(f, len(rows)) for f in _factors(term)] for term in terms]
        factors = np.zeros((max(map(len, products), default=1), len(terms)), dtype=np.intp)
        for column, product in enumerate(products):
            factors[: len(product), column] = product
        # Dummy arguments keep the users' names out of the code that SymPy generates.
        others = list(rows)[1 + len(symbols) :]
        return cls(
            factors, tuple(sympy.lambdify(symbols, f, "numpy", dummify=True) for f in others)
        )

    def subset(self, keep: Mask) -> Self:
        factors = self.factors[:, keep]
        depth = max(1, np.count_nonzero(factors.any(axis=1)))
        return type(self)(factors[:depth], self.functions)

    def __call__(self, inputs: Array) -> Array:
        """Map inputs shaped (symbol, ...) to values shaped (term, ...)."""
        count = len(inputs)
        table = np.empty((1 + count + len(self.functions), *inputs.shape[1:]))
        table[0] = 1.0
        table[1 : 1 + count] = inputs
        for row, function in enumerate(self.functions, start=1 + count):
            table[row] = function(*inputs)
        values = table.take(self.factors[0], axis=0)
        for rows in self.factors[1:]:
            values *= table.take(rows, axis=0)
        return values


def _factors(term: sympy.Expr) -> list[sympy.Expr]:
    factors = []
    for factor in sympy.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        factors += [base] * int(exponent) if exponent.is_Integer and exponent > 0 else [factor]
    return factors
