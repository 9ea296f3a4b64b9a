import fcntl
import os
import shutil

import pytest

from tests.helpers import run
from tests.study.stores import STUDY


@pytest.fixture(scope="session")
def smoke(tmp_path_factory):
    """A folder in which the smoke experiment has run, as a user runs it. Leave it as it is."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "smoke"
    with folder.with_suffix(".lock").open("w") as lock:  # Parallel tests share it.
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            folder.mkdir(exist_ok=True)
            run(*STUDY, "+experiment=smoke", "-m", "executor=serial", cwd=folder)
            (folder / "done").touch()
    return folder


@pytest.fixture
def moved(smoke, tmp_path):
    """This test's own copy of that store."""
    shutil.copytree(smoke / "mlruns", tmp_path / "mlruns")
    return tmp_path
