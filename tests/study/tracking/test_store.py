import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from koopfind.study.tracking import results
from tests.helpers import EXAMPLE
from tests.study.stores import ONE_JOB, free_port, koopfind, records, store_in, study, table

TRACK = ["discover", EXAMPLE, "--method", "weak", "--track"]


def change(statement, *values):
    with closing(sqlite3.connect("mlruns/mlflow.db")) as database, database:
        return database.execute(statement, values).fetchall()


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path("mlruns").rglob("*")}


def test_reading_a_moved_store_writes_nothing_and_a_study_then_repairs_it(moved, smoke):
    shutil.rmtree("mlruns/locks")
    change("UPDATE runs SET artifact_uri = replace(artifact_uri, ?, '/gone')", str(smoke))
    before = contents()
    koopfind("tables")
    assert contents() == before and list(table("smoke").records) == [4] * 4
    study(*ONE_JOB)
    places = change("SELECT artifact_uri FROM runs")
    assert len(places) == 12 and all(uri.startswith(moved.as_uri()) for (uri,) in places)


@pytest.mark.parametrize("folder", ["1", "0123456789abcdef"])
def test_artifacts_that_a_server_keeps_elsewhere_stay_attached(folder, moved, smoke):
    (ours,) = (smoke / "mlruns" / "artifacts").iterdir()
    Path("root/artifacts").mkdir(parents=True)
    theirs = Path(
        shutil.move(f"mlruns/artifacts/{ours.name}", f"root/artifacts/{folder}")
    ).resolve()
    Path("mlruns/artifacts/1").mkdir()  # of the same name, but not koopfind's to point at
    for name, column in (("runs", "artifact_uri"), ("experiments", "artifact_location")):
        change(f"UPDATE {name} SET {column} = replace({column}, ?, ?)", str(ours), str(theirs))
    koopfind("tables")
    study(*ONE_JOB, "fresh=true")
    assert all(
        uri.startswith(theirs.as_uri()) for (uri,) in change("SELECT artifact_uri FROM runs")
    )
    assert records(store_in()) == records(store_in(smoke))


def test_a_folders_name_may_hold_what_a_uri_cannot(tmp_path, monkeypatch):
    (folder := tmp_path / "a%20b? #é").mkdir()
    monkeypatch.chdir(folder)
    study(*ONE_JOB)
    koopfind("tables")
    assert list(table("smoke").records) == [4] and list(tmp_path.iterdir()) == [folder]
    # Windows cannot rename an open file, so the database's draft must have been closed.
    opened = (Path(file.path) for file in psutil.Process().open_files())
    drafts = [path for path in opened if path.is_relative_to(folder / "mlruns")]
    assert len(drafts) == store_in().client._tracking_client.store.engine.pool.checkedin()


@pytest.mark.parametrize("command", [TRACK, ["ui"], ["tables"]], ids=lambda command: command[0])
@pytest.mark.parametrize("fault", ["dead server", "old schema"])
def test_a_store_that_cannot_be_used_gets_one_line_and_no_change(
    fault, command, moved, monkeypatch
):
    if fault == "dead server":
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{free_port()}")
    change("UPDATE alembic_version SET version_num = '451aebb31d03'")
    change("DROP TABLE datasets")
    before, output = contents(), koopfind(*command, status=2)
    (line,) = output.stderr.splitlines()
    assert ("Start it" if fault == "dead server" else "mlflow db upgrade") in line
    assert "secret" not in line and contents() == before
    assert ("prey' = " in output.stdout) == (command == TRACK)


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
