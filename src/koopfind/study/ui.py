"""Serve MLflow's UI for the store, on loopback."""

import os
import socket
import sys

from koopfind.errors import InputError
from koopfind.study.store import Store, runs_page

HOST = "127.0.0.1"


def serve(port: int) -> None:
    store = Store()
    if not store.exists:
        raise InputError(
            f"There is no store at {store.database}. Run a study in this folder first."
        )
    remote = store.uri.startswith("http")
    if not remote:
        try:
            socket.create_server((HOST, port)).close()
        except OSError as error:
            raise InputError(f"Cannot use port {port}: {error.strerror}. Try --port.") from None
    address = store.uri.rstrip("/") if remote else f"http://{HOST}:{port}"
    for name, experiment in store.experiments().items():
        print(f"{name}: {runs_page(address, experiment.experiment_id)}", flush=True)
    if not remote:
        command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store.uri]
        command += ["--host", HOST, "--port", str(port), "--workers", "1"]
        # The job runner serves features that are not used here, at the cost of several processes.
        os.execve(
            sys.executable, command, {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", **os.environ}
        )
