"""Benchmark studies: Hydra composes the jobs, workers run their records, MLflow keeps them.

Workers import this package, so it loads neither Hydra nor MLflow until they are used.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from koopfind.study.stopping import collect_seldom

# MLflow reads these as it loads. Its defaults report usage, and retry a dead server for minutes.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "3")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "CRITICAL")  # It also raises what it would log.


def main(arguments: Sequence[str] | None = None, config_name: str = "config") -> None:
    """Run `python -m src.run`, which an installed package offers as `koopfind study`."""
    collect_seldom()
    from koopfind.study.app import start

    sys.path.append(str(Path.cwd()))  # A `_target_` may be in a module of the user's, right here.
    start(sys.argv[1:] if arguments is None else arguments, config_name)
