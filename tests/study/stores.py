"""Ways to fill and read a real MLflow store."""

import socket
import sys
import time
from pathlib import Path

from koopfind.study import results
from koopfind.study.store import Store
from tests.helpers import run

STUDY = [sys.executable, "-m", "src.run"]
ONE_JOB = ["+experiment=smoke", "system=van_der_pol", "preprocessor=baseline"]


def study(*arguments, **options):
    return run(*STUDY, *arguments, **options)


def store_in(folder):
    return Store(f"sqlite:///{Path(folder).resolve()}/mlruns/mlflow.db")


def records(store, name="smoke"):
    """Every record, without its timing."""
    return [
        (job.settings["system"], job.settings["method"], record | {"seconds": None})
        for job in results.load(store, name).jobs
        for record in job.records
    ]


def statuses(store):
    ids = [experiment.experiment_id for experiment in store.experiments().values()]
    return [run.info.status for run in store.runs(ids)] if ids else []


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)
