"""Serve MLflow's UI for the store, on loopback."""

import os
import socket
from pathlib import Path
from typing import Any

from koopfind.errors import InputError
from koopfind.study.tracking import view
from koopfind.study.tracking.store import DISCOVERIES, Store

HOST = "127.0.0.1"
FIRST_PAGE = "KOOPFIND_FIRST_PAGE"  # tells the server's process where to open
RELEASED_FIGURES = ("records", "failed", "f1", "coef_error", "score", "exact_rate")


def serve(port: int) -> None:
    store = Store()
    if not store.exists:
        raise InputError(f"There is no store at {store}. Run a study in this folder first.")
    experiments = store.experiments()
    if not store.is_server:
        try:
            socket.create_server((HOST, port)).close()
        except OSError as error:
            raise InputError(f"Cannot use port {port}: {error.strerror}. Try --port.") from None
    if store.database and os.access(store.database, os.W_OK):
        store.repair()
        for experiment in experiments.values():
            if view.TAG not in experiment.tags and experiment.name != DISCOVERIES:  # from 0.1.0
                view.save(store.client, experiment.experiment_id, "job", RELEASED_FIGURES)
        experiments = store.experiments()
    address = str(store).rstrip("/") if store.is_server else f"http://{HOST}:{port}"
    for name, experiment in experiments.items():
        print(f"{name}: {address}/{view.page(experiment)}", flush=True)
    if store.is_server:
        return
    latest = max(experiments.values(), key=lambda e: e.creation_time, default=None)
    command = ["--backend-store-uri", store.uri]
    command += ["--host", HOST, "--port", str(port), "--workers", "1", "--app-name", "koopfind"]
    command += ["--uvicorn-opts", "--no-access-log"]
    # The job runner serves features that are not used here, at the cost of several processes.
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.environ[FIRST_PAGE] = view.page(latest) if latest else ""
    from mlflow.cli import cli

    cli.main(["server", *command], "mlflow")


def create_app() -> Any:
    """MLflow's server, but for one thing: its bare address opens the latest experiment's scores."""
    from mlflow.server import app as flask_app
    from mlflow.server.fastapi_app import app

    script = view.opening(os.environ.get(FIRST_PAGE, ""))
    page = (Path(flask_app.static_folder) / "index.html").read_text(encoding="utf-8")
    flask_app.view_functions["serve"] = lambda: page.replace("<head>", f"<head>{script}", 1)
    return app
