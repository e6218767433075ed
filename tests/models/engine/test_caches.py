import os
import sys
import tempfile
from unittest import mock

import pytest

from models.engine import caches

pytestmark = pytest.mark.skipif(os.name != "posix", reason="a Windows account has a cache folder")


@pytest.fixture
def spare(tmp_path, monkeypatch):
    """The home is a file, in which not even root can make a folder."""
    (tmp_path / "home").touch()
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "home")})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(caches, "spare_folder", caches.spare_folder.__wrapped__)
    return tmp_path / f"sounder-{os.geteuid()}"


def test_without_a_home_each_cache_goes_to_a_private_folder(spare):
    caches.redirect_unwritable_caches()
    assert os.environ["NUMBA_CACHE_DIR"] == str(spare / "cache" / "numba")
    assert os.environ["MPLCONFIGDIR"] == str(spare / "matplotlib")
    assert caches.pytensor_flags("cxx=") == f'cxx=,base_compiledir="{spare / "pytensor"}"'
    assert spare.stat().st_mode & 0o777 == 0o700


def test_with_a_home_nothing_changes(spare, tmp_path):
    os.environ["HOME"] = str(tmp_path)
    caches.redirect_unwritable_caches()
    assert set(os.environ) <= {"HOME", "PYTEST_CURRENT_TEST"}
    assert caches.pytensor_flags("cxx=") == "cxx="


@pytest.mark.parametrize("kind", ["open", "link"])
def test_a_folder_that_others_could_fill_is_not_used(spare, tmp_path, kind):
    if kind == "open":
        spare.mkdir()
        spare.chmod(0o777)
    else:
        spare.symlink_to(tempfile.mkdtemp())
    assert caches.spare_folder().resolve() != spare.resolve()


def test_the_service_managers_folder_comes_first(spare, tmp_path):
    os.environ["CACHE_DIRECTORY"] = str(tmp_path / "offered")
    assert caches.spare_folder() == tmp_path / "offered"


def test_arviz_is_imported_though_another_process_renames_its_file_first(tmp_path, monkeypatch):
    (tmp_path / "arviz.py").write_text(
        "import pathlib\n"
        "stamp = pathlib.Path(__file__).with_name('stamp')\n"
        "if not stamp.exists():\n"
        "    stamp.touch()\n"
        "    raise FileNotFoundError(stamp)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with mock.patch.dict(sys.modules):
        sys.modules.pop("arviz", None)
        caches.import_arviz()
        assert sys.modules["arviz"].stamp == tmp_path / "stamp"
