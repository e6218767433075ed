import pytest

from assets.store import cache


@pytest.mark.parametrize("package", ["assets", "models", "pipelines", "schemas"])
def test_the_version_of_the_code_covers_each_package(monkeypatch, package):
    """Otherwise an upgrade would keep the tables that the earlier code has made."""
    whole, files_under = cache._code_version(), cache.files_under
    monkeypatch.setattr(
        cache, "files_under", lambda folder: [] if folder.name == package else files_under(folder)
    )
    assert cache._code_version.__wrapped__() != whole
