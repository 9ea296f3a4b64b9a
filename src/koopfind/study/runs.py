"""Write MLflow runs so that a crash never leaves one that looks finished, or stays running."""

import math
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import Timeout
from mlflow.entities import Metric, Param, Run
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from koopfind.study.job import NUMERICAL_PACKAGES
from koopfind.study.store import FORMAT, Store

PACKAGES = ("koopfind", *NUMERICAL_PACKAGES, "hydra-core", "mlflow", "optuna")


def versions() -> dict[str, str]:
    return {f"version.{package}": version(package) for package in PACKAGES}


def open_run(store: Store, experiment: str, name: str, lock: str, tags: Mapping[str, str]) -> Run:
    """Start a run that is alive for as long as this process holds `lock`."""
    owner = {
        "koopfind.format": str(FORMAT),
        "koopfind.lock": lock,
        "koopfind.scope": store.lock_scope,
    }
    return store.client.create_run(experiment, tags={**owner, **tags}, run_name=name[:250])


def log(
    store: Store,
    run_id: str,
    params: Mapping[str, object] = {},
    metrics: Mapping[str, float] = {},
    curves: Mapping[str, Iterable[tuple[int, float]]] = {},
) -> None:
    """In one batch. A value that is not finite is left out, as MLflow would make it 1.8e308."""
    now = int(time.time() * 1000)
    series = {**{key: [(0, value)] for key, value in metrics.items()}, **curves}
    store.client.log_batch(
        run_id,
        params=[Param(key, str(value)[:6000]) for key, value in params.items()],
        metrics=[
            Metric(key, value, now, step)
            for key, points in series.items()
            for step, value in points
            if math.isfinite(value)
        ],
    )


@contextmanager
def artifacts(store: Store, *runs: Run) -> Iterator[Path]:
    """A folder whose files become artifacts of each run."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)
        for run in runs:
            get_artifact_repository(run.info.artifact_uri, store.uri).log_artifacts(folder)


def read_artifact(store: Store, run: Run, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        repository = get_artifact_repository(run.info.artifact_uri, store.uri)
        return Path(repository.download_artifacts(name, folder)).read_bytes()


def close_abandoned(store: Store) -> int:
    """Mark as killed the runs whose process is gone, and count them."""
    ids = [experiment.experiment_id for experiment in store.experiments().values()]
    closed = 0
    for run in list(store.runs(ids, "attributes.status = 'RUNNING'")) if ids else ():
        if run.data.tags.get("koopfind.scope") == store.lock_scope:
            with suppress(Timeout), store.lock(run.data.tags["koopfind.lock"]).acquire(timeout=0):
                # It may have finished between the search and the lock.
                if store.client.get_run(run.info.run_id).info.status == "RUNNING":
                    store.client.set_terminated(run.info.run_id, "KILLED")
                    closed += 1
    return closed
