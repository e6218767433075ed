import os
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from benchmarks.studies import copy_raw

# The tests keep every core busy, so further BLAS threads would only wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"
REFERENCE_DATA = Path(os.environ.get("SOUNDER_TEST_DATA", SHARED / "data"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays on one worker, and so does all that waits for the demo."""
    waiting = {item.path for item in items if "demo_study" in item.fixturenames}
    for item in items:
        group = "demo" if item.path in waiting else "_".join(item.path.parts[-3:])
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data sets with known answers, which is not part of the repository."""
    if not REFERENCE_DATA.is_dir():
        # Where they are meant to be there, a skip would hide that nothing was compared.
        expected = os.environ.get("CI") == "true" and SHARED.is_dir()
        absent = "the reference data sets are absent: set SOUNDER_TEST_DATA to their folder"
        (pytest.fail if expected else pytest.skip)(absent)
    return REFERENCE_DATA


@pytest.fixture(scope="session")
def copy_study(reference_data, tmp_path_factory):
    """Copy a reference study's raw files to a writable scratch folder."""
    return lambda name: copy_raw(reference_data / name, tmp_path_factory.mktemp(name))


@pytest.fixture(scope="session")
def demo_study(tmp_path_factory):
    """A finished `sounder demo`, made once for all workers. Copy it before changing it.

    SOUNDER_TEST_DEMO names one that is already made.
    """
    if ready := os.environ.get("SOUNDER_TEST_DEMO"):
        return Path(ready)
    scratch = tmp_path_factory.getbasetemp()
    root = (scratch.parent if "PYTEST_XDIST_WORKER" in os.environ else scratch) / "demo"
    with FileLock(root.with_suffix(".lock")):
        if not (made := root.with_suffix(".made")).exists():
            command = [Path(sys.executable).with_name("sounder"), "demo", root]
            done = subprocess.run(command, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            made.touch()
    return root
