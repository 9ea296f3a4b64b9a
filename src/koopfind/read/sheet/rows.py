"""Rows of text cells, which is what both text files and workbooks hold."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from koopfind.errors import InputError
from koopfind.read.limits import MAX_COLUMNS, MAX_ROWS, MAX_VALUES
from koopfind.read.sheet.values import is_missing, is_quantity

COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)+\s*")  # but not Excel's #N/A or #DIV/0!
SAMPLE_CELLS = 20_000  # So many show a table's shape, however large it is.

T = TypeVar("T")


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


class Sheet(NamedTuple):
    rows: list[Row]  # none of them blank
    separator: str = ""


def check_extent(rows: int, columns: int, cells: int) -> None:
    for count, limit, what in (
        (rows - 1, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_VALUES, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"The file has more than {limit:,} {what}, which is the limit. Thin or shorten "
                "it, or save a field as .npz."
            )


def sample(rows: Sequence[T], cells: int) -> list[T]:
    """Rows from all over, and those at the end, where a short table follows a long text."""
    count = min(300, max(10, SAMPLE_CELLS * len(rows) // max(cells, 1)))
    tail = max(0, len(rows) - count // 2)
    return [*rows[: tail : tail // count + 1], *rows[tail:]]


def likeness(cells: list[str]) -> float:
    """How like a row of data these cells are. A lone value is more often a setting."""
    values, gaps = sum(map(is_quantity, cells)), sum(map(is_missing, cells))
    weight = 1 if values > 1 else 0.02 * values
    return weight * (0.2 + (values + gaps) / len(cells)) if values else 0.0
