import numpy as np
import pytest

import koopfind
from koopfind.systems import Fields, Sampling
from tests.helpers import field_kind

SAMPLING = Sampling(sparse_factors=1, noise=0.05, seeds=0)
PLANE = {"name": "plane", "points": [16, 20], "duration": 1, "snapshots": 6}


def test_a_membrane_swings_as_its_mode_must():
    system = Fields(equations={"u''": "u_xx + 2*u_yy"}, initial=["sin(x + 2*y)", "0"], **PLANE)
    t, x, y = np.meshgrid(system.t, *system.x, indexing="ij")
    np.testing.assert_allclose(system.simulate()["u"], np.sin(x + 2 * y) * np.cos(3 * t), atol=1e-5)


def test_the_velocity_is_an_input_with_noise_of_its_own():
    system = field_kind("navier_stokes", initial=["2*sin(x)*sin(y)"], **PLANE)
    t, x, y = np.meshgrid(system.t, *system.x, indexing="ij")
    u = np.sin(x) * np.cos(y) * np.exp(-0.02 * t)  # Taylor and Green's vortex
    data, _ = system.observe(SAMPLING, 1, 0.05, 0)
    assert (data.names, data.inputs) == (("w",), ("u", "v"))
    assert np.std(data.space.fields(data.series[0].u)[0] - u) == pytest.approx(0.025, rel=0.1)


def test_a_record_has_gaps_and_detected_edges_and_its_answer_is_judged():
    system = field_kind("heated_rod", gaps=0.2)
    data, _ = system.observe(SAMPLING, 1, 0.01, 0)
    assert data.values.shape == system.shape and data.grid.axes[0].edges == ("fixed", "fixed")
    assert np.isnan(data.values).mean() == pytest.approx(0.2, abs=0.03)
    model = koopfind.discover(data, method="weak")
    assert system.judge(model)["score"] > 0.98
    assert field_kind("heated_rod", equations={"u": "u_xx - u"}).judge(model)["f1"] < 1


@pytest.mark.parametrize(
    "changes", [{"window": [99]}, {"velocity": ["a", "b"]}, {"initial": ["x", "x"]}]
)
def test_what_cannot_be_simulated_is_named(changes):
    with pytest.raises(ValueError, match=f"{next(iter(changes))} (must|needs)"):
        field_kind("heated_rod", **changes)
