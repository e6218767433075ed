import logging
import os
import subprocess
import sys

import pytest

from assets.workers.process import Crash, Worker


@pytest.fixture
def worker():
    worker = Worker()
    yield worker
    worker.close()


def test_one_process_serves_many_calls_and_prints_do_no_harm(worker):
    first = worker.call(os.getpid)
    worker.call(os.write, 1, b"noise")
    assert worker.call(os.getpid) == first != os.getpid()


def test_the_models_progress_reaches_the_parent(worker, caplog):
    with caplog.at_level(logging.INFO):
        worker.call(lambda: logging.getLogger("models.toy").info("%d%% done", 50))
    assert caplog.messages == ["50% done"]


def test_an_error_or_a_death_ends_only_that_call(worker):
    with pytest.raises(Crash, match="ValueError") as error:
        worker.call(int, "x")
    assert "Traceback" in error.value.details
    with pytest.raises(Crash, match="status 3"):
        worker.call(os._exit, 3)
    assert worker.call(abs, -1) == 1


def test_a_busy_process_ends_with_its_killed_parent():
    script = (
        "import os, time; from assets.workers.process import Worker; "
        "Worker().call(lambda: (os.write(2, b'busy\\n'), time.sleep(600)))"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as parent:
        assert parent.stderr.readline() == b"busy\n"
        parent.kill()
        # The worker shares this pipe, so it closes only when both have ended.
        assert parent.communicate(timeout=60)[1] == b""
