"""Hand records to threads, each of which drives a worker process."""

import itertools
import pickle
import queue
import sys
import uuid
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager

from joblib import cpu_count
from pydantic import PositiveInt

from koopfind.errors import InputError
from koopfind.pipeline import Component
from koopfind.study.execution import worker
from koopfind.study.execution.record import Outcome, Task, failure
from koopfind.study.job import Cell

IN_FLIGHT = 2000  # enough to fill a cluster, few enough to keep memory flat


class Dispatcher:
    """Hands tasks to an executor's threads, and gathers their outcomes."""

    def __init__(self, threads: futures.Executor, environment: Mapping[str, str]) -> None:
        self.threads, self.environment, self.id = threads, dict(environment), uuid.uuid4().hex
        self.early: dict[tuple[str, Cell, int], futures.Future] = {}

    def head_start(self, tasks: Iterable[Task]) -> None:
        """Begin tasks that `run` is likely to be asked for."""
        for task in itertools.islice(tasks, IN_FLIGHT):
            self.early[task.key] = self._submit(task)

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Yield each task as it finishes."""
        finished: queue.SimpleQueue[tuple[Task, futures.Future]] = queue.SimpleQueue()
        waiting, running = iter(tasks), 0

        def start(task: Task) -> None:
            future = self.early.pop(task.key, None) or self._submit(task)
            future.add_done_callback(lambda future: finished.put((task, future)))

        while True:
            for task in itertools.islice(waiting, IN_FLIGHT - running):
                start(task)
                running += 1
            if not running:
                return
            (task, future), running = finished.get(), running - 1
            if isinstance(outcome := future.result(), ImportError):  # on another machine
                raise InputError(str(outcome))
            yield task, failure(task, outcome) if isinstance(outcome, str) else outcome

    def _submit(self, task: Task) -> futures.Future:
        order = worker.Order(pickle.dumps(task), task.job.code, task.job.time_limit)
        return self.threads.submit(worker.run_isolated, self.id, self.environment, order)


class Executor(Component):
    workers: PositiveInt | None = None  # None is one for each core

    @abstractmethod
    def threads(self) -> AbstractContextManager[futures.Executor]: ...

    @contextmanager
    def start(self, environment: Mapping[str, str] = {}) -> Iterator[Dispatcher]:
        """Workers get the variables in `environment`, on whichever machine they are."""
        with self.threads() as threads:
            dispatcher = Dispatcher(threads, environment)
            try:
                yield dispatcher
            finally:
                worker.pools[dispatcher.id].close()


class Local(Executor):
    @contextmanager
    def threads(self) -> Iterator[futures.Executor]:
        # The threads only pass messages, but each pause for the GIL leaves a worker idle.
        sys.setswitchinterval(2e-4)
        pool = futures.ThreadPoolExecutor(self.workers or cpu_count())
        try:
            yield pool
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
