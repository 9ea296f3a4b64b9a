import shutil
import sys
import tarfile

import pytest

from tests.release.commands import PROJECT, WRITTEN


@pytest.fixture
def released(tmp_path, monkeypatch):
    """A user's folder as the release left it: its store, its journal and their own components."""
    shutil.copytree(PROJECT, tmp_path, dirs_exist_ok=True)
    with tarfile.open(WRITTEN / "mlruns.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "my_methods", raising=False)
    return tmp_path
