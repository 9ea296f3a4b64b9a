"""A job in MLflow: a parent run that holds its table row, and a child run for each cell."""

import json
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import yaml
from mlflow.entities import Run

from koopfind.observations import Array
from koopfind.study import runs
from koopfind.study.job import Cell, Job, code_digest
from koopfind.study.record import Outcome, Record
from koopfind.study.results import finished_cells, read_records
from koopfind.study.store import Store
from koopfind.study.summary import summarise


class JobTracker:
    """Resumes the job's latest run, unless `fresh`. The caller must hold `lock`."""

    def __init__(self, store: Store, experiment: str, job: Job, lock: str, fresh: bool) -> None:
        self.store, self.experiment, self.job, self.lock = store, experiment, job, lock
        same_job = f"tags.`koopfind.lock` = '{lock}'"
        earlier = [] if fresh else list(store.runs([experiment], same_job))
        parents = [run for run in earlier if run.data.tags["koopfind.kind"] == "job"]
        self.run = parents[0] if parents else self._open()
        self.id = self.run.info.run_id
        self.cells = finished_cells(earlier).get(self.id, {})
        self.missing = [cell for cell in job.cells if cell not in self.cells]
        self.finished = self.run.info.status == "FINISHED" and not self.missing
        for run in earlier:
            if run.info.status == "RUNNING":  # left by a sweep on another machine
                store.client.set_terminated(run.info.run_id, "KILLED")
        if parents:
            self._tag("koopfind.used", str(time.time()))
            if not self.finished:
                self._tag("koopfind.scope", store.lock_scope)
                store.client.update_run(self.id, "RUNNING")
        if not (parents and self.cells):
            with runs.artifacts(store, self.run) as folder:
                (folder / "config.yaml").write_text(yaml.safe_dump(job.config, sort_keys=False))
            runs.log(store, self.id, params=job.settings | {"variant": job.variant})

    def log_cell(self, cell: Cell, outcomes: Sequence[Outcome]) -> None:
        """The child run counts only once it is marked finished, which comes last."""
        job, records = self.job, [outcome.record for outcome in outcomes]
        name = f"{job.name} s={cell.sparse_factor} noise={cell.noise:g}"
        tags = {"koopfind.kind": "cell", "mlflow.parentRunId": self.id}
        child = runs.open_run(self.store, self.experiment, name, self.lock, tags)
        params = {key: job.settings[key] for key in ("system", "method", "selector")}
        params |= {"variant": job.variant, "changes": job.changes, **cell._asdict()}
        runs.log(self.store, child.info.run_id, params, summarise(records), _curves(records))
        with runs.artifacts(self.store, child) as folder:
            (folder / "records.json").write_text(json.dumps(records), encoding="utf-8")
            (folder / "equations.txt").write_text(_equations(records), encoding="utf-8")
        if cell == job.representative:
            arrays = next((outcome.arrays for outcome in outcomes if outcome.arrays), {})
            with runs.artifacts(self.store, self.run, child) as folder:
                self._illustrate(folder, name, records, arrays)
        self.store.client.set_terminated(child.info.run_id)
        self.cells[cell] = child
        self.missing.remove(cell)

    def finish(self) -> dict[str, float]:
        """Close the parent run, and return the job's row."""
        if self.finished:
            return dict(self.run.data.metrics)
        row = summarise(
            [r for cell in self.job.cells for r in read_records(self.store, self.cells[cell])]
        )
        runs.log(self.store, self.id, metrics=row)
        self.store.client.set_terminated(self.id)
        self.finished = True
        return row

    def _open(self) -> Run:
        job = self.job
        tags = {
            "koopfind.kind": "job",
            "koopfind.changes": job.changes,
            "koopfind.cells": str(len(job.cells)),
            "koopfind.code": code_digest(),
            "koopfind.used": str(time.time()),
        }
        return runs.open_run(
            self.store, self.experiment, job.name, self.lock, tags | runs.versions()
        )

    def _tag(self, key: str, value: str) -> None:
        self.store.client.set_tag(self.id, key, value)

    def _illustrate(
        self, folder: Path, title: str, records: Sequence[Record], arrays: Mapping[str, Array]
    ) -> None:
        from koopfind.study import plots

        valid = [record for record in records if record["status"] == "ok"]
        if arrays:
            np.savez(folder / "reconstruction.npz", allow_pickle=False, **arrays)
            figure = plots.reconstruction(arrays, list(self.job.system.equations), title)
            figure.savefig(folder / "reconstruction.png")
        if any(record["model"]["pareto"] for record in valid):
            plots.pareto(valid, title).savefig(folder / "pareto.png")
        if any(record["tuning"] for record in valid):
            plots.validation(valid, title).savefig(folder / "validation.png")


def _equations(records: Sequence[Record]) -> str:
    return "\n".join(
        "\n  ".join([f"seed {r['seed']}", *r.get("text", [f"failed: {r['reason']}"])]) + "\n"
        for r in records
    )


def _curves(records: Sequence[Record]) -> dict[str, list[tuple[int, float]]]:
    """Tuned values by seed, and the first record's curves. records.json holds every record's."""
    valid = [record for record in records if record["status"] == "ok"]
    curves: dict[str, list[tuple[int, float]]] = {}
    for record in valid:
        if tuning := record["tuning"]:
            curves.setdefault(f"chosen_{tuning['name']}", []).append(
                (record["seed"], tuning["chosen"])
            )
            curves.setdefault("validation_loss", list(enumerate(tuning["losses"].values())))
        for index, curve in enumerate(record["model"]["pareto"]):
            curves.setdefault(
                f"pareto_{index}", list(zip(curve["sizes"], curve["scores"], strict=True))
            )
    return curves
