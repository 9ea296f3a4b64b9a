"""The result of every selector: equations, and how far to trust them."""

from dataclasses import dataclass, field

from koopfind.observations import Array, Grid, Observations


@dataclass(frozen=True, eq=False)
class Rival:
    """Other equations that the data cannot rule out. Their score is worse by `delta`."""

    coefficients: Array
    delta: float


@dataclass(frozen=True)
class ParetoCurve:
    """The best score found at each number of terms. Lower is better."""

    label: str  # the variable whose equation it is, or "all" for the whole system
    sizes: tuple[int, ...]
    scores: tuple[float, ...]
    selected: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """Differential equations: `coefficients[i, j]` multiplies `terms[j]` in `names[i]`'s rate."""

    names: tuple[str, ...]
    terms: tuple[str, ...]
    coefficients: Array
    method: str
    stderr: Array | None = None  # like `coefficients`; zero where a coefficient was not fitted
    grid: Grid | None = None
    noise: dict[str, float] = field(default_factory=dict)  # standard deviation of each variable
    trajectory: Observations | None = None  # the denoised measurements, at the measured times
    rivals: tuple[Rival, ...] = ()
    pareto: tuple[ParetoCurve, ...] = ()
    warnings: tuple[str, ...] = ()
