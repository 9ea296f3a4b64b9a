"""Race `koopfind.fit` against SciPy's least squares from 20 random starts, on textbook models."""

import argparse
import itertools
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sympy
import yaml
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import koopfind
from benchmarks.common import on_all_cores, publish, timed
from koopfind.arrays import Array
from koopfind.terms import Vocabulary
from koopfind.terms.equations import derivative

MODELS = yaml.safe_load(Path(__file__).with_name("textbook.yaml").read_text(encoding="utf-8"))
ROWS, NOISE = 60, 0.03
UNITS = 3  # decades either way, for the amount and for the time
VARIATION = 0.2  # of each constant, as the deviation of its log
STARTS, START_DECADES = 20, 1.5  # SciPy's starts lie around the truth, which koopfind is not told
EVALUATIONS = 20_000  # after which SciPy's solver gives a start up
AS_GOOD = 1.002  # times the least sum of squares, which is a χ² of about 0.1


@dataclass
class Record:
    name: str
    seed: int

    def __post_init__(self) -> None:
        model, self.rng = MODELS[self.name], np.random.default_rng([self.seed, *self.name.encode()])
        units = dict(
            zip(sympy.symbols("X T"), 10 ** self.rng.uniform(-UNITS, UNITS, 2), strict=True)
        )
        reader = Vocabulary(("X", "T", *model["constants"]))

        def read(key: str) -> dict[str, sympy.Expr]:
            return {n: reader.parse(text).subs(units) for n, text in model.get(key, {}).items()}

        drawn = {
            n: float(v) * self.rng.lognormal(0, VARIATION) for n, v in read("constants").items()
        }
        self.equations = list(model["equations"])
        for name in model.get("fixed", ()):
            number = repr(drawn.pop(name))
            self.equations = [re.sub(rf"\b{name}\b", number, text) for text in self.equations]
        self.constants, self.initial = drawn, read("initial")
        self.free = {name: float(value) for name, value in read("free").items()}
        self.order = dict(derivative(text.split("=")[0]) for text in self.equations)
        self.measured = model.get("measured", list(self.order))
        self.t = np.linspace(0, model["duration"] * float(units[sympy.Symbol("T")]), ROWS)
        self.truth = np.array([*self.constants.values(), *self.free.values()])
        self.scales = np.ones(len(self.states))
        self.scales = np.abs(self.solve(self.truth, 1e-8, everything=True)).max(axis=0)
        clean = self.solve(self.truth, 1e-10)
        self.y = self.rng.normal(clean, NOISE * clean.std(axis=0).mean())

    @cached_property
    def states(self) -> list[str]:
        return [name + "'" * rate for name, order in self.order.items() for rate in range(order)]

    @cached_property
    def rates(self) -> Callable[..., list[float]]:
        """By SymPy and SciPy alone. Only the reading of the text is koopfind's."""
        reader = Vocabulary(
            tuple(self.order), (), tuple(self.order.values()), (), tuple(self.constants)
        )
        rates = []
        for (name, order), text in zip(self.order.items(), self.equations, strict=True):
            rates += [reader.parse(name + "'" * rate) for rate in range(1, order)]
            rates.append(reader.parse(text.split("=")[1]))
        symbols = [reader.parse(name) for name in ("t", *self.states, *self.constants)]
        return sympy.lambdify(symbols, rates, "numpy")

    def solve(self, unknowns: Array, tolerance: float, everything: bool = False) -> Array:
        values = dict(zip([*self.constants, *self.free], unknowns, strict=True))
        values |= {name: float(value.subs(values)) for name, value in self.initial.items()}
        constants, calls = unknowns[: len(self.constants)], itertools.count()

        def rate(t: float, y: Array) -> list[float]:
            if next(calls) > EVALUATIONS or not np.abs(y / self.scales).max() < 1e12:
                raise ArithmeticError
            return self.rates(t, *y, *constants)

        first, atol = [values[name] for name in self.states], 1e-3 * tolerance * self.scales
        y = solve_ivp(rate, self.t[[0, -1]], first, "LSODA", self.t, rtol=tolerance, atol=atol).y.T
        if len(y) < ROWS:
            raise ArithmeticError
        return y if everything else y[:, [self.states.index(name) for name in self.measured]]

    def least_squares(self, start: Array) -> float:
        """The least sum of squares that SciPy reaches from there."""
        count, size = len(self.constants), self.y.std()

        def misses(x: Array) -> Array:
            unknowns = start * np.append(np.exp(x[:count]), 1 + x[count:])
            try:
                return (
                    np.nan_to_num(self.solve(unknowns, 1e-7) - self.y, nan=1e3 * size).ravel()
                    / size
                )
            except (ArithmeticError, ValueError):
                return np.full(self.y.size, 1e3)

        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            # The solver's error would swamp a finite difference of the default size.
            found = least_squares(
                lambda x: misses(x - 1), np.ones(len(start)), diff_step=1e-4, max_nfev=60
            )
        return float(2 * found.cost * size**2)

    def random_start(self) -> Array:
        start = self.truth * 10 ** self.rng.uniform(-START_DECADES, START_DECADES, len(self.truth))
        for index, name in enumerate(self.free, start=len(self.constants)):
            if name in self.measured:
                start[index] = self.y[0, self.measured.index(name)]
        return start


