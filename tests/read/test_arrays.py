from pathlib import Path

import numpy as np
import pandas as pd
import pytest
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
    ],
)
def test_the_arrays_and_their_axes_are_detected(name, arrays):
    assert_is_the_field(load(name, arrays))


def test_a_matlab_struct():
    assert_is_the_field(load("field.mat", {"run": {"u": U, "t": T, "x": X}}))


def test_long_and_wide_tables():
    LONG.to_csv("long.csv", index=False)
    pd.DataFrame(U, pd.Index(T, name="t"), X).to_csv("wide.csv")
    for name in ("long.csv", "wide.csv"):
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
        ({"u": U, "v": U, "t": T, "x": X}, "--columns"),
        ({"u": U, "a": T, "b": X}, "--time"),
        ({"u": np.ones((20, 32, 32)), "t": T, "x": X}, "2-D"),
        ({"u": U, "t": T, "x": X**2}, "evenly spaced"),
        ({"u": np.array([{}], object)}, "pickled"),
    ],
)
def test_bad_arrays_name_their_cause(arrays, cause):
    with pytest.raises(InputError, match=cause):
        load("bad.npz", arrays)


def test_a_2d_field_in_a_table_is_refused():
    pd.concat([LONG.assign(y=y) for y in (0, 1)]).to_csv("plane.csv", index=False)
    with pytest.raises(InputError, match="2-D"):
        read(Path("plane.csv"), Reading())
