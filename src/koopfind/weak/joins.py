"""Let the equations say whether an axis's ends join, where the values alone cannot.

A front that lies across the join looks like a break. But only if the ends do join can the
equations hold there too: at a true edge, what flows in and out is left over.
"""

from dataclasses import replace

from koopfind.observations import Observations
from koopfind.space.point import Space
from koopfind.weak.form import APPROXIMATE, WeakForm

AS_WELL = 1.15  # the misfit that chance allows, as a multiple of what is expected


def joined(weak: WeakForm) -> WeakForm:
    """With the axes that may be periodic taken to be so, if these terms then fit as well."""
    problem, space = weak.problem, weak.data.space
    letters = "".join(k for k, axis in zip(space.letters, space.axes, strict=True) if axis.may_join)
    for some in dict.fromkeys([letters, *letters]):  # Most often all are, or none.
        if not some or problem.deadline.passed:
            break
        problem.progress(f"Trying {' and '.join(some)} as periodic")
        observed = dense = _wrapped(problem.observed, some)
        if problem.reconstructed is not problem.observed:
            dense = _wrapped(problem.reconstructed, some)
        if dense.space.shape == observed.space.shape:  # Or only one seems to repeat a point.
            other = WeakForm(replace(problem, observed=observed, reconstructed=dense))
            holds = other.balance.unexplained < APPROXIMATE
            if holds and _excess(other) < AS_WELL * max(1, _excess(weak)):
                return other
    return weak


def leaves_noise(weak: WeakForm) -> bool:
    return _excess(weak) < AS_WELL


def join_notes(read: Space, used: Space) -> tuple[str, ...]:
    return tuple(
        f"{letter} is periodic after all: the equations hold where its ends join."
        for letter, before, after in zip(read.letters, read.axes, used.axes, strict=True)
        if after.periodic and not before.periodic
    )


def _wrapped(data: Observations, letters: str) -> Observations:
    space = data.space
    edges = {name: axis.edges for name, axis in zip(space.letters, space.axes, strict=True)}
    return data.placed(
        [*space.coordinates.values()], edges=edges | dict.fromkeys(letters, "periodic")
    )


def _excess(weak: WeakForm) -> float:
    _, misfit, expected, doubt = weak.balance
    return misfit / (expected + doubt + 1e-300)
