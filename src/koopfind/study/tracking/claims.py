"""Which jobs are being run right now, and by whom."""

import time
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Claims:
    """A process lists the names that it claims in a file, and holds one lock for all of them.

    The system frees a lock when its process dies, so a claim cannot outlive its owner.
    """

    folder: Path

    def lock(self, name: str) -> BaseFileLock:
        self.folder.mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / f"{name}.lock")

    @contextmanager
    def hold(
        self, names: Collection[str], on_wait: Callable[[], None] = lambda: None
    ) -> Iterator[None]:
        """Wait until all are free, and take them at once, so that two sweeps cannot deadlock."""
        owner = uuid.uuid4().hex
        alive, waited = self.lock(owner), False
        while True:
            with self.frozen() as claimed:
                if claimed.isdisjoint(names):
                    alive.acquire()
                    (self.folder / f"{owner}.claim").write_text("\n".join(names))
                    break
            if not waited:
                on_wait()
            waited = True
            time.sleep(POLL_SECONDS)
        try:
            yield
        finally:
            alive.release()
            with suppress(OSError), self.frozen():  # which clears the lapsed claim away
                pass

    @contextmanager
    def frozen(self) -> Iterator[set[str]]:
        """The names that live processes claim. No new claim is made during the block."""
        with self.lock("claims"):
            claimed = set()
            for file in self.folder.glob("*.claim"):
                try:
                    with self.lock(file.stem).acquire(timeout=0):
                        file.unlink()
                    file.with_suffix(".lock").unlink(missing_ok=True)
                except Timeout:
                    claimed |= set(file.read_text().split())
            yield claimed
