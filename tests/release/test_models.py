"""Models that a release saved open whole."""

import json

import numpy as np
import pytest

from koopfind import Model
from tests.release.commands import WRITTEN

SHOWN = json.loads((WRITTEN / "models.json").read_text())

pytestmark = pytest.mark.parametrize("name", SHOWN)


def test_a_model_prints_and_simulates_as_before(name):
    model, before = Model.load(WRITTEN / f"{name}.json"), SHOWN[name]
    assert str(model) == before["text"] and model.to_latex() == before["latex"]
    simulated = model.simulate(before["start"], before["t"])
    np.testing.assert_allclose(simulated, before["simulated"], rtol=1e-5, atol=1e-6)


def test_a_model_keeps_its_members_and_loses_nothing_when_saved_again(name, tmp_path):
    saved = json.loads((WRITTEN / f"{name}.json").read_text())
    model = Model.load(WRITTEN / f"{name}.json")
    assert model.coefficients.shape == model.stderr.shape == (len(model.names), len(model.terms))
    assert (model.noise, model.method) == (saved["noise"], saved["method"])
    assert (list(model.warnings), model.time_unit) == (saved["warnings"], saved["time_unit"])
    assert [rival.delta for rival in model.rivals] == [r["delta"] for r in saved["rivals"]]
    assert model.trajectory.series[0].y.tolist() == saved["trajectory"][0]["y"]
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()).items() >= saved.items()
