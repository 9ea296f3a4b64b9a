"""The MLflow store: creating it once, surviving a move, and knowing who is alive."""

import getpass
import socket
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing
from functools import cached_property
from pathlib import Path

from filelock import BaseFileLock, FileLock
from mlflow import MlflowClient
from mlflow.entities import Experiment, Run

from koopfind.errors import InputError
from koopfind.files import replacing
from koopfind.study.job import digest
from koopfind.study.location import SQLITE, Location

FORMAT = 1  # of the runs, tags and artifacts that koopfind writes
ARTIFACTS = "artifacts"


class Store(Location):
    @cached_property
    def client(self) -> MlflowClient:
        if self.database:
            with self.lock("store"):
                if not self.database.exists():
                    _create(self.database)
                _relocate(self.database)
                return MlflowClient(self.uri)
        return MlflowClient(self.uri)

    @property
    def lock_scope(self) -> str:
        """Processes with the same scope see each other's locks."""
        return "store" if self.database else f"{getpass.getuser()}@{socket.gethostname()}"

    def lock(self, name: str) -> BaseFileLock:
        """The system frees a lock when its process dies, so a held lock means a live sweep."""
        if self.database:
            folder = self.database.parent / "locks"
        else:
            folder = Path(tempfile.gettempdir()) / f"koopfind-{digest(self.lock_scope + self.uri)}"
        folder.mkdir(parents=True, exist_ok=True)
        return FileLock(folder / f"{name}.lock")

    def experiments(self) -> dict[str, Experiment]:
        """Those that koopfind wrote, by name."""
        found = self.client.search_experiments(max_results=50_000) if self.exists else []
        ours = {e.name: e for e in found if "koopfind.format" in e.tags}
        for experiment in ours.values():
            if int(experiment.tags["koopfind.format"]) > FORMAT:
                raise InputError(f"A newer koopfind wrote {experiment.name}. Upgrade to read it.")
        return dict(sorted(ours.items()))

    def experiment(self, name: str) -> str:
        """The id of an experiment, which is created on first use."""
        client = self.client
        with self.lock("store"):
            experiment = client.get_experiment_by_name(name)
            if experiment is None:
                # Otherwise MLflow would put artifacts under whatever the working directory is.
                folder = self.database and self.database.parent / ARTIFACTS / digest(name)
                experiment = client.get_experiment(
                    client.create_experiment(name, folder and folder.as_uri())
                )
            elif experiment.lifecycle_stage == "deleted":
                # A deleted experiment keeps its name, so move it aside and start anew.
                client.restore_experiment(old := experiment.experiment_id)
                client.rename_experiment(old, f"{name} (deleted, {old})")
                client.delete_experiment(old)
        if experiment.lifecycle_stage == "deleted":
            return self.experiment(name)
        if "koopfind.format" not in experiment.tags:
            client.set_experiment_tag(experiment.experiment_id, "koopfind.format", str(FORMAT))
            kind = "custom_model_development"  # opens the UI on its table of runs
            client.set_experiment_tag(experiment.experiment_id, "mlflow.experimentKind", kind)
        return str(experiment.experiment_id)

    def runs(self, experiment_ids: list[str], condition: str = "") -> Iterator[Run]:
        """Every matching run, newest first. MLflow gives them a page at a time."""
        token = None
        while True:
            page = self.client.search_runs(experiment_ids, condition, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def where_to_look(self, experiment_id: str) -> str:
        if self.uri.startswith("http"):
            return f"See the runs at {runs_page(self.uri.rstrip('/'), experiment_id)}"
        return "See the runs with: koopfind ui"


def runs_page(address: str, experiment_id: str) -> str:
    return f"{address}/#/experiments/{experiment_id}/runs?workflowType=machine_learning"


def _create(database: Path) -> None:
    """Build the database aside: one whose creation was cut short could never be opened."""
    with replacing(database) as draft:
        MlflowClient(f"{SQLITE}{draft}")


def _relocate(database: Path) -> None:
    """Point MLflow's absolute artifact paths at the folder where the store now is."""
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        rows = connection.execute(
            "SELECT experiment_id, artifact_location FROM experiments JOIN experiment_tags "
            "USING (experiment_id) WHERE key = 'koopfind.format'"
        )
        for experiment_id, old in rows.fetchall():
            parent, _, leaf = old.rpartition("/")
            new = (database.parent / ARTIFACTS / leaf).as_uri()
            if old.startswith("file:") and parent.endswith(f"/{ARTIFACTS}") and old != new:
                for table, column in (
                    ("experiments", "artifact_location"),
                    ("runs", "artifact_uri"),
                ):
                    connection.execute(
                        f"UPDATE {table} SET {column} = replace({column}, ?, ?) "
                        "WHERE experiment_id = ?",
                        (old, new, experiment_id),
                    )
