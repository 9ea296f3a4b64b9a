import struct
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from koopfind import InputError
from koopfind.read import Reading, read
from koopfind.report.write import write

T, X = np.arange(20) / 10, np.linspace(0, 2 * np.pi, 32, endpoint=False)
U = np.sin(X - T[:, None])
MESH_X, MESH_T = np.meshgrid(X, T)
LONG = pd.DataFrame({"x": MESH_X.ravel(), "t": MESH_T.ravel(), "u": U.ravel()}).sample(
    frac=1, random_state=0
)


def load(name, arrays, **options):
    savemat(name, arrays) if name.endswith(".mat") else np.savez(name, **arrays)
    return read(Path(name), Reading(**options))


def assert_is_the_field(data):
    assert data.names == ("u",) and data.grid.periodic
    np.testing.assert_allclose(data.grid.x, X, atol=1e-12)
    np.testing.assert_allclose(data.series[0].t, T)
    np.testing.assert_allclose(data.values, U, atol=1e-12)


@pytest.mark.parametrize("name", ["field.mat", "field.npz"])
@pytest.mark.parametrize(
    "arrays",
    [
        {"u": U, "t": T, "x": X},
        {"usol": U.T + 1e-9j, "tt": T[:, None], "x": X[None], "nu": 0.1},
        {"h": U[:, ::-1], "time": T, "where": X[::-1]},
        {"U": U, "T": MESH_T, "X": MESH_X},
        {"U": U, "T": MESH_T, "X": MESH_X, "t": T, "x": X, "y": U[0]},
    ],
)
def test_the_arrays_and_their_axes_are_detected(name, arrays):
    assert_is_the_field(load(name, arrays))


def test_a_matlab_struct():
    assert_is_the_field(load("field.mat", {"run": {"u": U, "t": T, "x": X}}))


def test_long_and_wide_tables():
    LONG.to_csv("long.csv", index=False)
    pd.DataFrame(U, pd.Index(T, name="t"), X).to_csv("wide.csv")
    pd.DataFrame(U.T, pd.Index(X, name="x\\t"), T).to_csv("turned.csv")
    for name in ("long.csv", "wide.csv", "turned.csv"):
        assert_is_the_field(read(Path(name), Reading()))


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.npz"])
def test_what_is_written_reads_back(name):
    write(load("field.npz", {"u": U, "t": T, "x": X}), Path(name))
    assert_is_the_field(read(Path(name), Reading()))


def test_variables_of_an_ode():
    assert load("ode.npz", {"t": T, "hare": U[:, 0], "lynx": U[:, 5]}).names == ("hare", "lynx")
    np.testing.assert_array_equal(load("ode.mat", {"t": T, "y": U[:, :3].T}).values, U[:, :3])


def test_a_square_field_needs_its_axis():
    arrays = {"u": U[:, :20].T, "t": T, "x": X[:20]}
    with pytest.raises(InputError, match="--time-axis"):
        load("square.npz", arrays)
    np.testing.assert_array_equal(load("square.npz", arrays, time_axis=1).values, U[:, :20])


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"u": U, "v": U.T, "t": T, "x": X}, "--columns"),
        ({"u": U, "a": T, "b": X}, "--time"),
        ({"u": np.ones((20, 32, 32)), "t": T, "x": X}, "2-D"),
        ({"u": U, "t": T, "x": X**2}, "evenly spaced"),
        ({"u": np.array([{}], object)}, "pickled"),
    ],
)
def test_bad_arrays_name_their_cause(arrays, cause):
    with pytest.raises(InputError, match=cause):
        load("bad.npz", arrays)


def test_big_endian_values_durations_and_a_pickled_entry():
    class Trap:
        def __reduce__(self):
            return Path.touch, (Path("unpickled"),)

    t, extra = np.arange(20).astype(">m8[h]"), np.array([Trap()], object)
    field = load("f.npz", {"u": U.astype(">f8"), "t": t, "x": X.astype(">f4"), "extra": extra})
    ode = load("o.npz", {"a": U[:, 0].astype(">f8"), "t": t, "extra": extra})
    for data in (field, ode):
        assert data.time_unit == "hours" and "extra" in data.notes[0]
        np.testing.assert_array_equal(data.series[0].t, np.arange(20))
        np.testing.assert_array_equal(data.values[:, 0], U[:, 0])
    assert not Path("unpickled").exists()


def test_a_mat_file_with_a_string_object_and_a_sparse_matrix():
    savemat("field.mat", {"u": U, "t": T, "x": X, "mass": sparse.eye(32, format="csc")})

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    # As MATLAB saves a string: class 17, with three names in place of a shape.
    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    reference = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 1, 1))
    reference += element(1, b"") + element(6, struct.pack("<I", 1))
    with Path("field.mat").open("ab") as file:
        file.write(
            element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, reference))
        )
    assert_is_the_field(read(Path("field.mat")))


def test_too_large_a_file_is_refused_from_its_header():
    with zipfile.ZipFile("big.npz", "w") as archive, archive.open("u.npy", "w") as member:
        header = {"descr": "<f4", "fortran_order": False, "shape": (1000, 512, 512)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="262,144,000 values, and the limit"):
        read(Path("big.npz"))
