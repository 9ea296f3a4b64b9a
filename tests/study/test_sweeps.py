"""Whole sweeps through a real store, including those that go wrong."""

import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

from koopfind.study.store import Store
from tests.helpers import ENVIRONMENT
from tests.study.stores import (
    ONE_JOB,
    STUDY,
    free_port,
    records,
    statuses,
    store_in,
    study,
    wait_until,
)

GATED = [*ONE_JOB, "preprocessor._target_=tests.study.components.Gated"]


def start(*command, **options):
    return psutil.Popen(command, env=ENVIRONMENT, stdout=subprocess.DEVNULL, text=True, **options)


def stop(process):
    family = [process, *process.children(recursive=True)]
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def test_what_a_job_logs(smoke):
    store = store_in(smoke)
    runs = {
        run.info.run_name: run for run in store.runs([store.experiments()["smoke"].experiment_id])
    }
    job, cell = runs["burgers pod_edmd_rbf"], runs["burgers pod_edmd_rbf s=16 noise=0.01"]
    assert len(runs) == 12 and set(statuses(store)) == {"FINISHED"}
    assert job.data.params["preprocessor.rank"] == "8" and "version.numpy" in job.data.tags
    assert job.data.metrics["records"] == 4 and 0.9 < job.data.metrics["score"] < 1
    assert cell.data.tags["mlflow.parentRunId"] == job.info.run_id
    assert (
        cell.data.params.items()
        >= {"system": "burgers", "sparse_factor": "16", "noise": "0.01"}.items()
    )
    files = {
        file.path for run in (job, cell) for file in store.client.list_artifacts(run.info.run_id)
    }
    assert files == {
        "config.yaml",
        "records.json",
        "equations.txt",
        "reconstruction.npz",
        "reconstruction.png",
    }


def test_only_missing_or_changed_work_is_done(moved, smoke):
    assert "Computed 0 records, and reused 16" in study("+experiment=smoke", "-m").stderr
    assert (
        "Computed 8 records, and reused 8"
        in study("+experiment=smoke", "-m", "preprocessor.q=3").stderr
    )
    assert "Computed 4 records, and reused 0" in study(*ONE_JOB, "fresh=true").stderr
    assert len(records(store_in(moved))) == 24
    assert len(statuses(store_in(smoke))) == 12


def test_edited_code_is_not_served_old_results(moved):
    source = "from koopfind.preprocess import Baseline\nclass Mine(Baseline):\n    '{}'\n"
    for version in ("one", "three"):
        Path("mine.py").write_text(source.format(version))
        assert "Computed 4 records" in study(*ONE_JOB, "preprocessor._target_=mine.Mine").stderr


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        ("raises", "overflow in my method"),
        ("hangs", "time limit of 2 s"),
        ("dies", "died"),
        ("dies_once", None),
    ],
)
def test_a_record_in_trouble_never_stops_the_sweep(trouble, reason, moved):
    unruly = [
        "preprocessor._target_=tests.study.components.Unruly",
        f"+preprocessor.trouble={trouble}",
    ]
    output = study(*ONE_JOB, *unruly, "name=unruly", "time_limit=2").stdout
    reasons = [record["reason"] for *_, record in records(store_in(moved), "unruly")]
    assert reasons[:2] == ["", ""] and "chatter" not in output
    assert (
        all(reason in text if reason else text == "" for text in reasons[2:]) and len(reasons) == 4
    )


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_sweep_resumes_to_the_same_records(how, smoke, tmp_path):
    Path("gate").touch()
    store, sweep = store_in(tmp_path), start(*STUDY, *GATED, stderr=subprocess.PIPE)
    wait_until(lambda: "FINISHED" in statuses(store))
    workers = sweep.children()
    sweep.send_signal(how)
    message = sweep.communicate()[1]
    assert ("Finished cells are kept" in message) == (how == signal.SIGINT)
    assert ("RUNNING" in statuses(store)) == (how == signal.SIGKILL)
    wait_until(lambda: all(not w.is_running() or w.status() == "zombie" for w in workers))

    Path("gate").unlink()
    study("+experiment=fisher_front")  # Any start tidies up.
    assert "RUNNING" not in statuses(store)
    assert "Computed 2 records, and reused 2" in study(*GATED).stderr
    assert records(store) == [
        r for r in records(store_in(smoke)) if r[:2] == ("van_der_pol", "baseline")
    ]


def test_a_full_disk_is_named_and_loses_nothing(moved):
    script = """
import errno, pathlib, koopfind.study
write = pathlib.Path.write_text
def write_text(path, text, **options):
    if path.name == "records.json" and pathlib.Path("full").exists():
        raise OSError(errno.ENOSPC, "No space left on device")
    pathlib.Path("full").touch() if path.name == "records.json" else None
    return write(path, text, **options)
pathlib.Path.write_text = write_text
koopfind.study.main()
"""
    stopped = start(sys.executable, "-c", script, *ONE_JOB, "name=full", stderr=subprocess.PIPE)
    assert "the disk is full" in stopped.communicate()[1] and stopped.returncode == 1
    assert "Computed 2 records, and reused 2" in study(*ONE_JOB, "name=full").stderr


def test_two_sweeps_start_at_once_on_an_empty_store(smoke, tmp_path):
    sweeps = [start(*STUDY, "+experiment=smoke", "-m", stderr=subprocess.DEVNULL) for _ in range(2)]
    assert [sweep.wait(200) for sweep in sweeps] == [0, 0]
    assert records(store_in(tmp_path)) == records(store_in(smoke))
    assert statuses(store_in(tmp_path)) == ["FINISHED"] * 12


def test_serial_local_and_dask_agree_through_a_real_server(smoke):
    def listening(port):
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
            return True

    web, scheduler = free_port(), free_port()
    uri, address = f"http://127.0.0.1:{web}", f"tcp://127.0.0.1:{scheduler}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = {
        "server": ["mlflow", "server", "--host", "127.0.0.1", "--port", str(web), "--workers", "1"],
        "scheduler": ["dask", "scheduler", "--port", str(scheduler), *quiet],
        **{f"worker {i}": ["dask", "worker", address, "--nthreads", "1", *quiet] for i in range(2)},
    }
    with ExitStack() as stack:
        for folder, command in commands.items():  # None of them shares a folder with the sweep.
            Path(folder).mkdir()
            stack.callback(stop, start(*command, cwd=folder, stderr=subprocess.DEVNULL))
        wait_until(lambda: listening(web) and listening(scheduler))
        executors = {
            "local": ["executor=local"],
            "dask": ["executor=dask", f"executor.address={address}"],
        }
        for name, overrides in executors.items():
            study(
                "+experiment=smoke",
                "-m",
                f"name={name}",
                *overrides,
                env={"MLFLOW_TRACKING_URI": uri},
            )
            assert records(Store(uri), name) == records(store_in(smoke))
    assert not Path("mlruns").exists()


def test_dask_starts_its_own_cluster(moved, smoke):
    study("+experiment=smoke", "-m", "name=dask", "executor=dask", "executor.workers=2")
    assert records(store_in(moved), "dask") == records(store_in(smoke))
