"""The commands that make and use a model, on small records whose answers are known."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from koopfind.study.tracking.store import Store
from tests.helpers import frame, noisy, solve
from tests.study.stores import koopfind

T = np.arange(30.0)
POWER = np.repeat([2.0, 0.0, 1.0], 10)
HEATER = "heat' = a*power - b*heat"


def heat(power):
    """The exact solution for a = 0.5 and b = 0.25, from 1, with the power held between rows."""
    values = [1.0]
    for settled in 2 * power[:-1]:
        values.append(settled + (values[-1] - settled) * np.exp(-0.25))
    return np.array(values)


@pytest.fixture(autouse=True)
def heater():
    frame(T, power=POWER, heat=noisy(heat(POWER), 0.01, seed=1)).to_csv("heater.csv", index=False)


def model_of(*arguments):
    return json.loads(koopfind(*arguments, "--json").stdout)


def values(model):
    return {name: constant["value"] for name, constant in model["constants"].items()}


def terms(model, name):
    return {addend["term"]: addend["coefficient"] for addend in model["equations"][name]}


def test_discover_gives_an_input_no_equation():
    model = model_of("discover", "heater.csv", "--input", "power", "--order", 1, "--degree", 2)
    assert model["inputs"] == ["power"] and list(model["equations"]) == ["heat"]
    assert terms(model, "heat") == pytest.approx({"power": 0.5, "heat": -0.25}, rel=0.02)


@pytest.mark.parametrize(("order", "expected"), [("2", 2), ("x:2", 2), ("1", 1)])
def test_discover_keeps_to_the_order_that_is_given(order, expected):
    x = solve(lambda x, v: [v, -2 * x - 0.3 * v], [1, 0], T / 3)[:, 0]
    frame(T / 3, x=noisy(x, 0.01)).to_csv("spring.csv", index=False)
    model = model_of("discover", "spring.csv", "--order", order, "--degree", 1)
    assert model["order"] == {"x": expected} and bool(model["warnings"]) == (expected == 1)
    if expected == 2:
        assert terms(model, "x") == pytest.approx({"x": -2, "x_t": -0.3}, rel=0.03)


def test_fit_lists_the_role_of_each_name():
    shown = koopfind("fit", "heater.csv", HEATER, "loss = b*heat").stdout
    assert "Measured: heat. Not measured: loss. Inputs: power. Constants: a, b." in shown
    assert "within its noise" in shown and "Warning" not in shown


def test_fit_keeps_to_its_times_and_bounds():
    table = pd.read_csv("heater.csv")
    table.loc[20:, "heat"] *= 3
    table.to_csv("heater.csv", index=False)
    early = ["fit", "heater.csv", HEATER, "--between", ":19", "--hold", "step"]
    assert values(model_of(*early)) == pytest.approx({"a": 0.5, "b": 0.25}, rel=0.02)
    bounded = model_of(*early, "--bound", "b=:0.24", "--constant", "b=0.1")
    assert values(bounded)["b"] == pytest.approx(0.24)
    assert any("b is at its bound" in warning for warning in bounded["warnings"])


def test_fit_takes_first_values_from_a_column_and_a_constant_for_each_run():
    t = np.array([0.5, 1, 2, 3, 5, 7, 9, 12])
    curve = 1.5 / (1.5 - 0.2) * (np.exp(-0.2 * t) - np.exp(-1.5 * t))
    runs = [
        frame(t, subject=label, Dose=dose, conc=noisy(dose / volume * curve, 0.005))
        for label, dose, volume in (("a", 100, 20), ("b", 300, 40))
    ]
    pd.concat(runs).to_csv("doses.csv", index=False)
    equations = ["gut' = -ka*gut", "blood' = ka*gut - ke*blood", "conc = blood/V"]
    options = ["--initial", "gut=Dose", "--initial", "blood=0", "--start", 0, "--per-run", "V"]
    found = values(model_of("fit", "doses.csv", *equations, *options, "--bound", "ke=0:1"))
    assert found.pop("V") == pytest.approx([20, 40], rel=0.02)
    assert found == pytest.approx({"ka": 1.5, "ke": 0.2}, rel=0.02)


def test_fit_is_tracked_with_its_equations():
    koopfind("fit", "heater.csv", HEATER, "--track")
    store = Store()
    (logged,) = store.runs([store.experiments()["measurements"].experiment_id])
    assert logged.info.status == "FINISHED" and HEATER in logged.data.params["equations"]
    saved = Path(store.client.download_artifacts(logged.info.run_id, "model.json", "."))
    assert values(json.loads(saved.read_text())) == pytest.approx({"a": 0.5, "b": 0.25}, rel=0.02)


def test_predict_follows_new_inputs_from_one_measurement_and_goes_on():
    koopfind("fit", "heater.csv", HEATER, "--save", "model.json")
    power = np.repeat([0.5, 3.0], 5)
    frame(T[:10], power=power, heat=[1] + [None] * 9).to_csv("plan.csv", index=False)
    result = koopfind("predict", "model.json", "plan.csv", "--until", 14)
    table, truth = pd.read_csv(io.StringIO(result.stdout)), heat(np.append(power, [3] * 5))
    assert list(table) == ["t", "heat", "heat_low", "heat_high"] and list(table.t) == list(T[:15])
    np.testing.assert_allclose(table.heat, truth, rtol=0.01)
    assert (table.heat_low < truth).all() and (truth < table.heat_high).all()
    assert "each input keeps its last value" in result.stderr


def test_predict_reads_no_measurement_after_the_warm_up():
    koopfind("fit", "heater.csv", HEATER, "--save", "model.json")
    frame(T, power=POWER, heat=heat(POWER) + (T >= 3)).to_csv("shifted.csv", index=False)
    result = koopfind("predict", "model.json", "shifted.csv", "--warmup", 3, "-o", "out.tsv")
    np.testing.assert_allclose(pd.read_csv("out.tsv", sep="\t").heat, heat(POWER), atol=0.03)
    miss = result.stdout.split("RMS error of the forecast: heat ")[1].split()[0]
    assert float(miss) == pytest.approx(np.sqrt(27 / 30), abs=0.02)


def test_predict_refuses_what_it_cannot_use_and_keeps_the_model():
    koopfind("fit", "heater.csv", HEATER, "--save", "model.json")
    saved = Path("model.json").read_bytes()
    frame(T, heat=heat(POWER)).to_csv("bare.csv", index=False)
    for arguments, cause in [
        (["model.json", "bare.csv"], "needs its input 'power'"),
        (["model.json", "heater.csv", "--until", 5], "after the last"),
        (["model.json", "heater.csv", "-o", "model.json"], "will not be overwritten"),
        (["heater.csv", "model.json"], "Cannot read a model"),
    ]:
        assert cause in koopfind("predict", *arguments, status=2).stderr
    assert Path("model.json").read_bytes() == saved


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "heat = a*power"], "No equation gives a rate"),
        (["fit", "het' = -b*het"], "measures none of het"),
        (["fit", HEATER, "--initial", "heat"], "Write it like --initial x=0"),
        (["fit", HEATER, "--bound", "c=0:1"], "'c' is not one of the equations' constants"),
        (["fit", HEATER, "--bound", "b=1"], "--bound takes a range"),
        (["fit", HEATER, "--time-limit", 0], "positive number of seconds"),
        (["discover", "--input", "powr"], "no column 'powr'"),
        (["discover", "--order", 4], "--order takes 1, 2 or 3"),
        (["discover", "--term", "heat/(K + heat)"], "--constant"),
    ],
)
def test_a_mistake_is_named(arguments, cause):
    assert cause in koopfind(arguments[0], "heater.csv", *arguments[1:], status=2).stderr


def test_a_later_dated_file_goes_on_with_the_fitted_clock():
    dates = pd.date_range("2024-03-01", periods=len(T))
    clean = solve(lambda m, t: [np.exp(-0.1 * t) - 0.3 * m, 1], [0, 0], T)[:, 0]
    table = pd.DataFrame({"date": dates, "m": noisy(clean, 0.01)})
    table.to_csv("all.csv", index=False)
    table[14:].to_csv("later.csv", index=False)
    koopfind("fit", "all.csv", "m' = exp(-r*t) - k*m", "--save", "m.json")
    koopfind("predict", "m.json", "later.csv", "--warmup", "3", "-o", "out.csv")
    forecast = pd.read_csv("out.csv", parse_dates=["date"])
    assert list(forecast["date"]) == list(dates[14:])
    assert list(forecast["t (days)"]) == list(T[14:])
    np.testing.assert_allclose(forecast["m"], clean[14:], atol=0.02)


def test_a_sentinel_does_not_count_against_a_forecast():
    koopfind("fit", "heater.csv", HEATER, "--save", "m.json")
    frame(T, power=POWER, heat=np.where(T == 7, -999, heat(POWER))).to_csv("new.csv", index=False)
    said = koopfind("predict", "m.json", "new.csv", "-o", "out.csv").stdout
    assert "Left out" in said
    assert float(said.split("forecast: heat ")[1].split()[0]) < 0.02
