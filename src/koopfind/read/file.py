"""Read any supported file. Its content decides the format, since names often lie."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path

from koopfind.errors import InputError
from koopfind.observations import Observations
from koopfind.read.intake import take_in
from koopfind.read.limits import MAX_BYTES
from koopfind.read.options import Reading
from koopfind.read.record import Record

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


def read(path: Path, reading: Reading | None = None) -> Observations:
    reading = replace(reading or Reading(), notes=[])
    try:
        record = _read(path, reading)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    return take_in(record, reading)


def _read(path: Path, reading: Reading) -> Record:
    from koopfind.read import arrays, cells
    from koopfind.read.frames import from_frame
    from koopfind.read.table import to_frame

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
