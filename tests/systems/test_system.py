import numpy as np
import pytest

from koopfind import Model
from koopfind.model import Rival
from koopfind.systems import Sampling, System

SATURATING = System(
    name="s",
    equations={"x": "0.5 - 2*x/(1 + x)"},
    initial=[5],
    other_initial=[0],
    duration=10,
    dt=0.1,
)


def model(terms, stderr=0.1, **details):
    values = np.array([list(terms.values())], float)
    errors = np.full(values.shape, stderr)
    return Model(
        names=("x",), terms=tuple(terms), coefficients=values, stderr=errors, method="", **details
    )


def test_equations_may_hold_any_function_and_the_time():
    system = System(
        name="s", equations={"x": "cos(t)", "y": "sqrt(y)"}, initial=[0, 1], duration=3, dt=1
    )
    t = system.times
    np.testing.assert_allclose(system.simulate().values.T, [np.sin(t), (1 + t / 2) ** 2], atol=1e-8)


def test_fields_may_be_coupled():
    equations = {"u": "v_x", "v": "u_x"}
    system = System(name="s", equations=equations, initial=["sin(x)", "0"], nx=16, duration=1, dt=1)
    u, v = (data := system.simulate()).space.fields(data.values[-1])
    np.testing.assert_allclose(u, np.sin(data.grid.x) * np.cos(1), atol=1e-8)
    np.testing.assert_allclose(v, np.cos(data.grid.x) * np.sin(1), atol=1e-8)


def test_the_truth_itself_is_perfect_from_both_starts():
    figures = SATURATING.judge(model({"1": 0.5, "x": 0, "x/(x + 1)": -2}))
    assert [figures[key] for key in ("score", "r2_same", "r2_other")] == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("term", "f1"),
    [("x/(x + 1.1)", 1), ("x/(2*x + 2)", 1), ("x/(x + 30)", 0.5), ("x**0.4", 0.5), ("x", 0.5)],
)
def test_a_term_is_right_if_only_its_inner_constants_are_a_little_off(term, f1):
    assert SATURATING.judge(model({"1": 0.5, term: -2}))["f1"] == f1


def test_the_right_terms_at_the_wrong_order_are_wrong():
    assert SATURATING.judge(model({"1": 0.5, "x/(x + 1)": -2}, order={"x": 2}))["f1"] == 0


def test_intervals_rivals_and_blow_ups_are_counted():
    near = SATURATING.judge(model({"1": 0.69, "x/(x + 1)": -2.2}))
    assert (near["intervals"], near["covered"], near["listed"]) == (2, 1, False)
    rival = Rival(model({"1": 0.4, "x/(x + 0.9)": -2}), delta=1)
    wild = SATURATING.judge(model({"x**2": 1}, rivals=(rival,)))
    assert wild["listed"] and wild["r2_same"] == -1


def test_r2_is_that_of_the_free_run():
    clean = SATURATING.simulate().values
    expected = (
        1 - np.sum((5 * np.exp(-0.3 * SATURATING.times) - clean[:, 0]) ** 2) / clean.var() / 101
    )
    assert SATURATING.judge(model({"x": -0.3}))["r2_same"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("errors", "size", "memory"),
    [
        ("white", lambda y: 0.1 * y.std(), 0),
        ("correlated", lambda y: 0.1 * y.std(), 0.9),
        ("relative", lambda y: 0.1 * y, 0),
        ("counts", np.sqrt, 0),
    ],
)
def test_each_kind_of_error_has_its_size_and_memory(errors, size, memory):
    system = System(name="s", equations={"x": "x"}, initial=[10], duration=4, dt=2e-4)
    sampling = Sampling(sparse_factors=1, noise=0.1, seeds=0, errors=errors)
    clean = system.simulate().values[:, 0]
    misses = (system.observe(sampling, 1, 0.1, 0)[0].values[:, 0] - clean) / size(clean)
    assert misses.std() == pytest.approx(1, rel=0.05)
    assert np.corrcoef(misses[1:], misses[:-1])[0, 1] == pytest.approx(memory, abs=0.03)


def test_only_the_position_of_a_second_order_system_is_measured():
    system = System(name="s", equations={"x''": "-4*x"}, initial=[0, 2], duration=3, dt=0.1)
    assert system.shape == system.clean().values.shape == (31, 1)
    np.testing.assert_allclose(system.clean().values[:, 0], np.sin(2 * system.times), atol=1e-8)
    assert system.judge(model({"x": -4}, order={"x": 2}))["f1"] == 1
    assert system.judge(model({"x": -4}))["f1"] == 0
    with pytest.raises(ValueError, match="first order"):
        _ = system.truth
