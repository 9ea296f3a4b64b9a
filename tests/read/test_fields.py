"""Coupled, complex and 2-D fields, from every kind of source."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import koopfind
from koopfind import InputError
from koopfind.read import Reading, observe, read
from koopfind.report.write import write

T, X, Y = np.arange(7) / 10, np.linspace(0, 3, 16), np.linspace(1, 2, 18)
MESH_T, MESH_X, MESH_Y = np.meshgrid(T, X, Y, indexing="ij")
U, V = np.sin(MESH_X - MESH_T) + MESH_Y**2, np.cos(MESH_Y + MESH_T) * MESH_X
U[2, 3, 4] = V[2, 3, 4] = U[5, 0, 0] = np.nan
AXES = ("time", "x", "y")
DATASET = xr.Dataset({"u": (AXES, U), "v": (AXES, V)}, {"time": T, "x": X, "y": Y})
LONG = DATASET.to_dataframe().dropna(how="all").reset_index()


def saved(name, save):
    save(name)
    return read(Path(name))


def written(name):
    return saved(name, lambda name: write(observe(DATASET), Path(name)))


SOURCES = {
    "dict": lambda: observe({"u": U, "v": V}, T, Reading(x=(X, Y))),
    "dict with its axes": lambda: observe({"u": U, "v": V, "t": T, "x": X, "y": Y}),
    "npz": lambda: saved("f.npz", lambda f: np.savez(f, y=Y, x=X, t=T, u=U, v=V)),
    "mat, time last": lambda: saved(
        "f.mat", lambda f: savemat(f, {"u": U.T, "v": V.T, "t": T, "x": X, "y": Y})
    ),
    "meshes": lambda: observe({"u": U, "v": V, "T": MESH_T, "X": MESH_X, "Y": MESH_Y}),
    "long table": lambda: saved("f.csv", LONG.sample(frac=1, random_state=0).to_csv),
    "long frame": lambda: observe(LONG),
    "tidy frame": lambda: observe(LONG.melt(list(AXES))),
    "dataset": lambda: observe(DATASET.transpose("y", "time", "x")),
    "array with an axis of names": lambda: observe(DATASET.to_dataarray()),
    "lon and lat": lambda: observe(
        DATASET.rename(x="lon", y="lat").isel(lat=slice(None, None, -1)).expand_dims(level=[5])
    ),
    "netcdf 3": lambda: saved("f.nc", lambda f: DATASET.to_netcdf(f, engine="scipy")),
    "netcdf 4": lambda: saved("f.nc", lambda f: DATASET.to_netcdf(f, engine="h5netcdf")),
    "written table": lambda: written("f.csv"),
    "written arrays": lambda: written("f.npz"),
}


@pytest.mark.parametrize("source", SOURCES)
def test_two_fields_in_a_plane_with_gaps(source):
    data = SOURCES[source]()
    assert data.names == ("u", "v")
    assert_allclose(data.series[0].t, T)
    assert_allclose(data.grid.coordinates["x"], X)
    assert_allclose(data.grid.coordinates["y"], Y)
    assert_allclose(data.values.reshape(7, 16, 18, 2), np.stack([U, V], axis=-1))


@pytest.mark.parametrize("source", [DATASET, LONG, {"u": U, "v": V, "t": T, "x": X, "y": Y}])
def test_an_input_field(source):
    data = observe(source, None, Reading(inputs=["u"]))
    assert (data.names, data.inputs) == (("v",), ("u",))
    assert_array_equal(data.series[0].u, U.reshape(7, -1))


def test_a_mesh_tells_equally_long_axes_apart():
    mesh_x, mesh_y = np.meshgrid(X, Y[:16])  # y × x, as MATLAB has it
    data = observe({"w": U[:, :, :16].T, "t": T, "X": mesh_x, "Y": mesh_y})
    assert_array_equal(data.values, U[:, :, :16].reshape(7, -1))


def test_a_complex_field_is_two_real_ones():
    real, imaginary = V[:, :, 0], V[:, :, 1]
    np.savez("f.npz", uu=(real + 1j * imaginary).T, tt=T, x=X)
    given = Reading(x=X, columns=["Re_u", "Im_u"], given_model=True)
    for data in (read(Path("f.npz")), observe(real + 1j * imaginary, T, given)):
        assert data.names == ("Re_u", "Im_u")
        assert_array_equal(data.grid.fields(data.values), [real, imaginary])


def test_an_ensemble_with_dates():
    days = np.datetime64("2024-03-01", "ns") + np.arange(7) * np.timedelta64(1, "D")
    runs = xr.concat([DATASET, 2 * DATASET], "member").assign_coords(time=days, member=["a", "b"])
    data = saved("f.nc", lambda f: runs.to_netcdf(f, engine="scipy"))
    assert [series.label for series in data.series] == ["a", "b"] and data.time_unit == "days"
    assert_array_equal(data.series[1].y, 2 * data.series[0].y)
    assert observe(DATASET.isel(x=3, y=9)).values.shape == (7, 2)


def test_a_few_times_suit_a_given_model_and_not_a_search():
    few = LONG[(LONG["time"] < 0.15) & (LONG["y"] == 2)]
    reading = Reading(columns=["v"], inputs=["D", "x"], given_model=True)
    data = observe(few, None, reading)
    assert (data.names, data.inputs) == (("v",), ())
    assert_array_equal(data.values, V[:2, :, -1])
    assert_array_equal(data.rows, [0] * 16 + [1] * 16)
    with pytest.raises(InputError, match="too few times: 2"):
        observe(few)


def test_upsampling_returns_fields_as_they_came():
    u, v = np.nan_to_num(U[:, ::-1]), np.nan_to_num(V[:, ::-1])
    dense, t = koopfind.upsample({"w": u + 1j * v, "v": v}, T, x=(X[::-1], Y), q=2)
    assert dense["v"].shape == (len(t), 16, 18)
    assert np.median(abs(dense["w"][::2] - (u + 1j * v))) < 0.05


HUGE = np.broadcast_to(np.float32(0), (1000, 1000, 1000))


@pytest.mark.parametrize(
    ("y", "t", "x", "cause"),
    [
        (HUGE, 1.0, (np.arange(1000), np.arange(1000)), "limit is 20,000,000"),
        (DATASET["u"].expand_dims(run=10_000), None, None, "limit is 20,000,000"),
        ({"u": U, "v": V[1:]}, T, (X, Y), "one shape"),
        (U, T, X, r"x=\(x, y\)"),
        (DATASET.drop_vars("x"), None, None, "'x' has no coordinates"),
        (DATASET.rename(time="a"), None, None, "clearly the time"),
        (
            LONG.assign(x=LONG["x"] + LONG["time"] / 7, y=LONG["y"] + LONG["time"] / 9),
            None,
            None,
            "same positions",
        ),
    ],
)
def test_bad_fields_name_their_cause(y, t, x, cause):
    with pytest.raises(InputError, match=cause):
        observe(y, t, Reading(x=x))
