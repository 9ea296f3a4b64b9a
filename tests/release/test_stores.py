"""A store and a journal that a release wrote open whole."""

from pathlib import Path

import pandas as pd
import pytest

from analysis import tables
from koopfind import Model
from koopfind.study.compose import Composer
from koopfind.study.plan import make_plans
from koopfind.study.record import Task, run_record
from koopfind.study.results import load
from koopfind.study.runs import read_artifact
from koopfind.study.store import Store
from tests.release.commands import OWN, WRITTEN


def test_the_same_tables_are_built(released):
    tables.main([])
    for before in (WRITTEN / "tables").iterdir():
        built = pd.read_csv(Path("reports/tables") / before.name)
        pd.testing.assert_frame_equal(built, pd.read_csv(before))


def test_a_tracked_discovery_still_holds_its_model(released):
    store = Store()
    (run,) = store.runs([store.experiments()["measurements"].experiment_id])
    Path("model.json").write_bytes(read_artifact(store, run, "model.json"))
    assert f"{Model.load('model.json')}\n" == read_artifact(store, run, "equations.txt").decode()


@pytest.mark.parametrize(
    ("name", "overrides"), [("smoke", ["+experiment=smoke"]), ("own", OWN[2:])]
)
def test_the_papers_methods_and_a_users_own_give_the_same_records(name, overrides, released):
    with Composer.open(config_dir=Path("conf")) as composer:
        (plan,) = make_plans(composer, overrides, multirun=True)
    stored = {(j.settings["system"], j.settings["method"]): j for j in load(Store(), name).jobs}
    for job in plan.jobs:
        before = stored[job.system.name, job.method].records[0]
        now = run_record(Task(job, job.cells[0], before["seed"])).record
        assert now["text"] == before["text"]
        assert now["score"] == pytest.approx(before["score"], rel=1e-6)
