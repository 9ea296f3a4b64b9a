"""Turn a user's text into SymPy expressions without ever running it."""

import ast
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy

from koopfind.errors import InputError

MAX_ORDER = 4
MAX_DEGREE = 12
MAX_LENGTH = 1000

FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    name: getattr(sympy, name)
    for name in (
        *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
        *("exp", "log", "sqrt", "sign", "Abs", "Min", "Max"),
    )
} | {"abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max}

OPERATORS: dict[type[ast.AST], Callable[..., sympy.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}

IDENTIFIER = r"(?<![\w.])[^\W\d]\w*"


@dataclass(frozen=True)
class Vocabulary:
    """The symbols that terms may use: the variables, or a field and its derivatives."""

    names: tuple[str, ...]
    field: bool = False

    @cached_property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        spellings = _identifiers(self.names)
        if self.field:
            spellings += [f"{spellings[0]}_{'x' * k}" for k in range(1, MAX_ORDER + 1)]
        return tuple(sympy.Symbol(spelling) for spelling in spellings)

    def index(self, name: str) -> int:
        """The position of a variable, given by its name or its symbol."""
        for spellings in (self.names, [s.name for s in self.symbols[: len(self.names)]]):
            if name in spellings:
                return spellings.index(name)
        raise InputError(f"{name!r} is not a variable. The variables are {', '.join(self.names)}.")

    @lru_cache(maxsize=4096)  # noqa: B019 (vocabularies are small, and equal ones share entries)
    def parse(self, text: str) -> sympy.Expr:
        """Read arithmetic on the symbols, numbers, `pi` and the `FUNCTIONS`."""
        try:
            if len(text) > MAX_LENGTH:
                raise InputError(f"it is longer than {MAX_LENGTH} characters")
            expression = self._read(text)
            if expression.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
                raise InputError("it is not finite and real")
            if degree_of(expression) > MAX_DEGREE:
                raise InputError(f"its degree is above {MAX_DEGREE}")
        except InputError as error:
            raise InputError(f"Cannot read {text[:80]!r}: {error}.") from None
        except (SyntaxError, TypeError, ValueError, OverflowError, RecursionError, MemoryError):
            raise InputError(
                f"Cannot read {text[:80]!r}: write it like x**2*y or sin(x), with * for products."
            ) from None
        return expression

    def parse_sum(self, text: str) -> dict[sympy.Expr, float]:
        """Read the right-hand side of an equation as terms and their coefficients."""
        expanded = sympy.expand(self.parse(text), power_exp=False, log=False)
        coefficients: dict[sympy.Expr, float] = {}
        for addend in sympy.Add.make_args(expanded):
            number, term = addend.as_independent(*self.symbols, as_Add=False)
            if number != 0:
                coefficients[term] = coefficients.get(term, 0.0) + float(number)
        return coefficients

    def _read(self, text: str) -> sympy.Expr:
        symbols = {s.name: s for s in self.symbols} | dict(
            zip(self.names, self.symbols, strict=False)
        )
        # Every name becomes a placeholder, so `lambda` and `Hare count` parse like `x`.
        phrases = sorted(
            (name for name in self.names if name[:1].isalpha() and " " in name),
            key=len,
            reverse=True,
        )
        pattern = "|".join([*(rf"(?<!\w){re.escape(p)}(?!\w)" for p in phrases), IDENTIFIER])
        words: list[str] = []

        def placeholder(match: re.Match[str]) -> str:
            words.append(match[0])
            return f"_{len(words) - 1}"

        def build(node: ast.AST) -> sympy.Expr:
            match node:
                case ast.Constant(value=int() | float() as value):
                    return sympy.Integer(value) if isinstance(value, int) else sympy.Float(value)
                case ast.Name(id=key):
                    word = words[int(key[1:])]
                    if word not in symbols and word != "pi":
                        known = ", ".join(s.name for s in self.symbols)
                        raise InputError(f"{word!r} is not one of the variables ({known})")
                    return symbols.get(word, sympy.pi)
                case ast.Call(func=ast.Name(id=key), args=args, keywords=[]):
                    word = words[int(key[1:])]
                    if word not in FUNCTIONS:
                        known = ", ".join(name for name in FUNCTIONS if name.islower())
                        raise InputError(f"{word!r} is not one of the functions ({known})")
                    return _bounded(FUNCTIONS[word](*map(build, args)))
                case ast.BinOp(left=left, op=ast.Pow(), right=right):
                    return _power(build(left), build(right))
                case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
                    return OPERATORS[type(op)](build(left), build(right))
                case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
                    return OPERATORS[type(op)](build(operand))
            raise SyntaxError

        source = re.sub(pattern, placeholder, text.strip()).replace("^", "**")
        return build(ast.parse(source, mode="eval").body)


def degree_of(term: sympy.Expr) -> int:
    """The polynomial degree, where any other function of the variables counts as one."""
    if term.is_number:
        return 0
    if term.is_Add:
        return max(map(degree_of, term.args))
    if term.is_Mul:
        return sum(map(degree_of, term.args))
    if term.is_Pow and term.exp.is_number:
        return degree_of(term.base) * max(1, int(abs(term.exp)))
    return max([1, *map(degree_of, term.args)])


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if exponent.is_number and abs(exponent) > (MAX_DEGREE if base.free_symbols else 300):
        raise InputError("an exponent is too large")
    if exponent.is_Float and float(exponent).is_integer():
        exponent = sympy.Integer(exponent)
    power = _bounded(base**exponent)
    if degree_of(power) > MAX_DEGREE:
        raise InputError(f"its degree is above {MAX_DEGREE}")
    return power


def _bounded(value: sympy.Expr) -> sympy.Expr:
    """Stop towers such as 9**9**9, which SymPy would work out digit by digit."""
    if value.is_number and value.is_finite and abs(value.evalf()) > 1e300:
        raise InputError("a number is too large")
    return value


def _identifiers(names: Sequence[str]) -> list[str]:
    """Spell each name as a distinct identifier: `Hare count` becomes `Hare_count`."""
    taken = {name for name in names if re.fullmatch(IDENTIFIER, name)}
    spellings = []
    for name in names:
        spelling = name
        if not re.fullmatch(IDENTIFIER, name):
            spelling = re.sub(r"\W+", "_", name).strip("_")
            if not re.fullmatch(IDENTIFIER, spelling):
                spelling = f"v{spelling}"
            while spelling in taken:
                spelling += "_"
            taken.add(spelling)
        spellings.append(spelling)
    return spellings
