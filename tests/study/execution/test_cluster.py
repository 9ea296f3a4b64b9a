"""Real servers and clusters, on loopback."""

import re
import shutil
import threading
from contextlib import ExitStack
from pathlib import Path

from koopfind.study.tracking.store import Store
from tests.helpers import ENVIRONMENT
from tests.study.stores import (
    ONE_JOB,
    free_port,
    koopfind,
    listening,
    records,
    running,
    statuses,
    store_in,
    wait_until,
)

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def machine(name, *command, lacking=None):
    """A process in a folder of its own, so that it shares no files with the sweep."""
    Path(name).mkdir()
    if lacking:
        Path(name, f"{lacking}.py").write_text(f"raise ModuleNotFoundError(name={lacking!r})")
    return running(*command, cwd=name, env=ENVIRONMENT | {"PYTHONPATH": str(Path(name).resolve())})


def scheduler(port, **options):
    return machine("scheduler", "dask", "scheduler", "--port", port, *QUIET, **options)


def worker(name, address, **options):
    return machine(
        name, "dask", "worker", address, "--nthreads", 1, "--no-nanny", *QUIET, **options
    )


def test_serial_local_and_dask_agree_through_a_real_server(smoke, monkeypatch):
    web, port = free_port(), free_port()
    uri, address = f"http://127.0.0.1:{web}", f"tcp://127.0.0.1:{port}"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    Path("server").mkdir()
    shutil.copy(smoke / "mlruns" / "mlflow.db", "server")  # quicker than to create one
    serve = ["mlflow", "server", "--host", "127.0.0.1", "--port", web, "--workers", 1]
    with (
        running(*serve, "--backend-store-uri", "sqlite:///mlflow.db", cwd="server"),
        scheduler(port),
        worker("one", address),
        worker("two", address),
    ):
        wait_until(lambda: listening(web) and listening(port))
        for name, options in (("local", []), ("dask", [f"executor.address={address}"])):
            command = [
                "+experiment=smoke",
                "system=burgers",
                "preprocessor=pod_edmd_rbf",
                f"executor={name}",
                *options,
            ]
            assert f"{uri}/#/experiments/" in koopfind("study", *command, f"name={name}").stdout
            assert records(Store(uri), name) == records(store_in(smoke))[4:8]
    assert not Path("mlruns").exists()


def test_dask_starts_its_own_cluster(moved, smoke):
    koopfind("study", *ONE_JOB, "name=dask", "executor=dask", "executor.workers=1")
    assert records(store_in(moved), "dask") == records(store_in(smoke))[8:12]


def test_a_scheduler_that_lacks_koopfind_is_named(moved):
    with scheduler(port := free_port(), lacking="koopfind"):
        wait_until(lambda: listening(port))
        options = ["executor=dask", f"executor.address=tcp://127.0.0.1:{port}"]
        message = koopfind("study", *ONE_JOB, *options, status=2).stderr
    assert re.search(rf"scheduler tcp://127.0.0.1:{port} on \S+ lacks koopfind", message)


def test_a_worker_that_lacks_koopfind_is_named_though_it_joins_late(moved):
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with scheduler(port), ExitStack() as late:

        def join():
            wait_until(lambda: "RUNNING" in statuses(store_in(moved)))
            late.enter_context(worker("bare", address, lacking="koopfind"))

        wait_until(lambda: listening(port))
        (joining := threading.Thread(target=join)).start()
        options = ["name=late", "executor=dask", f"executor.address={address}"]
        message = koopfind("study", *ONE_JOB, *options, status=2).stderr
        joining.join()
    assert re.search(r"worker tcp://127.0.0.1:\d+ on \S+ lacks koopfind", message)
