"""Load the arrays of .npz and .mat files. Sizes are checked first, and nothing is unpickled."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from koopfind.errors import InputError
from koopfind.read.arrays.named import is_axis
from koopfind.read.limits import check_size
from koopfind.read.names import matched
from koopfind.read.options import Reading

UNUSABLE_CLASSES = {"sparse", "object", "function", "opaque", "unknown"}


def load_npz(file: IO[bytes], reading: Reading) -> dict[str, Any]:
    with _explained(".npz"), zipfile.ZipFile(file) as archive:
        shapes, pickled = {}, []
        for name in (member.removesuffix(".npy") for member in archive.namelist()):
            with archive.open(f"{name}.npy") as member:
                short = npy.read_magic(member) == (1, 0)
                header = npy.read_array_header_1_0 if short else npy.read_array_header_2_0
                shape, _, dtype = header(member)
            if dtype.hasobject:
                pickled.append(name)
            else:
                shapes[name] = shape
        if pickled and not any(shapes.values()):
            raise InputError("The .npz file holds only pickled objects, which could run code.")
        if pickled:
            reading.note(
                f"Skipped unopened, as pickled objects could run code: {', '.join(pickled)}."
            )
        return {
            name: npy.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
            for name in _needed(shapes, reading)
        }


def load_mat(file: IO[bytes], reading: Reading) -> dict[str, Any]:
    """One variable at a time, since SciPy fails on some kinds that MATLAB has added."""
    from scipy.io.matlab import loadmat, matfile_version, varmats_from_mat, whosmat

    with _explained(".mat"):
        parts = [file] if matfile_version(file)[0] == 0 else [p for _, p in varmats_from_mat(file)]
        shapes, homes, skipped = {}, {}, 0
        for part in parts:
            try:
                listed = whosmat(part)
            except TypeError:  # A string, a table or a datetime has no shape.
                listed = [("", (), "opaque")]
            for name, shape, kind in listed:
                if kind in UNUSABLE_CLASSES:
                    skipped += 1
                elif not name.startswith("__"):
                    shapes[name], homes[name] = tuple(n for n in shape if n != 1), part
        if skipped:
            reading.note(f"Variables that are not plain arrays were skipped: {skipped}.")
        loaded = {
            name: loadmat(homes[name], variable_names=[name], simplify_cells=True)[name]
            for name in _needed(shapes, reading)
        }
    return dict(_flattened(loaded))


@contextmanager
def _explained(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged file raises many kinds.
        raise InputError(f"The {kind} file cannot be read: {error}.") from None


def _needed(shapes: dict[str, tuple[int, ...]], reading: Reading) -> list[str]:
    """All the arrays, or those that the user chose and whatever may be their axes."""
    chosen = matched(reading.columns, shapes, optional=True)
    chosen += matched(reading.inputs, shapes, optional=True) if chosen else []
    whole = len(chosen) < len(reading.columns or ()) and not reading.given_model
    axes = [name for name, shape in shapes.items() if len(shape) < 2 or is_axis(name, reading)]
    data = [name for name in (shapes if whole or not chosen else chosen) if name not in axes]
    check_size(*(shapes[name] for name in data))
    check_size(*(shapes[name] for name in axes if len(shapes[name]) < 2))
    for name in axes:
        check_size(shapes[name])
    return [name for name in shapes if name in data or name in axes]


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray):
            yield prefix + name, value
