"""The model, and everything that a user can do with one."""

import json
import os
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from koopfind.errors import InputError
from koopfind.files import replacing
from koopfind.model.equation import Addend, Equation
from koopfind.model.pysindy import to_pysindy
from koopfind.model.simulate import simulate
from koopfind.observations import Array, Grid, Observations, Series
from koopfind.terms import Vocabulary

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Rival:
    """Other equations that the data cannot rule out. Their score is worse by `delta`."""

    model: "Model"
    delta: float


@dataclass(frozen=True)
class ParetoCurve:
    """The best score found at each number of terms. Lower is better."""

    label: str  # the variable whose equation it is, or "all equations"
    sizes: tuple[int, ...]
    scores: tuple[float, ...]
    selected: int


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Model:
    """Differential equations: `coefficients[i, j]` multiplies `terms[j]` in `names[i]`'s rate."""

    names: tuple[str, ...]
    terms: tuple[str, ...]
    coefficients: Array
    method: str
    stderr: Array | None = None  # like `coefficients`; zero where a coefficient was not fitted
    grid: Grid | None = None
    time_unit: str = ""  # the unit that dates were turned into
    noise: dict[str, float] = field(default_factory=dict)  # standard deviation of each variable
    trajectory: Observations | None = None  # the denoised measurements, at the measured times
    rivals: tuple[Rival, ...] = ()
    pareto: tuple[ParetoCurve, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = self.equations()
        if self.time_unit:
            lines += ["", f"Time is in {self.time_unit}."]
        if self.noise:
            levels = (f"{name} ± {level:.2g}" for name, level in self.noise.items())
            lines += ["", f"Estimated noise: {', '.join(levels)}"]
        if self.rivals:
            lines += ["", "Rivals that the data cannot rule out (Δ: how much worse each scores):"]
            lines += [f"  Δ = {r.delta:3.1f}  {self.difference(r.model)}" for r in self.rivals]
        if self.warnings:
            lines += ["", *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join(lines)

    def equations(self) -> list[str]:
        """One line of text for each equation."""
        return [equation.text() for equation in self._equations]

    def difference(self, other: "Model") -> str:
        """In words, which terms `other` has and lacks, compared with this model."""
        pairs = zip(self._equations, other._equations, strict=True)
        return "; ".join(filter(None, (ours.difference(theirs) for ours, theirs in pairs)))

    def to_latex(self) -> str:
        """An `aligned` environment, for use in math mode."""
        rows = " \\\\\n".join(equation.latex() for equation in self._equations)
        return f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}"

    def to_sympy(self) -> dict[str, sympy.Expr]:
        """Each variable's right-hand side, by name."""
        return {equation.name: equation.expression() for equation in self._equations}

    def to_pysindy(self) -> Any:
        """A fitted `pysindy.SINDy` that predicts the same derivatives. For polynomial ODEs."""
        return to_pysindy(self._vocabulary, list(self.to_sympy().values()))

    def simulate(self, y0: ArrayLike, t: ArrayLike) -> Array:
        """Integrate from state `y0` at `t[0]`. The result is time × variable, or time × space."""
        used = self.coefficients.any(axis=0)
        terms = [self._vocabulary.parse(self.terms[j]) for j in np.flatnonzero(used)]
        return simulate(self._vocabulary, terms, self.coefficients[:, used], self.grid, y0, t)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the denoised trajectory, as plain data."""
        grid = self.grid and {
            "first": float(self.grid.x[0]),
            "last": float(self.grid.x[-1]),
            "points": len(self.grid.x),
            "periodic": self.grid.periodic,
        }
        return {
            "format": FORMAT,
            "method": self.method,
            "equations": self._addends(),
            "rivals": [
                {"equations": rival.model._addends(), "delta": rival.delta} for rival in self.rivals
            ],
            "warnings": list(self.warnings),
            "noise": dict(self.noise),
            "time_unit": self.time_unit,
            "symbols": dict(zip(self.names, map(str, self._vocabulary.symbols), strict=False)),
            "terms": list(self.terms),
            "grid": grid,
            "pareto": json.loads(json.dumps([asdict(curve) for curve in self.pareto])),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole model as versioned JSON."""
        data = self.to_dict()
        if self.trajectory:
            data["trajectory"] = [
                {"t": series.t.tolist(), "y": series.y.tolist()}
                for series in self.trajectory.series
            ]
        with replacing(Path(path)) as draft:
            draft.write_text(json.dumps(data), encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Read what `save` wrote, or what `koopfind discover --json` printed."""
        try:
            data = json.loads(Path(path).read_bytes())
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"Cannot read a model from {path}: {error}") from None
        return cls.from_dict(data)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Model":
        try:
            if data["format"] != FORMAT:
                raise InputError(
                    f"it has format {data['format']!r}, and this koopfind reads format {FORMAT}"
                )
            names, terms = tuple(data["equations"]), tuple(data["terms"])

            axis = data["grid"]
            grid = axis and Grid(
                np.linspace(axis["first"], axis["last"], axis["points"]), axis["periodic"]
            )

            def bare(equations: dict[str, Any]) -> Model:
                values = np.zeros((2, len(names), len(terms)))
                for row, name in enumerate(names):
                    for addend in equations[name]:
                        pair = addend["coefficient"], addend["stderr"]
                        values[:, row, terms.index(addend["term"])] = np.array(pair, float)
                return cls(
                    names=names,
                    terms=terms,
                    coefficients=values[0],
                    stderr=None if np.isnan(values[1]).any() else values[1],
                    method=data["method"],
                    grid=grid,
                    time_unit=data["time_unit"],
                )

            series = [
                Series(np.array(s["t"]), np.array(s["y"])) for s in data.get("trajectory", ())
            ]
            model = replace(
                bare(data["equations"]),
                noise=data["noise"],
                trajectory=Observations(tuple(series), names, grid) if series else None,
                rivals=tuple(Rival(bare(r["equations"]), r["delta"]) for r in data["rivals"]),
                pareto=tuple(
                    ParetoCurve(c["label"], tuple(c["sizes"]), tuple(c["scores"]), c["selected"])
                    for c in data["pareto"]
                ),
                warnings=tuple(data["warnings"]),
            )
            model.to_sympy()  # Refuse unreadable terms now, and not at first use.
        except KeyError as error:
            raise InputError(f"This is not a koopfind model: it lacks {error}.") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"Cannot read this model: {error}.") from None
        return model

    @cached_property
    def _vocabulary(self) -> Vocabulary:
        return Vocabulary(self.names, axes=("x",) if self.grid else ())

    @cached_property
    def _equations(self) -> list[Equation]:
        return [
            Equation(
                name,
                self._vocabulary.symbols[row],
                tuple(
                    Addend(
                        self.terms[j],
                        float(self.coefficients[row, j]),
                        None if self.stderr is None else float(self.stderr[row, j]),
                    )
                    for j in np.flatnonzero(self.coefficients[row])
                ),
                self._vocabulary,
            )
            for row, name in enumerate(self.names)
        ]

    def _addends(self) -> dict[str, list[dict[str, Any]]]:
        return {e.name: [addend._asdict() for addend in e.addends] for e in self._equations}
