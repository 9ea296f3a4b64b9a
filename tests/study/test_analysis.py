import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from optuna.storages.journal import JournalFileBackend

from analysis import report, tables
from analysis.compare import bootstrap
from analysis.render import Table
from koopfind.study import results
from koopfind.study.compose import config_folder
from tests.helpers import run
from tests.study.stores import ONE_JOB, records, store_in, study

JOBS = "tags.`koopfind.kind` = 'job'"


def table(name):
    return pd.read_csv(f"reports/tables/{name}.csv", keep_default_na=False)


def test_tables_come_from_a_store_whose_folder_was_moved(tmp_path, monkeypatch):
    Path("old place").mkdir()
    study("+experiment=smoke", "-m", cwd="old place")
    monkeypatch.chdir(shutil.move("old place", "new place"))
    tables.main([])
    rows = table("smoke").set_index(["system", "method"])
    scores = [r["score"] for *key, r in records(store_in(".")) if key == ["burgers", "baseline"]]
    assert rows.loc["burgers", "baseline"].score == pytest.approx(np.mean(scores))
    assert list(rows.records) == [4] * 4 and not rows.partial.any()
    assert list(table("smoke_win_rates").score_win_rate) == [1, 1]
    best = f"{rows.loc['burgers', 'pod_edmd_rbf'].score:.3f}"
    assert f"**{best}**" in Path("reports/tables/smoke.md").read_text()
    assert rf"\textbf{{{best}}}" in Path("reports/tables/smoke.tex").read_text()
    assert not (tmp_path / "old place").exists()


def test_other_settings_get_their_own_row_and_a_missing_job_marks_the_table(moved):
    for noise in ("0.01", "0.05"):
        study(*ONE_JOB, "name=some", f"sampling.noise=[{noise}]")
    tables.main(["some"])
    assert list(table("some").settings) == ["", "sampling.noise=[0.05]"]
    assert table("some").partial.all() and "PARTIAL" in Path("reports/tables/some.tex").read_text()


def test_an_edited_file_replaces_no_row_and_mixed_code_is_marked(moved):
    Path("mine/system").mkdir(parents=True)
    text = (config_folder() / "system/burgers.yaml").read_text()
    Path("mine/system/thick.yaml").write_text(text.replace("0.05*u_xx", "0.2*u_xx"))
    study("-cd", "mine", "+experiment=smoke", "system=thick", "time_limit=600")
    store = store_in(moved)
    newest = next(store.runs([store.experiments()["smoke"].experiment_id], JOBS))
    store.client.set_tag(newest.info.run_id, "koopfind.code", "other")
    tables.main([])
    rows = table("smoke").query("system == 'burgers' and method == 'baseline'")
    assert list(rows.settings) == ["", 'system.equations={"u":"-u*u_x + 0.05*u_xx"}']
    assert Path("reports/tables/smoke.md").read_text().startswith("MIXED")


def test_a_table_that_has_not_run_gives_its_command(capsys):
    with pytest.raises(SystemExit):
        tables.main(["classical"])
    assert "python -m src.run +experiment=classical -m" in capsys.readouterr().err
    assert not Path("mlruns").exists()


def test_rows_are_found_beyond_the_first_thousand_runs(moved, smoke):
    store = store_in(moved)
    experiment = store.experiments()["smoke"].experiment_id
    with closing(sqlite3.connect(store.database)) as database, database:
        database.executemany(
            "INSERT INTO runs (run_uuid, experiment_id, name, user_id, status, start_time, "
            "lifecycle_stage, artifact_uri) "
            "VALUES (?, ?, 'newer', '', 'FINISHED', 9999999999999, 'active', '')",
            [(f"{i:032x}", experiment) for i in range(1100)],
        )
    assert records(store) == records(store_in(smoke))


def test_a_store_in_a_newer_format_is_refused(moved):
    store = store_in(moved)
    store.client.set_experiment_tag(
        store.experiments()["smoke"].experiment_id, "koopfind.format", 2
    )
    with pytest.raises(ValueError, match="newer koopfind"):
        results.load(store, "smoke")


def test_the_report_meets_the_papers_small_experiments(moved):
    study("+experiment=fisher_front,model_selection", "-m")
    report.main([])
    for name, count in (("fisher_front", 2), ("model_selection", 8)):
        assert list(table(f"{name}_vs_paper").met) == ["yes"] * count
    assert list(table("model_selection").query("method != 'baseline'").right_size) == [5] * 4
    assert table("claims").verdict.value_counts()["holds"] == 2
    page = Path("reports/index.html").read_text()
    assert "10 are met" in page and "+experiment=classical -m" in page and "data:image/png" in page
    assert Path("reports/figures/pareto.pdf").read_bytes().startswith(b"%PDF")


def test_text_stays_text_in_every_format():
    written = Table(
        "t", "50%", pd.DataFrame({"system": ["=1+1", r"<b>|\x_1"], "score": [0.5, 1.0]})
    )
    assert "'=1+1" in written.csv()
    assert r"\<b\>\|\\x_1" in written.markdown()
    assert r"\textless{}b\textgreater{}\textbar{}\textbackslash{}x\_1" in written.latex()


def test_the_bootstrap_resamples_whole_seeds():
    values = np.random.default_rng(0).normal(size=50)
    low, high = bootstrap(
        [{"seed": s, "score": v} for s, v in enumerate(values) for _ in range(9)], "score"
    )
    assert high - low == pytest.approx(2 * 1.96 * values.std() / np.sqrt(50), rel=0.1)


def studies():
    storage = optuna.storages.JournalStorage(JournalFileBackend("mlruns/optuna.journal"))
    return [
        optuna.load_study(study_name=n, storage=storage)
        for n in optuna.get_all_study_names(storage)
    ]


def test_an_interrupted_grid_ends_with_each_point_once(moved):
    command = [
        sys.executable,
        "-m",
        "sweeps.qr_sensitivity",
        "system=burgers",
        "search.q=[1,5]",
        "search.rank=[2,8]",
    ]
    run(*command)
    journal = Path("mlruns/optuna.journal")
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:-2]) + lines[-2][:30])  # as a kill in mid-write leaves it
    assert "Computed 0 records" in run(*command).stderr
    (only,) = studies()
    assert sorted((t.params["q"], t.params["rank"]) for t in only.trials) == [
        (1, 2),
        (1, 8),
        (5, 2),
        (5, 8),
    ]
    logged = store_in(moved).client.get_run(only.best_trial.user_attrs["mlflow_run_id"])
    assert logged.data.metrics["score"] == only.best_value
    tables.main(["qr_sensitivity"])
    best = table("qr_sensitivity_best").set_index("point")
    assert best.variant["default"] == "q=5 r=8" and best.score["best"] == pytest.approx(
        only.best_value
    )


def test_tpe_goes_on_from_where_it_stopped(moved):
    for trials in (2, 3):
        run(
            sys.executable,
            "-m",
            "sweeps.qr_sensitivity",
            "system=burgers",
            "search=tpe",
            f"search.trials={trials}",
        )
        assert len(studies()[0].trials) == trials


def test_validation_can_be_inspected(moved):
    output = run(
        sys.executable, "-m", "sweeps.validation", "system=burgers", "preprocessor=pod_dmd"
    ).stdout
    (only,) = studies()
    (chosen,) = (line for line in output.splitlines() if "chosen" in line)
    assert len(only.trials) == 6 and int(chosen.split()[0]) == only.best_params["rank"]
