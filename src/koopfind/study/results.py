"""Read an experiment back from MLflow."""

import base64
import functools
import io
import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from mlflow.entities import Run
from mlflow.exceptions import MlflowException

from koopfind.errors import InputError
from koopfind.observations import Array
from koopfind.study.job import Cell
from koopfind.study.record import Record
from koopfind.study.runs import read_artifact
from koopfind.study.store import Store


@dataclass(frozen=True)
class JobResult:
    settings: dict[str, str]
    changes: str
    records: list[Record]  # each also has its `sparse_factor` and `noise`
    complete: bool
    arrays: Callable[[], dict[str, Array]]  # fetches those of the representative record


@dataclass(frozen=True)
class Results:
    name: str
    jobs: list[JobResult]
    partial: bool  # a job is unfinished, or one that the experiment defines has not run
    command: str


def load(store: Store, name: str) -> Results | None:
    """Where a job has run more than once, only its most recently used run counts."""
    if (experiment := store.experiments().get(name)) is None:
        return None
    everything = list(store.runs([experiment.experiment_id]))
    cells = finished_cells(everything)
    parents = [r for r in everything if r.data.tags.get("koopfind.kind") == "job" and r.data.params]
    latest: dict[tuple[str, ...], Run] = {}
    for run in sorted(parents, key=lambda run: float(run.data.tags["koopfind.used"])):
        row = (run.data.params[key] for key in ("system", "method", "selector", "variant"))
        latest[*row, run.data.tags["koopfind.changes"]] = run
    jobs = [
        JobResult(
            settings=run.data.params,
            changes=run.data.tags["koopfind.changes"],
            records=[
                record | cell._asdict()
                for cell, child in sorted(cells[run.info.run_id].items())
                for record in read_records(store, child)
            ],
            complete=len(cells[run.info.run_id]) == int(run.data.tags["koopfind.cells"]),
            arrays=functools.partial(_read_arrays, store, run),
        )
        for _, run in sorted(latest.items())
    ]
    partial = not all(job.complete for job in jobs) or not all(
        any(expected.items() <= job.settings.items() for job in jobs)
        for expected in _expected(experiment.tags)
    )
    return (
        Results(name, jobs, partial, experiment.tags.get("koopfind.command", "")) if jobs else None
    )


def declare(store: Store, experiment: str, expected: list[dict[str, str]], command: str) -> None:
    """Record which rows make the experiment whole, so that a reader can tell when it is not."""
    packed = base64.b64encode(
        zlib.compress(json.dumps(expected).encode())
    ).decode()  # tags are short
    store.client.set_experiment_tag(experiment, "koopfind.rows", packed)
    store.client.set_experiment_tag(experiment, "koopfind.command", command)


def _expected(tags: dict[str, str]) -> list[dict[str, str]]:
    packed = tags.get("koopfind.rows")
    return json.loads(zlib.decompress(base64.b64decode(packed))) if packed else []


def finished_cells(runs: Iterable[Run]) -> dict[str, dict[Cell, Run]]:
    """Each parent run's finished cells. A cell that was logged twice counts once."""
    cells: dict[str, dict[Cell, Run]] = defaultdict(dict)
    for run in runs:
        if run.data.tags.get("koopfind.kind") == "cell" and run.info.status == "FINISHED":
            cell = Cell(int(run.data.params["sparse_factor"]), float(run.data.params["noise"]))
            cells[run.data.tags["mlflow.parentRunId"]].setdefault(cell, run)
    return cells


def read_records(store: Store, cell: Run) -> list[Record]:
    try:
        return json.loads(read_artifact(store, cell, "records.json"))
    except (OSError, ValueError, MlflowException) as error:
        raise InputError(
            f"Cannot read the records of the run {cell.info.run_name!r} ({error}). "
            "Keep the artifacts folder with mlflow.db, or run the study again with fresh=true."
        ) from None


def _read_arrays(store: Store, job: Run) -> dict[str, Array]:
    try:
        return dict(np.load(io.BytesIO(read_artifact(store, job, "reconstruction.npz"))))
    except (OSError, MlflowException):  # That record failed, or has not run yet.
        return {}
