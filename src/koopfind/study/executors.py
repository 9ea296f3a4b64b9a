"""Where records run: on this machine's cores, or on a Dask cluster."""

import itertools
import logging
import pickle
import queue
import uuid
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import AbstractContextManager, ExitStack, contextmanager

from joblib import cpu_count
from pydantic import PositiveInt

from koopfind.errors import InputError
from koopfind.pipeline import Component
from koopfind.study import worker
from koopfind.study.record import Outcome, Task, failure

IN_FLIGHT = 2000  # enough to fill a cluster, few enough to keep memory flat

RunTasks = Callable[[Iterable[Task]], Iterator[tuple[Task, Outcome]]]


class Executor(Component):
    workers: PositiveInt | None = None  # None is one for each core

    @abstractmethod
    def threads(self) -> AbstractContextManager[futures.Executor]: ...

    @contextmanager
    def start(self) -> Iterator[RunTasks]:
        """Yield a function that starts tasks at once, and yields each as it finishes."""
        sweep = uuid.uuid4().hex
        finished: queue.SimpleQueue[tuple[Task, futures.Future]] = queue.SimpleQueue()

        def submit(task: Task) -> None:
            job = task.job
            future = threads.submit(
                worker.run_isolated, sweep, pickle.dumps(task), job.code, job.time_limit
            )
            future.add_done_callback(lambda future: finished.put((task, future)))

        def collect(waiting: Iterator[Task], running: int) -> Iterator[tuple[Task, Outcome]]:
            while running:
                task, future = finished.get()
                outcome = future.result()
                if following := next(waiting, None):
                    submit(following)
                else:
                    running -= 1
                yield task, failure(task, outcome) if isinstance(outcome, str) else outcome

        def run(tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
            waiting = iter(tasks)
            first = list(itertools.islice(waiting, IN_FLIGHT))
            for task in first:
                submit(task)
            return collect(waiting, len(first))

        with self.threads() as threads:
            try:
                yield run
            finally:
                worker.pools[sweep].close()


class Local(Executor):
    @contextmanager
    def threads(self) -> Iterator[futures.Executor]:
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
            yield client.get_executor(pure=False)
