"""What a user may say about a file where it is ambiguous, and what was made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from koopfind.errors import InputError


@dataclass(frozen=True)
class Reading:
    """Each option is the flag of the same name. None leaves it to be detected."""

    time: str | None = None
    dt: float | None = None
    columns: Sequence[str] | None = None
    group: str | None = None
    space: str | None = None
    time_axis: int | None = None
    periodic: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    notes: list[str] = field(default_factory=list)  # Readers add what they understood.

    def __post_init__(self) -> None:
        if self.time is not None and self.dt is not None:
            raise InputError("Give either --time or --dt, not both.")
