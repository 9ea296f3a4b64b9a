"""What a user may say about their data, and what was made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from koopfind.errors import InputError


@dataclass(frozen=True)
class Reading:
    """Most options are the flag or argument of the same name. None leaves it to be detected."""

    time: str | None = None
    dt: float | None = None
    columns: Sequence[str] | None = None
    inputs: Sequence[str] | None = None
    names: Sequence[str] | None = None
    group: str | None = None
    between: Sequence[Any] | None = None
    x: Any = None
    space: str | None = None
    time_axis: int | None = None
    periodic: bool | None = None
    edges: Any = None  # of a field: a kind for all, a pair for the two ends, or either by axis
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    # The equations are known, so `columns` and `inputs` are their names, which the data may lack.
    # Little data will do, and a row without measurements is a time to predict.
    given_model: bool = False
    time_unit: str = ""  # the unit to count dates in, where a model already has one,
    epoch: str = ""  # and the date to count them from
    notes: list[str] = field(default_factory=list)  # Readers add what they understood.

    def __post_init__(self) -> None:
        if self.time is not None and self.dt is not None:
            raise InputError("Give either --time or --dt, not both.")
        if self.periodic not in (None, True, False):
            raise InputError(f"periodic must be True, False or None, not {self.periodic!r}.")
        for option in ("columns", "inputs", "names"):
            object.__setattr__(self, option, _as_names(getattr(self, option), option))
        if self.between is not None and not _is_pair(self.between):
            raise InputError(f"between must be a pair such as (8, None), not {self.between!r}.")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def _as_names(names: Any, option: str) -> tuple[str, ...] | None:
    try:
        return (
            None if names is None else (names,) if isinstance(names, str) else (*map(str, names),)
        )
    except TypeError:
        raise InputError(f"{option} must be a list of names, not {names!r}.") from None


def _is_pair(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | dict | set) and len(value) == 2
