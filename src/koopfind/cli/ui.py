"""`koopfind ui`."""

from typing import Annotated

from typer import Option


def ui(port: Annotated[int, Option(min=1, max=65535)] = 5000) -> None:
    """Open MLflow's UI on this folder's store, on loopback."""
    from koopfind.study.stopping import explained
    from koopfind.study.tracking.ui import serve

    with explained(resumes=False):
        serve(port)
