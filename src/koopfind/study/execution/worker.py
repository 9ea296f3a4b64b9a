"""Run records in a process of their own, which can hang or die without harm to the sweep.

A thread cannot be stopped, and neither a joblib nor a Dask task can be without losing its
neighbours. So every executor runs threads, and each thread hands its records to a `Worker`.
"""

import gc
import os
import pickle
import queue
import socket
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any, NamedTuple

from koopfind.errors import InputError

ATTEMPTS = 3
STARTUP_SECONDS = 300
IDLE_SECONDS = 120  # so that workers do not linger on a shared cluster
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

TIMED_OUT, DIED = "Stopped at the time limit", "The worker process died"


class Order(NamedTuple):
    task: bytes  # pickled, so that only the worker process loads the numerical code
    code: str  # the digest that this code must have
    time_limit: float


class Worker:
    def __init__(self, environment: Mapping[str, str]) -> None:
        paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
        self.process = subprocess.Popen(
            [sys.executable, "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **ONE_THREAD, **paths, **environment},
            process_group=0,  # Ctrl-C is for the sweep, which then stops its workers.
        )
        self.replies = _read_in_background(self.process.stdout)

    def run(self, order: Order) -> Any:
        """Raises queue.Empty if the record takes too long, and EOFError if the process dies."""
        assert self.process.stdin
        with suppress(OSError):
            pickle.dump(order.task, self.process.stdin)
            self.process.stdin.flush()
        if (loaded := self._reply(STARTUP_SECONDS)) != order.code:
            self.stop()
            raise InputError(
                f"A worker on {socket.gethostname()} does not have this sweep's numerical code "
                f"(it reports {loaded}). "
                "It needs the same koopfind, dependencies and components, unedited since the start."
            )
        return self._reply(order.time_limit)

    def stop(self) -> None:
        self.process.kill()
        with suppress(OSError):
            self.process.__exit__(None, None, None)

    def _reply(self, timeout: float) -> Any:
        if (reply := self.replies.get(timeout=timeout)) is None:
            raise EOFError
        return reply


class Pool:
    """The workers of one sweep on one machine."""

    def __init__(self) -> None:
        self.idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self.started: list[Worker] = []
        self.closed = False

    def run(self, environment: Mapping[str, str], order: Order) -> Any:
        """The record's outcome, or as text the reason that there is none."""
        for _ in range(ATTEMPTS):
            if self.closed:
                break
            worker = self._take(environment)
            try:
                outcome = worker.run(order)
            except queue.Empty:
                worker.stop()
                return f"{TIMED_OUT} of {order.time_limit:g} s."
            except EOFError:
                worker.stop()
                continue
            self.idle.put(worker)
            return outcome
        return f"{DIED} on this record {ATTEMPTS} times."

    def close(self) -> None:
        self.closed = True
        for worker in self.started:
            worker.process.kill()
            worker.process.wait()

    def _take(self, environment: Mapping[str, str]) -> Worker:
        with suppress(queue.Empty):
            while (worker := self.idle.get_nowait()).process.poll() is not None:
                worker.stop()
            return worker
        self.started.append(worker := Worker(environment))
        return worker


pools: defaultdict[str, Pool] = defaultdict(Pool)


def run_isolated(sweep: str, environment: Mapping[str, str], order: Order) -> Any:
    """What an executor's threads call, here or on a Dask worker."""
    return pools[sweep].run(environment, order)


def serve() -> None:
    """The worker process: answer each task with the digest of its code, then its outcome."""
    os.nice(5)  # The one process that writes to MLflow must not fall behind.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # LAPACK prints its complaints, which must not reach the replies.
    tasks = _read_in_background(sys.stdin.buffer, exit_at_end=True)

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    gc.disable()  # Until the code has loaded, as none of that is garbage.
    with suppress(queue.Empty):
        while message := tasks.get(timeout=IDLE_SECONDS):
            try:
                from koopfind.study.execution.record import run_record

                task = pickle.loads(message)
                code = task.job.code
            except Exception as error:
                reply(repr(error))
                break
            if not gc.isenabled():
                gc.freeze()
                gc.enable()
            reply(code)
            reply(run_record(task))
    os._exit(0)


def _read_in_background(
    stream: IO[bytes] | None, exit_at_end: bool = False
) -> queue.SimpleQueue[Any]:
    """The objects pickled on a pipe, then None."""
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def read() -> None:
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while stream:
                messages.put(pickle.load(stream))
        if exit_at_end:
            os._exit(0)  # The sweep is gone, perhaps killed: stop even in mid-record.
        messages.put(None)

    threading.Thread(target=read, daemon=True).start()
    return messages
