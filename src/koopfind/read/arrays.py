"""Read named arrays from .mat and .npz, and work out which is the field and which its axes."""

import io
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from koopfind.errors import InputError
from koopfind.read.frames import from_frame
from koopfind.read.limits import MAX_VALUES, MIN_POINTS, MIN_TIMES
from koopfind.read.names import SPACE_NAMES, is_named
from koopfind.read.options import Reading
from koopfind.read.record import Record, as_numbers, as_reals, as_times

TIME_NAMES = r"(?i:(.*\.)?(t[ts]?|times?|t_?(span|eval|vec|grid|star)))"


def load_mat(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        size = sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content)))
        if size <= 4 * MAX_VALUES:
            return dict(_flattened(loadmat(io.BytesIO(content), simplify_cells=True)))
    except Exception as error:  # SciPy raises many kinds for a damaged file.
        raise InputError(f"The .mat file cannot be read: {error}.") from None
    raise InputError(f"The file holds {size:,} values. A field's limit is {MAX_VALUES:,}.")


def load_npz(content: bytes) -> dict[str, Any]:
    try:
        return dict(np.load(io.BytesIO(content), allow_pickle=False))
    except Exception as error:
        cause = "it holds pickled objects, which are unsafe" if "pickle" in str(error) else error
        raise InputError(f"The .npz file cannot be read: {cause}.") from None


def from_arrays(named: Mapping[str, Any], reading: Reading) -> Record:
    file = _File(named, reading)
    if fields := [name for name in file.arrays if file.could_be_field(name)]:
        return file.field(fields)
    return _from_variables(file.arrays, named.get("names"), reading)


class _File:
    """A file's numeric arrays, with any mesh reduced to its vector."""

    def __init__(self, named: Mapping[str, Any], reading: Reading) -> None:
        arrays = {n: np.squeeze(a) for n, a in named.items() if np.asarray(a).dtype.kind in "iufcM"}
        self.listing = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        self.meshes = {n: axis for n, a in arrays.items() if (axis := _mesh_axis(a)) is not None}
        arrays |= {name: arrays[name].take(0, axis=1 - axis) for name, axis in self.meshes.items()}
        self.arrays, self.reading = arrays, reading
        self.chosen = [n for n in reading.columns or () if n in arrays or not reading.given_model]
        self.lengths = {n: len(a) for n, a in arrays.items() if a.ndim == 1 and len(a) >= MIN_TIMES}
        self.spatial = [n for n in self.lengths if n == reading.space or is_named(n, SPACE_NAMES)]

    def could_be_field(self, name: str) -> bool:
        """A narrow matrix is a few variables, unless a vector of positions fits it."""
        shape = self.arrays[name].shape
        if len(shape) < 2 or name not in (self.chosen or self.arrays):
            return False
        placed = any(self.lengths[vector] in shape for vector in self.spatial)
        return len(shape) > 2 or min(shape) >= (MIN_TIMES if placed else MIN_POINTS)

    def field(self, candidates: list[str]) -> Record:
        reading = self.reading
        if len(self.chosen) > 1:
            raise InputError("--columns must name one array. Coupled fields are not supported.")
        for name in filter(None, [reading.time, reading.space, reading.group]):
            if name not in self.lengths:
                raise InputError(f"There is no vector {name!r}. The file holds {self.listing}.")
        fitting = [n for n in candidates if set(self.lengths.values()) & set(self.arrays[n].shape)]
        name = self._one("data", "--columns", fitting or candidates)
        if (u := self.arrays[name]).ndim > 2:
            raise InputError(f"{name!r} has shape {u.shape}. Fields in 2-D are not supported.")

        time = None if reading.dt is not None else reading.time or self._time(u.shape)
        axis = self._time_axis(time, u.shape)
        u = np.moveaxis(u, axis, 0)
        across = [n for n, length in self.lengths.items() if n != time and length == u.shape[1]]
        spatial = [n for n in across if n in self.spatial]
        space = reading.space or self._one("position", "--space", spatial or across)
        reading.notes.append(f"The data is {name!r}, with time along axis {axis}.")
        reading.notes.append(f"The time is {time or reading.dt!r}, and the position is {space!r}.")

        t = as_times(reading.dt if time is None else self.arrays[time], u.shape)
        run = np.zeros(len(u), np.intp)
        if time and self.lengths.get(group := reading.group or "run") == len(u):
            run = np.unique(self.arrays[group], return_inverse=True)[1]
        axes = (as_reals(self.arrays[space], "x"),)
        return Record({"u": as_numbers(u, name)}, t, run, axes=axes, named=False)

    def _time(self, shape: tuple[int, ...]) -> str:
        """The vector named like a time, or else the one that is not the position."""
        free = [
            n for n, length in self.lengths.items() if length in shape and n not in self.spatial
        ]
        named = [name for name in free if is_named(name, TIME_NAMES)]
        return self._one("time", "--time", named or (free if self.spatial else []))

    def _time_axis(self, time: str | None, shape: tuple[int, ...]) -> int:
        if self.reading.time_axis is not None:
            return self.reading.time_axis
        if time in self.meshes:
            return self.meshes[time]
        axes = [axis for axis in (0, 1) if time is None or shape[axis] == self.lengths[time]]
        if not axes:
            raise InputError(f"{time!r} fits no axis of the field. The file holds {self.listing}.")
        if len(axes) > 1:
            raise InputError(f"Time could be either axis of {shape}. Give --time-axis 0 or 1.")
        return axes[0]

    def _one(self, role: str, flag: str, candidates: list[str]) -> str:
        if len(candidates) != 1:
            raise InputError(
                f"It is not clear which array is the {role}. Name it with {flag}. "
                f"The file holds {self.listing}."
            )
        return candidates[0]


def _from_variables(arrays: Mapping[str, Any], names: Any, reading: Reading) -> Record:
    """The longest vectors, and each column of the matrices that are as long, make a table."""
    rows = max((max(array.shape, default=0) for array in arrays.values()), default=0)
    columns: dict[str, Any] = {}
    members: dict[str, list[str]] = {}  # the columns that each array gives
    for name, array in arrays.items():
        if rows in array.shape:
            array = as_reals(array, repr(name)) if array.dtype.kind == "c" else array
            parts = np.moveaxis(array, array.shape.index(rows), -1).reshape(-1, rows)
            numbered = [f"{name}{i + 1}" for i in range(len(parts))]
            members[name] = [name] if array.ndim == 1 else numbered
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
            line = array.take([0], axis=1 - axis)
            if (array == line).all() and len(np.unique(line)) == line.size:
                return axis
    return None
