"""Dagster's own commands and its UI work in a checkout, and leave nothing in it."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.studies import published, query, wait_until, write, write_study

CHECKOUT = Path(__file__).parents[3]
DAGSTER = [sys.executable, "-m", "dagster"]


def environment(**more):
    unset = ("DAGSTER_HOME", "SOUNDER_STUDY")
    return {name: value for name, value in os.environ.items() if name not in unset} | more


@pytest.fixture
def checkout():
    def untracked():
        command = ["git", "ls-files", "--others", "--exclude-standard"]
        return subprocess.run(command, cwd=CHECKOUT, capture_output=True).stdout

    before = untracked()
    yield CHECKOUT
    assert untracked() == before


def test_the_definitions_are_found_and_valid(checkout):
    command = [*DAGSTER, "definitions", "validate"]
    done = subprocess.run(command, cwd=checkout, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "successful for code location pipelines.definitions" in done.stdout + done.stderr
    assert not (checkout / "store").exists()


def test_the_study_is_the_named_one_or_the_working_folder_or_the_demo(tmp_path, monkeypatch):
    from pipelines.definitions import chosen_study

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SOUNDER_STUDY", raising=False)
    assert chosen_study() == tmp_path / "demo"
    write(tmp_path, "study.toml", "")
    assert chosen_study() == tmp_path
    monkeypatch.setenv("SOUNDER_STUDY", "boar")
    assert chosen_study() == tmp_path / "boar"


@pytest.fixture
def ui(checkout, tmp_path, free_port):
    """`dagster dev` on a study that its sensor has checked, and a page in a browser."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    root, port = write_study(tmp_path / "study"), free_port()
    write(root, "study.toml", "schedule.settle_seconds = 10")
    address = f"http://127.0.0.1:{port}"

    def is_up():
        with contextlib.suppress(OSError), urllib.request.urlopen(f"{address}/server_info"):
            return (root / "reports" / "index.html").exists()

    server = subprocess.Popen(
        [*DAGSTER, "dev", "--port", str(port), "--log-level", "warning"],
        cwd=checkout,
        env=environment(SOUNDER_STUDY=str(root)),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        wait_until(is_up, 400)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium)
            page = browser.new_page(base_url=address, viewport={"width": 1400, "height": 900})
            page.set_default_timeout(120_000)
            try:
                yield root, page
            finally:
                page.screenshot(path=tmp_path / "last.png")
        server.terminate()
        assert server.wait(120) == 0
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)


def launch(page, asset, button, *choices):
    """`choices` are the partitions to tick: the assessments, and then the scopes."""
    page.goto(f"/assets/{asset}")
    page.get_by_role("button", name="Materialize").first.click()
    dialog = page.get_by_role("dialog")
    for names in choices:
        dialog.get_by_text("Select a partition or create one").first.click()
        for name in names:
            dialog.get_by_role("menuitem", name=f"{name} {name}", exact=True).click()
        dialog.get_by_text("Launch runs to materialize").click()
        expect(dialog.get_by_role("menuitem")).to_have_count(0)
    if button:
        dialog.get_by_role("button", name=button).click()


@pytest.mark.slow
def test_materialising_and_backfilling_by_hand_reach_the_warehouse(ui):
    root, page = ui
    records = root / "store" / "records" / "logbooks.parquet"
    records.unlink()
    launch(page, "records/logbooks", None)
    wait_until(records.exists, 400)
    page.goto("/runs")
    by_hand = page.get_by_text("records / logbooks")
    expect(by_hand.first).to_be_visible(timeout=120_000)

    launch(page, "fits/depletion", "Launch 1 run", ["2012"], ["007"])
    wait_until(lambda: ("depletion", "007", 2012) in published(root), 400)

    launch(page, "fits/depletion", "Launch backfill", ["2011", "2013"], ["007", "s1"])
    backfilled = {("depletion", unit, season) for unit in ("007", "s1") for season in (2011, 2013)}
    wait_until(lambda: backfilled <= set(published(root)), 400)
    assert set(published(root)) == {*backfilled, ("depletion", "007", 2012)}
    assert query(root, "SELECT DISTINCT status FROM results.fits") == [("ok",)]
    page.goto("/runs?view=backfills")
    expect(page.get_by_text("Success").first).to_be_visible(timeout=120_000)
