"""Read named arrays from .mat and .npz, and work out which is the field and which its axes."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.intake import MAX_FIELD_VALUES, MIN_POINTS, observe, real
from koopfind.io.frames import from_frame
from koopfind.io.options import Reading
from koopfind.io.roles import SPACE_NAMES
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
    for name in [reading.time, reading.space, *(reading.columns or ())]:
        if name is not None and name not in arrays:
            raise InputError(f"There is no array {name!r}. The file holds {listing}.")
    along = {name: axis for name, a in arrays.items() if (axis := _mesh_axis(a)) is not None}
    arrays |= {name: arrays[name].take(0, axis=1 - axis) for name, axis in along.items()}
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1}
    fields = [n for n, a in arrays.items() if a.ndim > 1 and n in (reading.columns or arrays)]
    if not fields:  # Each variable is an array of its own.
        longest = max(map(len, vectors.values()), default=0)
        columns = {
            n: real(v, repr(n)) if v.dtype.kind == "c" else v
            for n, v in vectors.items()
            if len(v) == longest
        }
        return from_frame(pd.DataFrame(columns), reading)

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
        spatial = [n for n in axes if re.fullmatch(SPACE_NAMES, n)]
        unnamed = [
            n
            for n in axes
            if n not in spatial and (spatial or reading.space or min(u.shape) < MIN_POINTS)
        ]
        time = reading.time or choose(
            "time", "--time", [n for n in axes if re.fullmatch(TIME_NAMES, n)], unnamed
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
    if (
        reading.space is None
        and u.shape[1] < MIN_POINTS
        and not any(re.fullmatch(SPACE_NAMES, n) for n in across)
    ):
        return observe([(u, t)], periodic=reading.periodic)
    space = reading.space or choose(
        "position", "--space", [n for n in across if re.fullmatch(SPACE_NAMES, n)], across
    )
    reading.notes.append(f"The position is {space!r}.")
    return observe([(u, t)], x=arrays[space], periodic=reading.periodic)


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
