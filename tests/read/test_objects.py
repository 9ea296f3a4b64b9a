import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from koopfind import InputError
from koopfind.read import Reading, observe, surprises

T = np.arange(10.0)
Y = np.c_[np.sin(T), np.cos(2 * T), np.sin(3 * T)]
FRAME = pd.DataFrame({"t": T, "a": Y[:, 0], "Hare count": Y[:, 1], "u": Y[:, 2]})


def test_arrays_do_not_load_pandas():
    program = "import sys; from koopfind.read import observe; observe(range(9), 1); "
    subprocess.run(
        [sys.executable, "-c", program + "assert 'pandas' not in sys.modules"], check=True
    )


@pytest.mark.parametrize(
    ("y", "t", "names"),
    [(FRAME, None, None), (dict(FRAME), None, None), (Y, T, ["a", "Hare count", "u"])],
)
def test_inputs_are_set_apart(y, t, names):
    data = observe(y, t, Reading(inputs=["u"], names=names))
    assert (data.names, data.inputs) == (("a", "Hare count"), ("u",))
    assert_array_equal(data.values, Y[:, :2])
    assert_array_equal(data.series[0].u, Y[:, 2:])


def test_replicates_keep_their_count_and_scatter():
    y = np.r_[Y + 1, Y, Y - 1]
    y[0, 0] = np.nan
    (series,) = observe(y, np.tile(T, 3)).series
    assert_allclose(series.y[1:], Y[1:], atol=1e-12)
    assert_allclose([series.y[0, 0], series.counts[0, 0], series.scatter[0, 0]], [-0.5, 2, 0.5])
    assert_allclose(series.counts[1:], 3)
    assert_allclose(series.scatter[1:], 2)
    assert observe(np.r_[Y, Y], np.tile(T, 2)).series[0].counts is None


def test_each_row_given_can_be_found_again():
    runs = pd.concat([FRAME.assign(run="b"), FRAME.assign(run="a", a=T * T)])
    runs = runs.sample(frac=1, random_state=0).reset_index(drop=True)
    runs.loc[3, ["a", "Hare count", "u"]] = np.nan
    data = observe(runs)
    assert [series.label for series in data.series] == ["a", "b"] and data.time_name == "t"
    assert data.rows[3] == -1
    assert_array_equal(data.values[np.delete(data.rows, 3), 0], runs["a"].dropna())
    assert_array_equal(observe([Y, Y[::-1]], [T, T[::-1]]).rows, [*range(10), *range(19, 9, -1)])


def test_between_keeps_earlier_inputs():
    assert_array_equal(observe(Y, T, Reading(between=(2, 8))).series[0].t, T[2:9])
    (series,) = observe(FRAME, None, Reading(between=(2, 8), inputs=["u"])).series
    assert_array_equal(series.u, Y[:9, 2:])
    assert np.isnan(series.y[:2]).all() and not np.isnan(series.y[2:]).any()
    days = np.datetime64("2024-03-01") + np.arange(10)
    assert_array_equal(observe(Y, days, Reading(between=("2024-03-03", None))).series[0].t, T[2:])
    with pytest.raises(InputError, match="No time lies between 20 and inf"):
        observe(Y, T, Reading(between=(20, None)))


def test_a_given_model_takes_what_its_equations_name():
    reading = Reading(
        columns=["hidden", "Hare_count"], inputs=["k", "u", "t", "A"], given_model=True
    )
    frame = FRAME[:3].assign(**{"Hare count": [1, np.nan, np.nan]})
    data = observe(frame, None, reading)
    assert (data.names, data.inputs) == (("Hare_count",), ("u",))
    assert_array_equal(data.values[:, 0], [1, np.nan, np.nan])
    assert observe([5.0], [0.0], reading).names == ("hidden",)
    with pytest.raises(InputError, match="measures none of hidden"):
        observe(FRAME[["t", "a"]], None, reading)


def test_a_program_hears_what_was_left_out_and_how_to_settle_a_doubt():
    assert surprises(observe(FRAME[2:])) == []
    assert surprises(observe(FRAME.assign(site="north"))) == ["Left out, as it is text: 'site'."]
    with pytest.raises(InputError, match=r"--time.*In Python, t names the column"):
        observe(FRAME.drop(columns="t"))
