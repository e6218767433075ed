import pytest

from tests.support.histories import RUN, sounder, write_planned_study


@pytest.fixture(scope="session")
def planned(tmp_path_factory):
    """A study of two regions after one run, with a plan. Not to be changed."""
    root = write_planned_study(tmp_path_factory.mktemp("planned") / "study")
    status, said = sounder("run", root, *RUN)
    assert status == 0, said
    return root
