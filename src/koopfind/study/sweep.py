"""Run jobs: skip the cells that the store has, compute the rest, and log each as it ends."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from filelock import Timeout
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from koopfind.study.executors import Dispatcher
from koopfind.study.job import Cell, Job, digest
from koopfind.study.plan import Plan
from koopfind.study.record import Outcome, tasks_of
from koopfind.study.results import declare
from koopfind.study.runs import close_abandoned
from koopfind.study.store import Store
from koopfind.study.tracking import JobTracker

console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)


@dataclass(frozen=True)
class Finished:
    job: Job
    run_id: str
    row: dict[str, float]


@dataclass
class Sweep:
    store: Store
    experiment: str
    fresh: bool
    dispatcher: Dispatcher
    progress: Progress
    computed: int = 0  # records
    reused: int = 0

    def run(self, jobs: Sequence[Job]) -> Iterator[Finished]:
        """Yield each job as it is finished."""
        with ExitStack() as stack:
            locks = {job.fingerprint: digest(self.experiment + job.fingerprint) for job in jobs}
            for name in sorted(locks.values()):  # in one order, so two sweeps cannot deadlock
                self._hold(stack, name)
            trackers = {
                job.fingerprint: JobTracker(
                    self.store, self.experiment, job, locks[job.fingerprint], self.fresh
                )
                for job in jobs
            }
            yield from self._compute(trackers)

    def _hold(self, stack: ExitStack, name: str) -> None:
        try:
            stack.enter_context(self.store.lock(name).acquire(timeout=1))
        except Timeout:
            console.print("Another sweep is running one of these jobs. Waiting for its results.")
            stack.enter_context(self.store.lock(name))

    def _compute(self, trackers: dict[str, JobTracker]) -> Iterator[Finished]:
        tasks = [task for t in trackers.values() for task in tasks_of(t.job, t.missing)]
        bar = self.progress.add_task("records", total=len(tasks))
        for tracker in trackers.values():
            self.reused += len(tracker.cells) * len(tracker.job.sampling.seeds)
            if not tracker.missing:
                yield Finished(tracker.job, tracker.id, tracker.finish())
        cells: dict[tuple[str, Cell], dict[int, Outcome]] = defaultdict(dict)
        troubled: set[str] = set()  # A job's first failure is shown. MLflow has them all.
        for (job, cell, seed), outcome in self.dispatcher.run(tasks):
            self.computed += 1
            self.progress.advance(bar)
            tracker, done = trackers[job.fingerprint], cells[job.fingerprint, cell]
            done[seed] = outcome
            if (reason := outcome.record["reason"]) and job.name not in troubled:
                troubled.add(job.name)
                console.print(f"A record of {job.name} failed: {reason}")
            if len(done) == len(job.sampling.seeds):
                tracker.log_cell(cell, [done[seed] for seed in job.sampling.seeds])
                del cells[job.fingerprint, cell]
                if not tracker.missing:
                    console.print(f"Finished {job.name}")
                    yield Finished(job, tracker.id, tracker.finish())
        self.progress.remove_task(bar)


@contextmanager
def open_sweep(plan: Plan, dispatcher: Dispatcher) -> Iterator[Sweep]:
    store = Store()
    experiment = store.experiment(plan.experiment)
    if closed := close_abandoned(store):
        console.print(f"An earlier sweep was cut short. Marked its {closed} open runs killed.")
    if plan.command:
        declare(store, experiment, plan.expected, plan.command)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    try:
        with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
            yield (sweep := Sweep(store, experiment, plan.fresh, dispatcher, bar))
    except BaseException:
        with suppress(Exception):  # On a full disk this fails too, and the next start does it.
            close_abandoned(store)
        raise
    console.print(f"Computed {sweep.computed} records, and reused {sweep.reused}.")
