import json
import os
import re
import signal
import subprocess
import sys
import time
import urllib.request
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from assets.store.study import Study
from pipelines.automation.jobs import build_definitions
from pipelines.deployment.instance import open_instance
from pipelines.shared.graph import Graph
from tests.support.studies import (
    NORTH,
    TOYS,
    logbook,
    published,
    query,
    started,
    wait_until,
    write,
    write_study,
)


@pytest.mark.parametrize(
    ("settings", "cron", "moment", "season"),
    [
        ("", "0 2 1 4 *", "2025-04-01", 2024),
        ("calendar.season_start_month = 12", "0 2 1 1 *", "2025-01-01", 2023),
        ("schedule = { date = '02-10', time = '23:05' }", "5 23 10 2 *", "2025-02-10", 2023),
        ("schedule = { date = '03-01', timezone = 'Asia/Tokyo' }", "0 2 1 3 *", "2025-03-01", 2024),
    ],
)
def test_the_schedule_assesses_the_season_just_closed(tmp_path, settings, cron, moment, season):
    write(tmp_path, "study.toml", settings)
    (schedule,) = build_definitions(Graph(tmp_path, TOYS)).schedules
    assert schedule.cron_schedule == cron
    when = datetime.fromisoformat(moment).replace(tzinfo=ZoneInfo(schedule.execution_timezone))
    request = schedule(dg.build_schedule_context(scheduled_execution_time=when))
    assert request.run_config["ops"]["refit_study"]["config"]["through"] == season


def test_the_sensor_waits_until_a_file_has_finished_copying(tmp_path, monkeypatch):
    sensor = build_definitions(Graph(write_study(tmp_path), TOYS)).sensors[0]
    clock, cursor = time.time(), None

    def launches(seconds_later):
        nonlocal clock, cursor
        clock += seconds_later
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: clock)
            result = sensor(dg.build_sensor_context(cursor=cursor))
        cursor = result.cursor
        return bool(result.run_requests)

    assert [launches(0), launches(15), launches(15), launches(60)] == [False, False, True, False]
    for size in (10, 20, 30):
        write(tmp_path, "raw/logbooks/2014/new.csv", "x" * size)
        os.utime(tmp_path / "raw/logbooks/2014/new.csv", (0, 0))
        assert not launches(60)
    assert [launches(29), launches(1), launches(60)] == [False, True, False]
    write(tmp_path, "raw/logbooks/~$open.xlsx", "")
    assert [launches(60), launches(60)] == [False, False]
    write(tmp_path, "corrections.csv", "")
    assert [launches(60), launches(60)] == [False, True]


def stop(server, family):
    server.terminate()
    assert server.wait(120) == 0
    wait_until(lambda: all(not p.is_running() or p.status() == "zombie" for p in family), 90)


def materialize(port, asset, partition):
    """What the UI's Materialize button sends."""

    def ask(text, **variables):
        body = json.dumps({"query": text, "variables": variables}).encode()
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(f"http://127.0.0.1:{port}/graphql", body, headers)
        with urllib.request.urlopen(request) as response:
            return json.load(response)["data"]

    found = ask("{repositoriesOrError{...on RepositoryConnection{nodes{name location{name}}}}}")
    (repository,) = found["repositoriesOrError"]["nodes"]
    selector = {
        "repositoryLocationName": repository["location"]["name"],
        "repositoryName": repository["name"],
        "jobName": "__ASSET_JOB",
        "assetSelection": [{"path": asset}],
    }
    tags = {"tags": [{"key": "dagster/partition", "value": partition}]}
    launched = ask(
        "mutation($p: ExecutionParams!){launchRun(executionParams: $p){__typename}}",
        p={"selector": selector, "executionMetadata": tags},
    )
    assert launched["launchRun"]["__typename"] == "LaunchRunSuccess"


