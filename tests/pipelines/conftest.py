import shutil
import socket

import pytest

from tests.support import studies


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """The small study after one run of the toy analyses. Not to be changed."""
    root = studies.write_study(tmp_path_factory.mktemp("fitted") / "a b=c's é")
    outcome = studies.run(root)
    assert not outcome.problems
    return root


@pytest.fixture
def study(fitted, tmp_path):
    """A copy of it, so every test that uses one also shows that a study can be moved."""
    root = shutil.copytree(fitted, tmp_path / "study")
    (root / "started.log").unlink()
    return root


@pytest.fixture
def free_port():
    def find():
        with socket.create_server(("127.0.0.1", 0)) as server:
            return server.getsockname()[1]

    return find
