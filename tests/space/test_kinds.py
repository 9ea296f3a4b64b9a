"""Coupled, complex, second-order and 2-D fields, as a user finds, fits, runs and saves them."""

import numpy as np
import pytest

import koopfind
from koopfind import InputError, Model
from tests.helpers import assert_equations, field_kind, noisy, noisy_fields, true_terms

X = np.linspace(0, 2 * np.pi, 48, endpoint=False)
T = np.linspace(0, 4, 41)
MODES = {1: 1, 2: 0.6j, 3: 0.3 + 0.2j}


def waves(rate):
    """Each Fourier mode k grows as exp(rate(k) t)."""
    return sum(a * np.exp(1j * k * X + rate(k) * T[:, None]) for k, a in MODES.items())


def blurred(u, level=0.01, seed=0):
    return noisy(u, level, seed, axis=None)


def plate(t, x, y):
    t, x = t[:, None, None], x[:, None]
    return sum(
        np.exp(-(0.1 * m * m + 0.05 * n * n) * t) * np.sin(m * x) * np.cos(n * y)
        for m, n in ((1, 1), (2, 0), (1, 3), (3, 2))
    )


SPIRAL = waves(lambda k: -0.1 * k * k - 1j)
COUPLED = {"u": {"v": 1, "u_xx": 0.1}, "v": {"u": -1, "v_xx": 0.1}}
STRING = (
    waves(lambda k: -0.1 + 1j * np.sqrt(k * k - 0.01))
    + 0.5 * waves(lambda k: -0.1 - 1j * np.sqrt(k * k - 0.01))
).real
PLATE = np.linspace(0, 3, 20), np.linspace(0, np.pi, 24), np.linspace(0, np.pi, 20)


@pytest.fixture(scope="module")
def coupled():
    return koopfind.discover({"u": blurred(SPIRAL.real), "v": blurred(SPIRAL.imag, seed=1)}, T, x=X)


@pytest.fixture(scope="module")
def heat():
    return koopfind.discover(blurred(plate(*PLATE), 0.005), PLATE[0], x=PLATE[1:])


def test_coupled_fields(coupled):
    assert_equations(coupled, COUPLED, rel=0.01)
    assert not coupled.warnings and "within its noise" in coupled.verdict
    run = coupled.simulate({"u": SPIRAL[0].real, "v": SPIRAL[0].imag}, T)
    np.testing.assert_allclose(run["u"] + 1j * run["v"], SPIRAL, atol=0.01)
    stacked = coupled.simulate([SPIRAL[0].real, SPIRAL[0].imag], T)
    np.testing.assert_array_equal(stacked[:, 1], run["v"])
    with pytest.raises(InputError, match="a dict of u, v, each 48 numbers"):
        coupled.simulate(SPIRAL[0].real, T)


def test_a_forecast_has_a_band_that_holds_the_truth(coupled):
    data = {"u": blurred(SPIRAL.real, seed=2), "v": blurred(SPIRAL.imag, seed=3)}
    forecast = coupled.predict({name: u[:16] for name, u in data.items()}, T[:16], warmup=4)
    low, high, truth = forecast.low["v"], forecast.high["v"], SPIRAL.imag[:16]
    assert np.mean((low < truth) & (truth < high)) > 0.85 and np.mean((high - low)[4:]) < 0.01
    assert forecast.rmse["u"] == pytest.approx(0.01 * SPIRAL.real.std(), rel=0.15)


def test_a_complex_field_is_two_real_ones():
    u = waves(lambda k: -0.5j * k * k)
    model = koopfind.discover(blurred(u.real) + 1j * blurred(u.imag, seed=1), T, x=X, method="weak")
    assert_equations(model, {"Re_u": {"Im_u_xx": -0.5}, "Im_u": {"Re_u_xx": 0.5}}, rel=0.01)
    np.testing.assert_allclose(model.simulate(u[0], T), u, atol=0.03)
    both_ends = np.c_[u, u[:, 0]][:6]
    np.testing.assert_allclose(model.predict(both_ends, T[:6]).values, both_ends, atol=0.01)


