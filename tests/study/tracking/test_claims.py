import threading

import psutil

from koopfind.study.tracking.claims import Claims


def test_any_number_of_jobs_keeps_one_file_open_and_leaves_none_behind(tmp_path):
    claims, names = Claims(tmp_path), {f"job{i}" for i in range(5000)}
    before = psutil.Process().num_fds()
    with claims.hold(names):
        assert psutil.Process().num_fds() <= before + 1
        with claims.frozen() as claimed:
            assert claimed == names
    assert {file.name for file in tmp_path.iterdir()} <= {"claims.lock"}


def test_only_a_sweep_that_needs_a_claimed_job_waits(tmp_path):
    claims, waiting, events = Claims(tmp_path), threading.Event(), []

    def second():
        with claims.hold(["b", "c"], waiting.set):
            events.append("second")

    with claims.hold(["a", "b"]):
        (thread := threading.Thread(target=second)).start()
        waiting.wait()
        with claims.hold(["c"]):
            events.append("first")
    thread.join()
    assert events == ["first", "second"]
