"""One equation of a model, written for people, for LaTeX and for SymPy."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import sympy
from sympy.printing.latex import greek_letters_set

from koopfind.terms import Vocabulary


class Addend(NamedTuple):
    term: str
    coefficient: float
    stderr: float | None


@dataclass(frozen=True)
class Equation:
    name: str
    symbol: sympy.Symbol
    addends: tuple[Addend, ...]
    vocabulary: Vocabulary

    @property
    def rate(self) -> str:
        return f"{self.symbol}_t" if self.vocabulary.axes else f"{self.symbol}'"

    def text(self) -> str:
        return f"{self.rate} = {self._sum(str, str)}"

    def latex(self) -> str:
        names = {s: _latex_name(s.name) for s in self.vocabulary.symbols}
        name = names[self.symbol]
        if self.vocabulary.axes:
            derivatives = enumerate(self.vocabulary.of_kind("state")[1:], start=1)
            names |= {s: f"{{{name}}}_{{{'x' * order}}}" for order, s in derivatives}
        rate = f"{{{name}}}_{{t}}" if self.vocabulary.axes else rf"\frac{{d\,{name}}}{{dt}}"

        def number(text: str) -> str:
            return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text).replace("±", r"\pm")

        def term(expression: sympy.Expr) -> str:
            return r"\," + sympy.latex(expression, symbol_names=names, mul_symbol=r"\,")

        return f"{rate} &= {self._sum(number, term)}"

    def expression(self) -> sympy.Expr:
        return sympy.Add(*(a.coefficient * self.vocabulary.parse(a.term) for a in self.addends))

    def difference(self, other: "Equation") -> str:
        """Which terms `other` has and lacks. Empty if it has the same."""
        ours, theirs = ([addend.term for addend in e.addends] for e in (self, other))
        gained = ", ".join(term for term in theirs if term not in ours)
        lost = ", ".join(term for term in ours if term not in theirs)
        if gained and lost:
            return f"{self.rate} has {gained} in place of {lost}"
        if gained:
            return f"{self.rate} also has {gained}"
        return f"{self.rate} lacks {lost}" if lost else ""

    def _sum(self, number: Callable[[str], str], term: Callable[[object], str]) -> str:
        parts = []
        for addend in self.addends:
            expression = self.vocabulary.parse(addend.term)
            part = number(measured(abs(addend.coefficient), addend.stderr))
            if expression != 1:
                factor = f"({term(expression)})" if expression.is_Add else term(expression)
                part = factor if part == "1" else f"{part} {factor}"
            parts.append(f"{'-' if addend.coefficient < 0 else '+'} {part}")
        return re.sub(r"^\+ |(?<=^-) ", "", " ".join(parts)) or "0"


def measured(value: float, error: float | None) -> str:
    """A value with two digits of its error, as in (9.98 ± 0.12) or (1.250 ± 0.031)e-06."""
    if not error:
        return f"{value:.4g}" if error is None else f"{value:.10g}"
    power = math.floor(math.log10(max(value, error)))
    power = power if abs(power) > 3 else 0
    value, error = value / 10.0**power, error / 10.0**power
    digits = min(10, max(0, 1 - math.floor(math.log10(error))))
    return f"({value:.{digits}f} ± {error:.{digits}f})" + (f"e{power:+03d}" if power else "")


def _latex_name(name: str) -> str:
    """A symbol holds only letters, digits and underscores, so it cannot be a command."""
    if name in greek_letters_set:
        return "\\" + name
    if match := re.fullmatch(r"([A-Za-z])_?(\d*)", name):
        return match[1] + (f"_{{{match[2]}}}" if match[2] else "")
    return r"\text{" + name.replace("_", r"\_") + "}"
