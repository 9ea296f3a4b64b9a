"""A limit on how long a search may go on."""

import math
from time import monotonic


class OutOfTime(Exception):
    """Raised inside a search, which then makes do with what it has found."""


class Deadline:
    """It passes after so many seconds, or when it is told to, as by Ctrl-C."""

    def __init__(self, seconds: float | None = None) -> None:
        self.end = math.inf if seconds is None else monotonic() + seconds
        self.enforced = False  # A search enforces it only while it has something to fall back on.

    @property
    def passed(self) -> bool:
        return monotonic() >= self.end

    def stop(self) -> None:
        self.end = -math.inf

    def check(self) -> None:
        if self.enforced and self.passed:
            raise OutOfTime
