"""PySINDy's time beside koopfind's, for the same work. `+experiment=peer` compares accuracy."""

import argparse
import warnings
from typing import Any

import pandas as pd

from benchmarks.common import jobs, on_all_cores, problem_of, publish, timed
from koopfind.select import EbicElbow, Weak, peer
from koopfind.select.derivative import threshold_grid
from koopfind.select.stlsq import stlsq_path
from koopfind.study.execution.record import Task

WIDTH = 1 / 10  # of PySINDy's test functions, as a share of the domain


def ratios(task: Task) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    system = task.job.system
    problem = problem_of(system, system.observe(task.job.sampling, *task.cell, task.seed)[0])
    regression, grid = EbicElbow().regression(problem), threshold_grid("auto", problem)

    def path(regression: peer.Regression) -> list[Any]:
        return [peer.fit(regression, threshold, peer.ORACLE_RIDGE) for threshold in grid]

    pairs = {
        "STLSQ path": (
            lambda: path(regression),
            lambda: stlsq_path(regression.theta, regression.targets, grid),
        ),
        "weak form": (lambda: path(peer.weak_form(problem, WIDTH)), lambda: Weak()(problem)),
    }
    times = {name: timed(theirs)[1] / timed(ours)[1] for name, (theirs, ours) in pairs.items()}
    return {"system": system.name} | times


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    paper = jobs("+experiment=ode_main,pde_main", "preprocessor=baseline")
    tasks = [Task(job, cell, 0) for job in paper for cell in job.cells]
    table = pd.DataFrame(on_all_cores(ratios, tasks)).groupby("system", sort=False).median()
    caption = "PySINDy's CPU time divided by koopfind's: the median over the cells of each grid."
    publish("peer_speed", caption, table.map("{:.1f}".format).reset_index())


if __name__ == "__main__":
    main()
