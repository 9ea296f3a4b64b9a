"""How the trajectory fit's time and memory grow with the number of samples."""

import argparse
import tracemalloc
from functools import partial
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.common import jobs, problem_of, publish, timed
from koopfind.trajectory import Trajectory

SAMPLES = {
    "van_der_pol": (100, 1000, 10_000),
    "lorenz": (100, 1000, 10_000),
    "burgers": (100, 1000),
}


def cost(system: str, samples: int) -> str:
    (job,) = jobs(f"system={system}", "preprocessor=baseline")
    step = job.config["system"]["duration"] / samples
    dense = job.system.model_copy(update={"dt": step})
    problem = problem_of(dense, dense.observe(job.sampling, 1, 0.03, 0)[0])
    seconds = timed(partial(Trajectory(), problem))[1]
    tracemalloc.start()
    Trajectory()(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.1f} s, {peak / 1e6:.0f} MB"


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with threadpool_limits(1):
        rows: list[dict[str, Any]] = [
            {"system": system} | {f"{count} samples": cost(system, count) for count in counts}
            for system, counts in SAMPLES.items()
        ]
    publish("scaling", "CPU time and peak allocation at 3% noise.", pd.DataFrame(rows).fillna(""))


if __name__ == "__main__":
    main()
