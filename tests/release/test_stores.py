"""A store and a journal that a release wrote open whole."""

from importlib.metadata import version
from pathlib import Path

import optuna
import pandas as pd
import pytest

from koopfind import Model
from koopfind.preprocess.upsampler import Upsampler
from koopfind.study.config.compose import Composer
from koopfind.study.config.plan import make_plans
from koopfind.study.execution.record import Task, run_record
from koopfind.study.identity import NUMERICAL_PACKAGES
from koopfind.study.tracking.results import load
from koopfind.study.tracking.runs import read_artifact
from koopfind.study.tracking.store import Store
from koopfind.study.tuning.journal import Journal
from tests.release.commands import OWN, SMOKE, TPE, WEAK, WRITTEN
from tests.study.stores import koopfind, statuses, study


@pytest.fixture
def resumable(released):
    tags = next(Store().runs([Store().experiments()["measurements"].experiment_id])).data.tags
    if any(tags[f"version.{package}"] != version(package) for package in NUMERICAL_PACKAGES):
        pytest.skip("Nothing is reused under other versions of the numerical packages.")


def assert_the_same_tables():
    assert "MIXED" not in koopfind("tables").stdout
    for before in (WRITTEN / "tables").iterdir():
        built = pd.read_csv(Path("reports/tables") / before.name)
        pd.testing.assert_frame_equal(built, pd.read_csv(before))


def test_the_same_tables_are_built(released):
    assert_the_same_tables()


def test_studies_resume_with_no_work_redone(resumable):
    runs = len(statuses(Store()))
    assert "Computed 0 records, and reused 16" in study(*SMOKE).stderr
    assert "Computed 0 records, and reused 2" in study(*OWN).stderr
    assert "Took over" not in study(*OWN).stderr
    assert len(statuses(Store())) == runs
    assert_the_same_tables()


def test_an_unfinished_study_computes_only_what_it_lacks(resumable):
    store = Store()
    cell = next(store.runs([store.experiments()["smoke"].experiment_id], "params.noise = '0.01'"))
    store.client.set_terminated(cell.info.run_id, "RUNNING")
    assert "Computed 2 records, and reused 14" in study(*SMOKE).stderr


def test_a_sweep_goes_on(resumable):
    def trials():
        (name,) = optuna.get_all_study_names(storage := Journal().storage)
        return optuna.load_study(study_name=name, storage=storage).trials

    before = trials()
    study("--config-name", "qr_sensitivity", *TPE, "search.trials=4")
    assert trials()[:2] == before and len(trials()) == 4


def test_a_selector_that_has_changed_since_is_run_again(resumable):
    assert "Computed 2 records, and reused 0" in study(*WEAK).stderr
    assert len(load(Store(), "weak").jobs) == 1


def test_a_users_component_that_was_edited_since_is_run_again(resumable):
    with Path("my_methods.py").open("a") as file:
        file.write("# Any edit may matter.\n")
    assert "Computed 2 records, and reused 0" in study(*OWN).stderr


def test_a_method_of_the_papers_that_was_edited_since_is_run_again(resumable, monkeypatch):
    monkeypatch.setattr(Upsampler, "times", lambda self, t, interval: t)  # all but the baseline
    assert "Computed 8 records, and reused 8" in study(*SMOKE).stderr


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
