"""The two things that koopfind does for a user's own data: discover, and upsample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from koopfind.errors import InputError, NumericalError
from koopfind.model import Model
from koopfind.observations import Observations
from koopfind.pipeline import Preprocessor, Problem, Selector
from koopfind.preprocess import Baseline
from koopfind.preprocess.automatic import Koopman
from koopfind.read import Reading, as_given, holds_several, observe
from koopfind.select import EbicElbow, Weak
from koopfind.terms import Library, Vocabulary, build_library
from koopfind.terms.library import TermSpec
from koopfind.trajectory import Trajectory

METHODS: dict[str, tuple[Preprocessor, Selector]] = {
    "trajectory": (Baseline(), Trajectory()),
    "weak": (Baseline(), Weak()),
    "paper": (Koopman(), EbicElbow()),
}
MAX_UNKNOWNS = 1500
MAX_DESIGN = 3e8  # values × unknowns: the size of the largest array that a fit builds


def discover(
    y: Any,
    t: Any = None,
    *,
    names: Sequence[str] | None = None,
    x: Any = None,
    periodic: bool | None = None,
    degree: int | None = None,
    terms: TermSpec | None = None,
    extra_terms: TermSpec | None = None,
    keep: TermSpec | None = None,
    known: Mapping[str, str] | None = None,
    method: str = "trajectory",
    progress: Callable[[str], None] | None = None,
) -> Model:
    """Find the differential equations behind measurements.

    Args:
        y: Time × variable, or time × space for a field, with NaN where a value is missing.
            An array or a DataFrame, or a list of them for several trajectories.
        t: The times or the time step, or a list of times for several trajectories. For a
            DataFrame it may be a column's name, or be left out.
        names: The variables' names.
        x: The evenly spaced positions of a field.
        periodic: Whether the field is periodic. By default this is detected.
        degree: The highest degree of the default terms: 3, or 2 above five variables.
        terms: Candidates in place of the default ones, such as `["1", "sin(theta)"]`.
            A dict gives them for each variable's equation. So it does for the next two.
        extra_terms: More candidates.
        keep: Terms that must be in the model.
        known: Equations that are given, such as `{"x": "v"}`.
        method: "trajectory", "weak" or "paper".
        progress: Called with a few words at each stage.

    Raises:
        InputError: The data or an option cannot be used.
    """
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}.")
    if not (progress is None or callable(progress)):
        raise InputError(f"progress must be a function, such as print, not {progress!r}.")
    data = observe(y, t, Reading(names=names, x=x, periodic=periodic))
    library = build_library(
        Vocabulary(data.names, axes=data.space.letters),
        degree=(3 if len(data.names) <= 5 else 2) if degree is None else degree,
        terms=terms,
        extra_terms=extra_terms,
        keep=keep,
        known=known,
    )
    _check_size(data, library)
    data, notices = data.without_faults()
    preprocessor, selector = METHODS[method]
    rng = np.random.default_rng(0)
    # The matrices are small, and BLAS threads only get in each other's way.
    with threadpool_limits(1):
        try:
            dense = preprocessor(data, rng).observations
            model = selector(Problem(data, dense, library, rng, progress or (lambda _: None)))
        except np.linalg.LinAlgError as error:
            raise NumericalError(f"The fit broke down: {error}") from error
    return replace(model, warnings=(*model.warnings, *notices))


def upsample(y: Any, t: Any = None, *, x: Any = None, q: int = 5) -> tuple[Any, Any]:
    """Reconstruct measurements at `q` times their rate with a Koopman model.

    It takes `y`, `t` and `x` as `discover` does. It returns the values and their times, as
    arrays, or as lists of arrays for several trajectories.
    """
    data = observe(y, t, Reading(x=x, periodic=False))
    series = reconstruct(data, q).series
    values, times = [as_given(s.y, data, x) for s in series], [s.t for s in series]
    return (values, times) if series[1:] or holds_several(y, t, x) else (values[0], times[0])


def reconstruct(data: Observations, q: int) -> Observations:
    if not (isinstance(q, int | np.integer) and 1 <= q <= 1000):
        raise InputError(f"q must be a whole number from 1 to 1000, not {q!r}.")
    return Koopman(q=q)(data, np.random.default_rng(0)).observations


def _check_size(data: Observations, library: Library) -> None:
    unknowns = int(library.allowed.sum())
    if unknowns == 0:
        raise InputError("Every equation is given as known, so there is nothing to find.")
    if unknowns > MAX_UNKNOWNS or unknowns * data.values.size > MAX_DESIGN:
        raise InputError(
            f"There are {unknowns:,} candidate coefficients for {data.values.size:,} values. The "
            f"limits are {MAX_UNKNOWNS:,} coefficients, and {MAX_DESIGN:.0e} for the product. "
            "Lower the degree, list the terms, or thin the data."
        )