def race(task: tuple[str, int, bool]) -> dict[str, Any]:
    name, seed, with_scipy = task
    record = Record(name, seed)
    frame = pd.DataFrame(record.y, columns=record.measured).assign(t=record.t)
    initial = {state: str(value) for state, value in record.initial.items()}
    model, seconds = timed(
        lambda: koopfind.fit(frame, record.equations, initial=initial, noise="plain")
    )
    assert model.trajectory
    ours = float(np.sum((model.trajectory.values - record.y) ** 2))
    theirs, their_seconds = np.nan, np.nan
    if with_scipy:
        starts = [record.random_start() for _ in range(STARTS)]
        theirs, their_seconds = timed(lambda: min(map(record.least_squares, starts)))
    best = np.nanmin([ours, theirs, record.least_squares(record.truth)])
    fitted = [(model.constants[n], value) for n, value in record.constants.items()]
    return {
        "model": name,
        "right": ours < AS_GOOD * best,
        "covered": [abs(c.value - value) < 1.96 * c.stderr for c, value in fitted],
        "seconds": seconds,
        "SciPy right": theirs < AS_GOOD * best if with_scipy else np.nan,
        "SciPy seconds": their_seconds,
    }


def summary(label: str, results: pd.DataFrame) -> dict[str, Any]:
    raced = results.dropna()
    return {
        "model": label,
        "records": len(results),
        "best optimum": results.right.mean(),
        "coverage": np.concatenate(list(results.covered)).mean(),
        "median CPU s": results.seconds.median(),
        "most CPU s": results.seconds.max(),
        "raced": len(raced),
        "koopfind right": raced.right.mean(),
        "SciPy right": raced["SciPy right"].astype(float).mean(),
        "times faster": raced["SciPy seconds"].sum() / (raced.seconds.sum() or np.nan),
    }


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--seeds", type=int, default=10)
    cli.add_argument("--first-seed", type=int, default=0)
    cli.add_argument("--raced", type=int, default=1, help="seeds on which SciPy runs too")
    options = cli.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    tasks = [(name, s, s - seeds.start < options.raced) for name in MODELS for s in seeds]
    results = pd.DataFrame(on_all_cores(race, tasks))
    rows = [summary(str(name), group) for name, group in results.groupby("model", sort=False)]
    caption = f"{ROWS} rows, {NOISE:.0%} noise, random constants and units, no starting values."
    publish("fitting", caption, [*rows, summary("all", results)])


if __name__ == "__main__":
    main()
