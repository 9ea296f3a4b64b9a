import os
import stat
from pathlib import Path

import pytest

from koopfind.files import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Links, pipes and modes are Unix's.")


def write(path, text="new"):
    with replacing(Path(path)) as draft:
        draft.write_text(text)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_a_link_stays_and_its_target_is_written(link):
    write("target", "the old text")
    link(Path("link"), "target")
    write("link")
    assert Path("target").read_text() == "new" and Path("link").samefile("target")


def test_a_private_file_stays_private_even_as_a_draft():
    Path("secret").touch(0o600)
    with replacing(Path("secret")) as draft:
        draft.write_text("new")
        assert stat.S_IMODE(draft.stat().st_mode) == 0o600
    Path("secret").chmod(0o640)
    write("secret")
    assert stat.S_IMODE(Path("secret").stat().st_mode) == 0o640


def test_a_pipe_is_written_to():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    write("pipe")
    assert os.read(reader, 10) == b"new" and Path("pipe").is_fifo()
    os.close(reader)


def test_a_redirected_stream_keeps_what_came_before():
    with Path("log").open("a") as log:
        print("before", file=log, flush=True)
        write(f"/dev/fd/{log.fileno()}")
    assert Path("log").read_text() == "before\nnew"


def test_a_failure_leaves_the_old_file_alone():
    write("out", "old")
    with pytest.raises(ZeroDivisionError), replacing(Path("out")) as draft:
        draft.write_text("half")
        draft.write_text(str(1 / 0))
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out", "old")]
