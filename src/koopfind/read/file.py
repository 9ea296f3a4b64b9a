"""Read any supported file. Its content decides the format, since names often lie."""

import io
import zipfile
from pathlib import Path

import numpy as np

from koopfind.errors import InputError
from koopfind.observations import Observations
from koopfind.read import arrays, cells
from koopfind.read.frames import from_frame
from koopfind.read.options import Reading
from koopfind.read.table import to_frame
from koopfind.terms import Vocabulary

MAX_BYTES = 500_000_000
UNSUPPORTED = {
    b"\x89HDF": "an HDF5 file. Save its arrays as .npz",
    b"MATLAB 7.3": "a MATLAB 7.3 file. Save it again with save(..., '-v7')",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"PAR1": "a Parquet file. Save it as CSV",
    b"%PDF": "a PDF, not a table",
    **{
        bytes([0x80, v]): "a pickle, which could run code. Save it as CSV or .npz"
        for v in range(2, 6)
    },
}


def read(path: Path, reading: Reading) -> Observations:
    try:
        data = _read(path, reading)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    reading.notes.extend(_describe(data))
    return data


def _read(path: Path, reading: Reading) -> Observations:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"{path} has {size:,} bytes, and the limit is {MAX_BYTES:,}.")
    content = path.read_bytes()
    for magic, what in UNSUPPORTED.items():
        if content.startswith(magic):
            raise InputError(f"{path} is {what}.")
    if content.startswith(b"MATLAB 5") or (path.suffix.lower() == ".mat" and b"\0" in content[:20]):
        return arrays.from_arrays(arrays.load_mat(content), reading)
    if content.startswith(b"\x93NUMPY"):
        raise InputError(f"{path} is one array without its times. Save both with numpy.savez.")
    if content.startswith(b"PK\x03\x04") and _is_npz(content):
        return arrays.from_arrays(arrays.load_npz(content), reading)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return from_frame(to_frame(cells.from_workbook(content, reading), reading), reading)
    return from_frame(to_frame(cells.from_text(content, reading), reading), reading)


def _is_npz(content: bytes) -> bool:
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except zipfile.BadZipFile:
        raise InputError("The file is damaged, or was cut short.") from None
    if (size := sum(member.file_size for member in members)) > MAX_BYTES:
        raise InputError(f"The file unpacks to {size:,} bytes, and the limit is {MAX_BYTES:,}.")
    return all(member.filename.endswith(".npy") for member in members)


def _describe(data: Observations) -> list[str]:
    times = np.concatenate([series.t for series in data.series])
    runs = f" in {len(data.series)} trajectories" if len(data.series) > 1 else ""
    span = f"{times.min():g} to {times.max():g} {data.time_unit}".strip()
    notes = [f"Read {len(times)} times{runs}, from {span}, usually {data.interval:.4g} apart."]
    if grid := data.grid:
        kind = (
            "periodic (--no-periodic if not)"
            if grid.periodic
            else "not periodic (--periodic if it is)"
        )
        notes.append(
            f"The field {data.names[0]} has {len(grid.x)} points from "
            f"x = {grid.x[0]:g} to {grid.x[-1]:g}, and is {kind}."
        )
    else:
        symbols = Vocabulary(data.names).of_kind("state")
        spelt = (
            n if n == s.name else f"{n} (as {s.name})"
            for n, s in zip(data.names, symbols, strict=True)
        )
        notes.append(f"Variables: {', '.join(spelt)}.")
    if missing := np.isnan(data.values).sum():
        notes.append(f"Missing values: {missing}.")
    return notes
