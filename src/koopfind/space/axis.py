"""One direction of a field: its points, what holds at its ends, and derivatives along it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
from scipy import sparse
from scipy.fft import irfft, rfft
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import splu

from koopfind.arrays import Array

Edge = Literal["periodic", "fixed", "no-flux", "unknown"]
EDGES: tuple[Edge, ...] = get_args(Edge)
DENSE = 512  # points, up to which one matrix differentiates many lines faster than their splines
SPLINE_DEGREE = 7  # high enough that a fourth derivative is still a cubic


@dataclass(frozen=True, eq=False)
class Axis:
    """Evenly spaced points. A periodic axis does not repeat its first point."""

    points: Array
    edges: tuple[Edge, Edge]
    centred: bool = False  # the points are cells' centres, so a no-flux wall is half a step out
    undecided: bool = False  # whether the values alone may have misjudged if the ends join
    repeats: bool = False  # whether the first point was saved again at the end, and dropped

    def __len__(self) -> int:
        return len(self.points)

    @property
    def periodic(self) -> bool:
        return self.edges[0] == "periodic"

    @property
    def step(self) -> float:
        return float(self.points[-1] - self.points[0]) / (len(self) - 1)

    @property
    def wavenumbers(self) -> Array:
        return 2 * np.pi * np.fft.rfftfreq(len(self), self.step)

    def derivative(self, u: Array, order: int, axis: int = -1) -> Array:
        """Spectral on a periodic axis, and from a spline on any other."""
        if order == 0:
            return u
        if self.periodic:
            modes = rfft(np.moveaxis(u, axis, -1)) * (1j * self.wavenumbers) ** order
            return np.moveaxis(irfft(modes, len(self)), -1, axis)
        if len(self) <= DENSE and u.size > len(self) ** 2:
            matrix = self.derivative(np.eye(len(self)), order)
            return np.moveaxis(np.moveaxis(u, axis, -1) @ matrix, -1, axis)
        index = np.arange(len(self))
        spline = make_interp_spline(index, u, SPLINE_DEGREE, axis=axis, check_finite=False)
        return spline(index, order) / self.step**order

    def moved_onto(self, tests: Array, order: int) -> Array:
        """Functions that give on a field what `tests` give on its derivative: the transpose."""
        if self.periodic or order == 0:
            return (-1) ** order * self.derivative(tests, order)
        index, knots = np.arange(len(self), dtype=float), self._knots
        weights = BSpline.design_matrix(index, knots[order:-order], SPLINE_DEGREE - order).T
        moved = weights @ tests.T
        for done in reversed(range(order)):  # Each derivative differences the coefficients.
            degree, inner = SPLINE_DEGREE - done, knots[done + 1 : -done - 1]
            moved = moved * (degree / (inner[degree:] - inner[:-degree]))[:, None]
            moved = -np.diff(moved, axis=0, prepend=0, append=0)
        values = sparse.csc_array(BSpline.design_matrix(index, knots, SPLINE_DEGREE).T)
        return splu(values).solve(moved).T / self.step**order

    def matches(self, other: "Axis") -> bool:
        alike = len(self) == len(other)
        return alike and np.allclose(self.points, other.points, rtol=0, atol=1e-6 * self.step)

    def describe(self) -> str:
        return f"{' and '.join(dict.fromkeys(self.edges))} edges"

    def to_dict(self) -> dict[str, Any]:
        ends = {"first": float(self.points[0]), "last": float(self.points[-1])}
        plain = ends | {"points": len(self), "periodic": self.periodic}
        if self.periodic or set(self.edges) == {"unknown"}:
            return plain
        return plain | {"edges": list(self.edges), "centred": self.centred}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        low, high = data.get("edges") or ["periodic" if data["periodic"] else "unknown"] * 2
        if not {low, high} <= set(EDGES):
            raise ValueError(f"its edges must be among {', '.join(EDGES)}")
        points = np.linspace(data["first"], data["last"], data["points"])
        return cls(points, (low, high), bool(data.get("centred")))

    @cached_property
    def _knots(self) -> Array:
        return make_interp_spline(np.arange(len(self)), self.points, SPLINE_DEGREE).t
