"""Where records run: on this machine's cores, or on a Dask cluster."""

import itertools
import logging
import pickle
import queue
import sys
import uuid
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from concurrent import futures
from contextlib import AbstractContextManager, ExitStack, contextmanager

from joblib import cpu_count
from pydantic import PositiveInt

from koopfind.errors import InputError
from koopfind.pipeline import Component
from koopfind.study import worker
from koopfind.study.job import Cell
from koopfind.study.record import Outcome, Task, failure

IN_FLIGHT = 2000  # enough to fill a cluster, few enough to keep memory flat


class Dispatcher:
    """Hands tasks to an executor's threads, and gathers their outcomes."""

    def __init__(self, threads: futures.Executor) -> None:
        self.threads, self.id = threads, uuid.uuid4().hex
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
            outcome = future.result()
            yield task, failure(task, outcome) if isinstance(outcome, str) else outcome

    def _submit(self, task: Task) -> futures.Future:
        arguments = self.id, pickle.dumps(task), task.job.code, task.job.time_limit
        return self.threads.submit(worker.run_isolated, *arguments)


class Executor(Component):
    workers: PositiveInt | None = None  # None is one for each core

    @abstractmethod
    def threads(self) -> AbstractContextManager[futures.Executor]: ...

    @contextmanager
    def start(self) -> Iterator[Dispatcher]:
        with self.threads() as threads:
            dispatcher = Dispatcher(threads)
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


class Dask(Executor):
    address: str | None = None  # a scheduler; None starts a cluster on this machine

    @contextmanager
    def threads(self) -> Iterator[futures.Executor]:
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            raise InputError(
                'executor=dask needs the dask extra: pip install ".[dask]" in the checkout.'
            ) from None
        with ExitStack() as stack:
            cluster = self.address or stack.enter_context(
                LocalCluster(
                    n_workers=self.workers or cpu_count(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.ERROR,
                )
            )
            try:
                client = stack.enter_context(Client(cluster, timeout=15))
            except (OSError, ValueError) as error:
                raise InputError(f"executor.address: no Dask scheduler answers: {error}") from None
            if not client.nthreads():
                print("The Dask scheduler has no workers yet. Waiting for some.", file=sys.stderr)
            yield client.get_executor(pure=False)
