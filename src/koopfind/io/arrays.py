"""Read named arrays from .mat and .npz, and work out which is the field and which its axes."""

import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.intake import MAX_FIELD_VALUES, MIN_POINTS, MIN_ROWS, observe, real
from koopfind.io.frames import from_frame
from koopfind.io.names import SPACE_NAMES, is_named
from koopfind.io.options import Reading
from koopfind.observations import Observations

TIME_NAMES = r"(?i:(.*\.)?(t[ts]?|times?|t_?(span|eval|vec|grid|star)))"


def load_mat(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        size = sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content)))
        loaded = (
            {} if size > 4 * MAX_FIELD_VALUES else loadmat(io.BytesIO(content), simplify_cells=True)
        )
    except Exception as error:  # SciPy raises many kinds for a damaged file.
        raise InputError(f"The .mat file cannot be read: {error}.") from None
    if size and not loaded:
        raise InputError(
            f"The file holds {size:,} values. A field's limit is {MAX_FIELD_VALUES:,}."
        )
    return dict(_flattened(loaded))


def load_npz(content: bytes) -> dict[str, Any]:
    try:
        return dict(np.load(io.BytesIO(content), allow_pickle=False))
    except Exception as error:
        cause = (
            "it holds pickled objects, which could run code" if "pickle" in str(error) else error
        )
        raise InputError(f"The .npz file cannot be read: {cause}.") from None


def from_arrays(named: Mapping[str, Any], reading: Reading) -> Observations:
    arrays = {k: np.squeeze(v) for k, v in named.items() if np.asarray(v).dtype.kind in "iufcM"}
    listing = ", ".join(f"{name} {array.shape}" for name, array in arrays.items()) or "no numbers"
    along = {name: axis for name, a in arrays.items() if (axis := _mesh_axis(a)) is not None}
    arrays |= {name: arrays[name].take(0, axis=1 - axis) for name, axis in along.items()}
    vectors = {
        n: array for n, array in arrays.items() if array.ndim == 1 and len(array) >= MIN_ROWS
    }
    points = {len(v) for n, v in vectors.items() if n == reading.space or is_named(n, SPACE_NAMES)}
    fields = [
        n
        for n, a in arrays.items()
        if n in (reading.columns or arrays) and _is_field(a.shape, points)
    ]
    if not fields:
        return _from_variables(arrays, named.get("names"), reading)

    if len(reading.columns or ()) > 1:
        raise InputError(
            "--columns must name one array for a field. Coupled fields are not supported."
        )
    for name in filter(None, [reading.time, reading.space, reading.group]):
        if name not in vectors:
            raise InputError(f"There is no vector {name!r}. The file holds {listing}.")

    def choose(role: str, flag: str, *tiers: list[str]) -> str:
        candidates = next(filter(None, tiers), [])
        if len(candidates) != 1:
            raise InputError(
                f"It is not clear which array is the {role}. Name it with {flag}. "
                f"The file holds {listing}."
            )
        return candidates[0]

    lengths = {len(vector) for vector in vectors.values()}
    name = choose(
        "data", "--columns", [n for n in fields if lengths & set(arrays[n].shape)], fields
    )
    if (u := arrays[name]).ndim > 2:
        raise InputError(f"{name!r} has shape {u.shape}. Fields in 2-D or more are not supported.")
    axes = [n for n, v in vectors.items() if len(v) in u.shape and n != reading.space]
    time = None
    if reading.dt is None:
        spatial = [n for n in axes if is_named(n, SPACE_NAMES)]
        unnamed = [n for n in axes if n not in spatial and (spatial or reading.space)]
        time = reading.time or choose(
            "time", "--time", [n for n in axes if is_named(n, TIME_NAMES)], unnamed
        )
        if time not in axes:
            raise InputError(
                f"{time!r} does not fit an axis of {name!r}. The file holds {listing}."
            )
    if reading.time_axis is not None:
        options = [reading.time_axis]
    elif time in along:
        options = [along[time]]
    else:
        options = [axis for axis in (0, 1) if time is None or u.shape[axis] == len(vectors[time])]
    if len(options) > 1:
        raise InputError(
            f"Time could run along either axis of {name!r} {u.shape}. "
            "Say which with --time-axis 0 or 1."
        )
    u, t = np.moveaxis(u, options[0], 0), reading.dt if time is None else vectors[time]
    reading.notes.append(
        f"The data is {name!r}, with the time {time or t!r} along axis {options[0]}."
    )
    across = [n for n in axes if n != time and len(vectors[n]) == u.shape[1]]
    space = reading.space or choose(
        "position", "--space", [n for n in across if is_named(n, SPACE_NAMES)], across
    )
    reading.notes.append(f"The position is {space!r}.")
    runs = [(u, t)]
    if time and len(labels := vectors.get(reading.group or "run", ())) == len(u):
        runs = [(u[labels == label], vectors[time][labels == label]) for label in np.unique(labels)]
    return observe(runs, x=arrays[space], periodic=reading.periodic)


def _is_field(shape: tuple[int, ...], points: set[int]) -> bool:
    """A narrow matrix is a few variables, unless a vector of positions fits it."""
    narrow = min(shape, default=0)
    return len(shape) > 2 or (
        len(shape) == 2
        and (
            narrow >= MIN_POINTS
            or narrow in points
            or (narrow >= MIN_ROWS and max(shape) in points)
        )
    )


def _from_variables(arrays: Mapping[str, Any], names: Any, reading: Reading) -> Observations:
    """The longest vectors, and each column of the matrices that are as long, make a table."""
    rows = max((max(array.shape, default=0) for array in arrays.values()), default=0)
    columns: dict[str, Any] = {}
    members: dict[str, list[str]] = {}  # the columns that each array gives
    for name, array in arrays.items():
        if rows in array.shape:
            array = real(array, repr(name)) if array.dtype.kind == "c" else array
            parts = np.moveaxis(array, array.shape.index(rows), -1).reshape(-1, rows)
            members[name] = (
                [name] if array.ndim == 1 else [f"{name}{i + 1}" for i in range(len(parts))]
            )
            if array.ndim == 2 and np.size(names) == len(parts):
                members[name] = [str(label).strip() for label in np.ravel(names)]
            columns |= dict(zip(members[name], parts, strict=True))
    chosen = [part for name in reading.columns or () for part in members.get(name, [name])]
    return from_frame(pd.DataFrame(columns), replace(reading, columns=chosen))


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray):
            yield prefix + name, value


def _mesh_axis(array: np.ndarray) -> int | None:
    """The axis along which the output of meshgrid varies. None for any other array."""
    if array.ndim == 2 and array.size:
        for axis in (0, 1):
            if (array == array.take([0], axis=1 - axis)).all() and len(
                np.unique(array)
            ) == array.shape[axis]:
                return axis
    return None
