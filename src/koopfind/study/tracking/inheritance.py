"""Take over the jobs that release 0.1.0 ran, where today's code gives the same numbers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from mlflow.entities import Run

from koopfind.study.execution.executors import Dispatcher
from koopfind.study.execution.record import Record, Task
from koopfind.study.identity import code_digest
from koopfind.study.job import Job
from koopfind.study.tracking.results import children, finished_cells, read_records
from koopfind.study.tracking.store import Store
from koopfind.study.tracking.tracker import lock_of

SAME_WITHIN = 1e-6  # Another machine's BLAS rounds differently.


def inherit(
    store: Store, experiment: str, jobs: Sequence[Job], parents: Mapping[str, Run], to: Dispatcher
) -> dict[str, Run]:
    """Relabel such runs as today's, and return them by their new locks.

    The released fingerprint vouches for the settings, the dependencies and the user's components.
    It cannot for koopfind's own source, which may have been edited since the upgrade, or for what
    a user's component calls in it. So one record of each job must first come out as it is stored.
    """
    witnesses: dict[str, tuple[Task, Record, Run]] = {}
    for job in jobs:
        released = job.released_fingerprint
        if released and (parent := parents.get(lock_of(experiment, released))):
            for task, record in _sound_records(store, job, parent):
                witnesses[job.fingerprint] = task, record, parent
                break
    inherited = {}
    for task, outcome in to.run([task for task, _, _ in witnesses.values()]):
        _, stored, parent = witnesses[task.job.fingerprint]
        if _agree(outcome.record, stored):
            lock = lock_of(experiment, task.job.fingerprint)
            store.client.set_tag(parent.info.run_id, "koopfind.code", code_digest())
            store.client.set_tag(parent.info.run_id, "koopfind.lock", lock)
            inherited[lock] = parent
    return inherited


def _sound_records(store: Store, job: Job, parent: Run) -> Iterator[tuple[Task, Record]]:
    cells = finished_cells(children(store, parent))[parent.info.run_id]
    for cell in sorted(cells, key=lambda cell: cell != job.representative):
        for record in read_records(store, cells[cell]):
            if record["status"] == "ok":
                yield Task(job, cell, record["seed"]), record


def _agree(new: Record, old: Record) -> bool:
    keys = ("f1", "coef_error", "score")
    return new["status"] == "ok" and np.allclose(
        [new[key] for key in keys], [old[key] for key in keys], rtol=SAME_WITHIN, atol=0
    )
