"""What Hydra, MLflow and the figures add to pde_main. Each figure is a whole new process."""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from benchmarks.common import jobs, publish
from koopfind.study.execution.record import tasks_of

STUDY = [
    sys.executable,
    "-c",
    "from koopfind.study import main; main()",
    "+experiment=pde_main",
    "-m",
]
REPEATS = 5
BARE = """
import pickle
from koopfind.study.executors import Local
with Local().start() as dispatcher, open("tasks.pickle", "rb") as tasks:
    list(dispatcher.run(pickle.load(tasks)))
"""


def cpu_seconds() -> float:
    """Of all the processes that this one has waited for, and theirs."""
    times = os.times()
    return times.children_user + times.children_system


def measure(label: str, command: list[str], folder: Path) -> dict[str, object]:
    """The wall and CPU time, and the largest resident size that any of its processes reached."""
    folder.mkdir(exist_ok=True)
    environment = {key: value for key, value in os.environ.items() if key != "MLFLOW_TRACKING_URI"}
    started, used, peak = time.perf_counter(), cpu_seconds(), 0
    process = psutil.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, *(p.memory_info().rss for p in [process, *process.children()]))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"{label} failed with status {process.returncode}.")
    return {
        "run": label,
        "seconds": round(time.perf_counter() - started, 1),
        "CPU s": round(cpu_seconds() - used, 1),
        "peak MB": peak // 10**6,
    }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    tasks = [task for job in jobs("+experiment=pde_main") for task in tasks_of(job, job.cells)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "tasks.pickle").write_bytes(pickle.dumps(tasks))
        rows = []
        for repeat in range(REPEATS):  # in turn, as a machine's speed drifts
            rows += [
                measure("bare loop", [sys.executable, "-c", BARE], folder),
                measure("study, empty store", STUDY, folder / str(repeat)),
                measure("study again, finished", STUDY, folder / str(repeat)),
            ]
        # With 73 seeds in every cell there are ten times as many records.
        seeds = f"sampling.seeds={list(range(73))}"
        rows.append(measure("study, 73 seeds", [*STUDY, seeds], folder / "many"))
    table = pd.DataFrame(rows).groupby("run", sort=False)
    summary = table["seconds"].agg(["median", "min", "max"])
    summary = summary.join(table["CPU s"].median()).join(table["peak MB"].max())
    caption = f"Seconds for pde_main ({len(tasks)} records) on {os.cpu_count()} cores."
    publish("overhead", caption, summary.reset_index())


if __name__ == "__main__":
    main()
