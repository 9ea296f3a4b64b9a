"""Where the MLflow store is. This can be told without loading MLflow."""

import os
from pathlib import Path
from urllib.parse import unquote

from koopfind.errors import InputError

SQLITE = "sqlite:///"


class Location:
    def __init__(self, uri: str | None = None) -> None:
        self.uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}mlruns/mlflow.db"
        self.database = None
        if self.uri.startswith(SQLITE):
            self.database = Path(unquote(self.uri.removeprefix(SQLITE))).resolve()
            self.uri = f"{SQLITE}{self.database}"
        elif "://" not in self.uri or self.uri.startswith("file:"):
            raise InputError(
                f"MLFLOW_TRACKING_URI is {self.uri}, a plain folder, which MLflow no longer "
                "supports. Use sqlite:///path/to/mlflow.db, or the address of a server."
            )

    @property
    def exists(self) -> bool:
        return self.database is None or self.database.exists()
