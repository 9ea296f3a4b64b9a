"""Ways to plan, time and print a measurement."""

import time
from collections.abc import Callable, Iterable, Sequence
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
from koopfind.systems import Source

T = TypeVar("T")
OUTPUT = Path("reports/benchmarks")


def problem_of(system: Source, observed: Observations) -> Problem:
    return Problem(observed, observed, system.library, np.random.default_rng(0))


def jobs(*overrides: str) -> list[Job]:
    with Composer.open() as composer:
        return [job for plan in make_plans(composer, overrides, multirun=True) for job in plan.jobs]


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