@pytest.mark.parametrize("method", ["trajectory", "weak"])
def test_the_second_order_is_chosen(method):
    model = koopfind.discover(blurred(STRING), T, x=X, method=method)
    assert model.order == {"u": 2} and model.equations()[0].startswith("u_tt = ")
    assert_equations(model, {"u": {"u_xx": 1, "u_t": -0.2}}, rel=0.03)
    again = Model.from_dict(model.to_dict())  # It keeps the first rate, which nobody measured.
    np.testing.assert_allclose(again.simulate(STRING[0], T), STRING, atol=0.1)


def test_an_order_that_is_given_stays():
    model = koopfind.discover(blurred(STRING), T, x=X, order=1, method="weak")
    assert model.order == {"u": 1} and model.warnings[0].startswith("No sparse model")


def test_two_dimensions_with_edges_of_two_kinds(heat, tmp_path):
    assert_equations(heat, {"u": {"u_xx": 0.1, "u_yy": 0.05}}, rel=0.02)
    assert [axis.edges for axis in heat.grid.axes] == [("fixed",) * 2, ("no-flux",) * 2]
    heat.save(tmp_path / "heat.json")
    again, u = Model.load(tmp_path / "heat.json"), plate(*PLATE)
    assert again.to_dict() == heat.to_dict() and again.to_dict()["format"] == 2
    np.testing.assert_allclose(again.simulate(u[0], PLATE[0]), u, atol=0.01)
    assert r"{u}_{yy}" in again.to_latex()


def test_a_field_too_large_for_shooting_is_forecast_too(heat):
    truth = plate(*PLATE)
    data = blurred(truth, 0.02)
    data[8:] = np.nan
    forecast = heat.predict(data, PLATE[0])
    assert np.abs(forecast.values - truth)[8:].mean() < 0.2 * 0.02 * truth.std()
    assert np.mean((forecast.low < truth) & (truth < forecast.high)) > 0.85


@pytest.mark.parametrize(
    "name", ["fitzhugh_nagumo", "sine_gordon", "porous_medium", "allen_cahn_window"]
)
def test_nonlinear_kinds(name):
    field = field_kind(name)
    model = koopfind.discover(noisy_fields(field, 0.03), field.t, x=field.x, method="weak")
    assert_equations(model, true_terms(field), rel=0.05)


def test_a_field_that_is_carried_by_an_input():
    t, speed = T[:, None], np.cos(T[:, None]) + 0 * X
    w = sum(
        (a * np.exp(1j * k * (X - np.sin(t)) - 0.05 * k * k * t)).real for k, a in MODES.items()
    )
    model = koopfind.discover({"w": blurred(w), "c": speed}, T, x=X, inputs=["c"])
    assert_equations(model, {"w": {"c*w_x": -1, "w_xx": 0.05}}, rel=0.02)
    np.testing.assert_allclose(model.simulate(w[0], T, inputs={"c": speed}), w, atol=0.02)


def test_terms_in_the_position_and_the_time_with_a_constant():
    t = T[:, None]
    forced = np.sin(2 * X) * (0.4 * np.cos(1.7 * t) + 1.7 * np.sin(1.7 * t)) / (0.4**2 + 1.7**2)
    u = blurred(forced + waves(lambda k: -0.1 * k * k).real)
    extra = ["sin(2*x)*cos(w*t)"]
    model = koopfind.discover(u, T, x=X, extra_terms=extra, constants=["w"], method="weak")
    w = model.constants["w"]
    assert abs(abs(w.value) - 1.7) < 4 * w.stderr < 0.02
    assert len(model.to_dict()["equations"]["u"]) == 2


