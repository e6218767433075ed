import os
import shutil
import stat
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25)
settings.load_profile("seeded")

REFERENCE_DATA = Path(
    os.environ.get("SOUNDER_TEST_DATA", Path(__file__).parents[2] / "shared" / "data")
)


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public data sets with known answers, which is not part of the repository."""
    if not REFERENCE_DATA.is_dir():
        pytest.skip("the reference data sets are absent: set SOUNDER_TEST_DATA to their folder")
    return REFERENCE_DATA


@pytest.fixture(scope="session")
def copy_study(reference_data, tmp_path_factory):
    """Copy a reference study's raw files to a writable scratch folder."""

    def copy(name):
        root = tmp_path_factory.mktemp(name)
        shutil.copytree(reference_data / name / "raw", root / "raw")
        for path in root.rglob("*"):
            path.chmod(path.stat().st_mode | stat.S_IWUSR)
        return root

    return copy