@pytest.mark.slow
def test_the_real_daemon_launches_from_the_sensors_and_the_schedule(tmp_path, free_port):
    psutil = pytest.importorskip("psutil")
    root, port = write_study(tmp_path / "study"), free_port()
    for package in ("assets", "models"):
        write(root, f"{package}/__init__.py", "raise ImportError('the user has this package')")
    due = (datetime.now(UTC) + timedelta(seconds=150)).astimezone(ZoneInfo("Asia/Kolkata"))
    write(
        root,
        "study.toml",
        f"[schedule]\ndate = '{due:%m-%d}'\ntime = '{due:%H:%M}'\n"
        "timezone = 'Asia/Kolkata'\nsettle_seconds = 4",
    )
    command = [sys.executable, "-P", "-m", "tests.support.toy_sounder", "ui", str(root), str(port)]
    server = subprocess.Popen(command, cwd=root, start_new_session=True)

    def succeeded(kind, name):
        wanted = dg.RunsFilter(tags={f"dagster/{kind}_name": name})
        runs = instance.get_runs(wanted)
        assert not any(run.is_failure for run in runs)
        return sum(run.is_success for run in runs)

    try:
        wait_until((root / "warehouse.duckdb").exists, 400)
        with open_instance(Study(root)) as instance:
            wait_until(lambda: succeeded("sensor", "files_changed"))
            write(root, "raw/units/more.csv", "unit,region,area_km2,territory_type\nw,west,50,open")
            write(root, "raw/logbooks/west.csv", logbook(["w"]))
            wait_until(lambda: succeeded("sensor", "files_changed") == 2, 400)
            assert query(root, "SELECT count(*) FROM records.logbooks WHERE unit = 'w'") == [(54,)]

            wait_until(lambda: succeeded("schedule", "yearly_refit"), 400)
            assert {("bag_rate", "west", 2013), ("review", NORTH, 2013)} <= set(published(root))

            materialize(port, ["fits", "bag_rate"], f"2011|{NORTH}")
            wait_until(lambda: succeeded("sensor", "publish_after_materializing"), 400)
            assert ("bag_rate", NORTH, 2011) in published(root)

        family = psutil.Process(server.pid).children(recursive=True)
        addresses = set()
        for process in family:
            if process.is_running():
                sockets = process.net_connections()
                addresses |= {one.laddr.ip for one in sockets if one.status == "LISTEN"}
        assert addresses == {"127.0.0.1"}
        stop(server, family)
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGKILL)


@pytest.mark.slow
def test_the_real_daemon_outlives_a_typo_and_a_killed_run_and_stops_under_nohup(
    tmp_path, free_port, webhook
):
    psutil = pytest.importorskip("psutil")
    root, console = write_study(tmp_path / "study"), tmp_path / "console.log"
    due = datetime.now(UTC) + timedelta(seconds=170)
    good = (
        f"{webhook.setting}[schedule]\ndate = '{due:%m-%d}'\ntime = '{due:%H:%M}'\n"
        "settle_seconds = 4\n"
    )
    write(root, "study.toml", good)
    command = [
        sys.executable,
        "-P",
        "-m",
        "tests.support.toy_sounder",
        "ui",
        root,
        str(free_port()),
    ]
    with console.open("w") as log:
        server = subprocess.Popen(
            ["sh", "-c", 'trap "" INT; exec nohup "$@"', "sh", *command],
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        wait_until((root / "reports" / "index.html").exists, 400)
        write(root, "study.toml", good.replace("webhook = '", "webhook = "))
        for job in ("check", "refit"):
            line = re.compile(rf"sounder: {job} \(\w+\) failed: study.toml is not valid TOML")
            wait_until(lambda line=line: line.search(console.read_text()), 400)
        assert len(webhook.messages) >= 2
        assert all("not valid TOML" in message["text"] for message in webhook.messages)
        assert published(root) == {}

        webhook.messages.clear()
        write(root, "all.order", "wait")
        write(root, "study.toml", good)
        wait_until(lambda: started(root), 400)
        os.kill(int((root / "started.log").read_text().split()[-1]), signal.SIGKILL)
        (message,) = wait_until(lambda: webhook.messages, 400)
        assert re.search(r"refit \(\w+\) failed: Its process .*SIGKILL", message["text"])

        (root / "all.order").unlink()
        write(root, "study.toml", f"{good}# mended\n")
        wait_until(lambda: len(webhook.messages) == 2, 400)
        assert webhook.messages[1]["status"] == "incomplete"
        assert ("review", NORTH, 2013) in published(root)
        assert "s3cret" not in console.read_text()

        stop(server, psutil.Process(server.pid).children(recursive=True))
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGKILL)