def test_fit_from_a_few_times_between_walls():
    x, t = (np.arange(30) + 0.5) * 10, np.array([0, 10, 20, 40.0])
    k = np.pi * np.arange(1, 5)[:, None, None] / 300
    u = np.sum(np.exp((0.02 - 50 * k * k) * t[:, None]) * np.cos(k * x), axis=0)
    equation = "u_t = D*u_xx + r*u"
    model = koopfind.fit(blurred(u), equation, t, x=x, edges="no-flux")
    for name, truth in {"D": 50, "r": 0.02}.items():
        constant = model.constants[name]
        assert abs(constant.value - truth) < 3 * constant.stderr < 0.1 * truth
    data = np.vstack([u[0], blurred(u)[1:]])
    for first in ("measured", u[0]):
        pinned = koopfind.fit(data, equation, t, x=x, edges="no-flux", initial={"u": first})
        np.testing.assert_allclose(pinned.trajectory.values[0], u[0], atol=1e-4)
        assert pinned.constants["D"].stderr < model.constants["D"].stderr


def test_fit_with_a_constant_for_each_run_and_a_formula_for_the_start():
    x, t = X[::2], T[:13:4]
    runs = [blurred(np.exp(-rate * t[:, None]) * np.sin(x), seed=rate) for rate in (1, 2)]
    options = {"per_run": ["D"], "initial": {"u": "sin(x)"}}
    model = koopfind.fit(runs, "u_t = D*u_xx", [t, t], x=x, **options)
    np.testing.assert_allclose(model.constants["D"].value, [1, 2], rtol=0.02)


def test_fit_from_a_few_times_of_a_large_field():
    t = np.array([0, 1, 2.5, 4])
    data = blurred(plate(t, *PLATE[1:]), 0.003)
    model = koopfind.fit(data, "u_t = a*u_xx + b*u_yy", t, x=PLATE[1:])
    assert [c.value for c in model.constants.values()] == pytest.approx([0.1, 0.05], rel=0.01)


@pytest.mark.parametrize(
    ("equations", "options", "cause"),
    [
        (["u_t = u_xx - v", "v_t = a*u"], {}, "'v' has an equation"),
        (["u_tt = a*u_xx"], {"initial": {"u_t": 0}}, "not a rate"),
        (["u_t = a*u_xx"], {"initial": {"u": X[:9]}}, "shape"),
        (["u_t = a*u_xx"], {"edges": "wall"}, "edges must be one of"),
        (["u_t = a*u_xx"], {"edges": ("periodic", "fixed")}, "both of its edges"),
    ],
)
def test_what_cannot_be_fitted_is_named(equations, options, cause):
    with pytest.raises(InputError, match=cause):
        koopfind.fit({"u": STRING}, equations, T, x=X, **options)


def test_the_report_of_each_layout(heat, coupled):
    from koopfind.read import Reading, observe
    from koopfind.report.fields import figures

    data = observe(plate(*PLATE), PLATE[0], Reading(x=PLATE[1:]))
    (figure,) = figures(heat, data, 1, None)
    titles = [ax.get_title() for ax in figure.axes]
    assert (
        titles[:3] == ["Data, t = 0", "Model, t = 0", "Residual, t = 0"]
        and "Model, t = 3" in titles
    )
    few = observe({"u": SPIRAL.real[:6], "v": SPIRAL.imag[:6]}, T[:6], Reading(x=X))
    for figure, u in zip(figures(coupled, few, 1, None), (SPIRAL.real, SPIRAL.imag), strict=True):
        np.testing.assert_allclose(figure.axes[5].lines[1].get_ydata(), u[5], atol=0.01)


def test_a_membrane_with_a_hole_gets_no_idle_derivatives():
    t, x, y = np.linspace(0, 6, 60), np.linspace(0, np.pi, 40), np.linspace(0, np.pi, 32)
    rng, (when, across, along) = np.random.default_rng(0), np.meshgrid(t, x, y, indexing="ij")
    u = sum(
        rng.normal()
        / (m * n)
        * np.sin(m * across)
        * np.sin(n * along)
        * np.cos(np.sqrt(m * m + 0.5 * n * n) * when + rng.uniform(0, 6))
        for m in range(1, 5)
        for n in range(1, 5)
    )
    u = blurred(u, 0.05)
    u[:, 10:16, 8:15] = np.nan
    model = koopfind.discover(u, t, x=(x, y), order=2, shapes=False)
    assert_equations(model, {"u": {"u_xx": 1, "u_yy": 0.5}}, rel=0.01)
    assert not model.warnings
