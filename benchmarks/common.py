"""The paper's records, and a way to run and print a measurement."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, parallel_config

from koopfind.observations import Observations
from koopfind.pipeline import Problem
from koopfind.study.analysis.render import Table
from koopfind.study.config.compose import Composer
from koopfind.study.config.plan import make_plans
from koopfind.study.job import Job
from koopfind.systems import System
from koopfind.terms import Library

T = TypeVar("T")
OUTPUT = Path("reports/benchmarks")


@dataclass(frozen=True)
class Case:
    system: System
    observed: Observations

    def problem(self, library: Library | None = None) -> Problem:
        data, rng = self.observed, np.random.default_rng(0)
        return Problem(data, data, library or self.system.library, rng)


def jobs(*overrides: str) -> list[Job]:
    with Composer.open() as composer:
        return [job for plan in make_plans(composer, overrides, multirun=True) for job in plan.jobs]


def paper_cases(first_seed: int = 0, seeds: int | None = None) -> list[Case]:
    """The five grids, each with its own number of seeds unless `seeds` is given."""
    return [
        Case(job.system, job.sampling.observe(job.system.simulate(), *cell, first_seed + seed)[0])
        for job in jobs("+experiment=ode_main,pde_main", "preprocessor=baseline")
        for cell in job.cells
        for seed in range(seeds or len(job.sampling.seeds))
    ]


def on_all_cores(function: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    with parallel_config("loky", inner_max_num_threads=1):
        return list(Parallel(n_jobs=-1)(map(delayed(function), items)))


def timed(function: Callable[[], T]) -> tuple[T, float]:
    """The result, and the CPU seconds that it took."""
    started = time.process_time()
    return function(), time.process_time() - started


def publish(name: str, caption: str, rows: Sequence[dict[str, Any]] | pd.DataFrame) -> None:
    table = Table(name, caption, pd.DataFrame(rows))
    table.write(OUTPUT)
    print(table.markdown(), flush=True)
