import io
import logging
import re

import pytest

from assets.workers.pool import WORKERS, how_many
from pipelines.cli.shared.console import Work, progress_handler
from tests.support import studies


class Terminal(io.StringIO):
    def isatty(self):
        return True


def tell(handler, name, message, level=logging.INFO, **extra):
    record = logging.makeLogRecord({"name": name, "msg": message, "levelno": level, **extra})
    if level >= handler.level:
        handler.handle(record)


def a_run(handler):
    tell(handler, "pipelines.refresh.stages", "Reading")
    costs = {"ipm for [bold]north": 300, "stock for south": 4}
    tell(handler, "pipelines.refresh.stages", "2 fits", logging.DEBUG, progress=("expected", costs))
    tell(
        handler, "assets.fits.fitting", "Fitting ipm", progress=("started", ["ipm for [bold]north"])
    )
    tell(handler, "models.engine", "warming up 4 chains")
    tell(handler, "assets", "The workbook is open")
    handler.flush()


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_a_log_or_a_dumb_terminal_gets_plain_lines_without_the_rounds(stream, monkeypatch):
    monkeypatch.setenv("TERM", "dumb")
    a_run(progress_handler(log := stream()))
    lines = [line[10:] for line in log.getvalue().splitlines()]
    assert lines == ["Reading", "Fitting ipm", "The workbook is open"]


def test_a_terminal_gets_one_bar_and_the_messages(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    a_run(progress_handler(terminal := Terminal()))
    shown = re.sub(r"\x1b\[[\d;?]*\w", "", terminal.getvalue())
    assert "2 fits to go, about 5 min: ipm for [bold]north" in shown
    assert "The workbook is open\n" in shown
    assert "warming" not in shown
    assert "Fitting" not in shown


def test_the_time_left_follows_the_pace_so_far():
    now = [0.0]
    work = Work(lambda: now[0])
    work.note("expected", dict.fromkeys(range(200), 10.0))
    work.note("needless", set(range(100, 200)))
    for fit in range(60):
        now[0] += 25
        work.note("finished", [fit])
    assert work.seconds_left == pytest.approx(40 * 25, rel=0.05)
    assert work.share_done == 0.6


@pytest.mark.skipif(len(WORKERS.each) < 2, reason="needs two cores")
@pytest.mark.slow
def test_a_slow_fit_holds_up_neither_other_regions_nor_other_models(study):
    studies.write(study, "study.toml", "sampler.seed = 2")
    studies.write(study, f"bag_rate-{studies.NORTH}.order", "wait")
    process = studies.start(study)
    try:
        others = {f"bag_rate-{studies.SOUTH}", "shot_rate-007"}
        studies.wait_until(lambda: others <= set(studies.started(study)))
    finally:
        (study / f"bag_rate-{studies.NORTH}.order").unlink()
        said = process.communicate(timeout=120)[0]
    assert process.returncode == 0, said
    assert len(set(studies.started(study))) == len(studies.started(study)) == 3


def test_workers_are_limited_by_cores_by_memory_and_by_the_user(monkeypatch):
    monkeypatch.delenv("SOUNDER_WORKERS", raising=False)
    machines = [(2, 24e9), (64, 512e9), (64, 4e9), (64, 1e9)]
    assert [how_many(*machine) for machine in machines] == [2, 8, 2, 1]
    monkeypatch.setenv("SOUNDER_WORKERS", "1")
    assert how_many(64, 512e9) == 1
