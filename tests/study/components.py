"""Preprocessors that misbehave, as a user's own might."""

import os
import signal
import time
from pathlib import Path

from koopfind.preprocess import Baseline


class Unruly(Baseline):
    trouble: str

    def __call__(self, observed, rng):
        if len(observed.values) < 300:  # so in one cell of the smoke experiment
            if self.trouble == "raises":
                raise FloatingPointError("overflow in my method")
            if self.trouble == "hangs":
                time.sleep(600)
            if self.trouble == "dies" or not Path("died once").exists():
                Path("died once").touch()
                os.kill(os.getpid(), signal.SIGKILL)
        print("chatter on standard output")
        return super().__call__(observed, rng)


class Gated(Baseline):
    """Holds up one cell for as long as a file is there."""

    def __call__(self, observed, rng):
        while len(observed.values) < 300 and Path("gate").exists():
            time.sleep(0.05)
        return super().__call__(observed, rng)
