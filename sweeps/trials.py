"""An Optuna study whose trials are MLflow runs, in a journal that resumes."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import optuna
from filelock import FileLock
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from koopfind.study.job import Job, digest
from koopfind.study.sweep import Finished, Sweep

JOURNAL = Path("mlruns") / "optuna.journal"
FORMAT = 1

Params = dict[str, Any]  # settings of the preprocessor


def grid_points(space: Mapping[str, Sequence[float]]) -> list[Params]:
    return [dict(zip(space, row, strict=True)) for row in itertools.product(*space.values())]


def label(params: Params) -> str:
    return " ".join(f"{'r' if key == 'rank' else key}={value:g}" for key, value in params.items())


def job_with(base: Job, params: Params) -> Job:
    config = base.config | {"preprocessor": base.config["preprocessor"] | params}
    preprocessor = base.preprocessor.model_copy(update=params)
    return replace(base, preprocessor=preprocessor, variant=label(params), config=config)


@dataclass
class Trials:
    """Only finished trials enter the journal, so an interruption leaves nothing to repair."""

    sweep: Sweep
    base: Job
    metric: str  # the objective's name
    objective: Callable[[Finished], float]
    direction: Literal["minimize", "maximize"]

    def grid(self, space: Mapping[str, Sequence[float]]) -> list[Finished]:
        """Every point once. They run side by side, as none depends on another."""
        distributions = {key: CategoricalDistribution(values) for key, values in space.items()}
        with self._study("grid", distributions) as study:
            return self._run(study, grid_points(space), distributions)

    def tpe(self, bounds: Mapping[str, Sequence[int]], count: int, seed: int) -> list[Finished]:
        """Propose until the study has `count` trials."""
        distributions: dict[str, BaseDistribution] = {
            key: IntDistribution(min(ends), max(ends)) for key, ends in bounds.items()
        }
        with self._study(f"tpe{seed}", distributions) as study:
            finished = self._run(study, [trial.params for trial in study.trials], distributions)
            while (done := len(study.trials)) < count:
                # Seeded by its position, so a resumed study proposes what a whole one would.
                sampler = optuna.samplers.TPESampler(seed=seed + done)
                scratch = optuna.create_study(sampler=sampler, direction=self.direction)
                scratch.add_trials(study.trials)
                params = scratch.ask(distributions).params
                finished += self._run(study, [params], distributions, repeats=True)
            return finished

    def _run(
        self,
        study: optuna.Study,
        points: Sequence[Params],
        distributions: Mapping[str, BaseDistribution],
        repeats: bool = False,
    ) -> list[Finished]:
        by_label = {label(params): params for params in points}
        numbers = {label({k: t.params[k] for k in distributions}): t.number for t in study.trials}
        client, finished = self.sweep.store.client, []
        for done in self.sweep.run([job_with(self.base, params) for params in by_label.values()]):
            value = self.objective(done)
            if repeats or done.job.variant not in numbers:
                numbers[done.job.variant] = len(study.trials)
                study.add_trial(
                    optuna.trial.create_trial(
                        params=by_label[done.job.variant],
                        distributions=dict(distributions),
                        value=value,
                        user_attrs={"mlflow_run_id": done.run_id},
                    )
                )
            client.set_tag(
                done.run_id, "optuna.trial", f"{study.study_name} #{numbers[done.job.variant]}"
            )
            finished.append(done)
        order = list(by_label)
        return sorted(finished, key=lambda done: order.index(done.job.variant))

    @contextmanager
    def _study(self, sampler: str, space: Mapping[str, BaseDistribution]) -> Iterator[optuna.Study]:
        """Named after all that its values depend on, so other settings get another study."""
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        identity = digest(f"{self.base.fingerprint}{self.metric}{space}")[:8]
        name = f"{self.base.name} {self.metric} {sampler} {identity}"
        JOURNAL.parent.mkdir(exist_ok=True)
        # Unlike Optuna's own lock, this one is freed when its process is killed.
        lock: Any = FileLock(f"{JOURNAL}.flock")
        with self.sweep.store.lock(digest(name)):
            with lock:
                _drop_torn_line()
            storage = JournalStorage(JournalFileBackend(str(JOURNAL), lock))
            if self.sweep.fresh and name in optuna.get_all_study_names(storage):
                optuna.delete_study(study_name=name, storage=storage)
            study = optuna.create_study(
                study_name=name, storage=storage, direction=self.direction, load_if_exists=True
            )
            if not study.user_attrs:
                study.set_user_attr("koopfind_format", FORMAT)
            yield study


def _drop_torn_line() -> None:
    """A full disk can cut the last entry short, and the next would be glued to it."""
    with JOURNAL.open("a+b") as journal:
        journal.seek(0)
        journal.truncate(journal.read().rfind(b"\n") + 1)
