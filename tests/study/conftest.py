import shutil

import pytest

from tests.helpers import run
from tests.study.stores import STUDY


@pytest.fixture(scope="session")
def smoke(tmp_path_factory):
    """A folder in which the smoke experiment has run, as a user runs it. Leave it as it is."""
    folder = tmp_path_factory.mktemp("smoke")
    run(*STUDY, "+experiment=smoke", "-m", "executor=serial", cwd=folder)
    return folder


@pytest.fixture
def moved(smoke, tmp_path):
    """This test's own copy of that store."""
    shutil.copytree(smoke / "mlruns", tmp_path / "mlruns")
    return tmp_path
