"""How a command ends: promptly, and if it cannot go on, with one line and an exit status."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import NoReturn

from koopfind.errors import InputError, NumericalError

SERVICES = ("mlflow", "sqlalchemy", "sqlite3", "alembic", "distributed", "concurrent")


@cache
def collect_seldom() -> None:
    """MLflow's many objects last. Scanning them costs a second as it loads, and one at exit."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def outside_cause(error: Exception) -> str | None:
    """In a line, what went wrong with a disk, a store or a cluster. None for a fault of ours."""
    if not isinstance(error, OSError) and type(error).__module__.split(".")[0] not in SERVICES:
        return None
    if "No space left" in str(error) or "disk is full" in str(error):
        return "the disk is full. Free some space"
    return str(error).split("\n")[0].rstrip(".") or type(error).__name__


@contextmanager
def explained(resumes: bool = True) -> Iterator[None]:
    """Turn what a user can cause or cure into a message and an exit status."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    again = "again without fresh=true" if "fresh=true" in sys.argv else "again"
    advice = f" Finished cells are kept. Run the same command {again} to compute the rest."
    try:
        yield
    except (InputError, NumericalError) as error:
        _exit(2, f"Error: {error}")
    except KeyboardInterrupt:
        print(f"Interrupted.{advice * resumes}", file=sys.stderr, flush=True)
        sys.stdout.flush()
        os._exit(130)  # A thread of MLflow's that was cut short would be waited for forever.
    except Exception as error:
        if not (cause := outside_cause(error)):
            raise
        _exit(1, f"Stopped: {cause}.{advice * resumes}")


def _exit(status: int, message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)
