"""A real Dask scheduler with two worker processes, and a real PostgreSQL, all on loopback."""

import contextlib
import glob
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.studies import (
    NORTH,
    estimates,
    query,
    start,
    started,
    wait_until,
    write,
    write_study,
)

pytestmark = pytest.mark.slow
BIN = Path(sys.executable).parent


@contextlib.contextmanager
def running(*command, stop=signal.SIGKILL, **options):
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, stop)


@pytest.fixture
def postgres(free_port):
    psycopg2 = pytest.importorskip("psycopg2", reason="needs the cluster extra")
    found = [*glob.glob("/usr/lib/postgresql/*/bin/initdb"), shutil.which("initdb")]
    if not found[0]:
        pytest.skip("needs PostgreSQL's server")
    programs, port = Path(found[0]).parent, free_port()
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    url = f"postgresql://sounder@127.0.0.1:{port}/postgres"

    def connect():
        with contextlib.suppress(psycopg2.OperationalError):
            return psycopg2.connect(url)

    with tempfile.TemporaryDirectory() as data:
        if user:
            shutil.chown(data, user)
        initdb = [programs / "initdb", data, "--username=sounder", "--auth=trust", "-EUTF8", "-N"]
        subprocess.run(initdb, user=user, cwd=data, check=True, capture_output=True)
        server = (programs / "postgres", "-D", data, "-p", port, "-h", "127.0.0.1", "-k", "", "-F")
        with running(*server, stop=signal.SIGQUIT, user=user, cwd=data):
            wait_until(connect).close()
            yield url, connect


@pytest.fixture
def scheduler(free_port):
    pytest.importorskip("dagster_dask", reason="needs the cluster extra")
    port = free_port()
    options = ("--host", "127.0.0.1", "--port", port, "--no-dashboard")
    with running(BIN / "dask", "scheduler", *options, "--dashboard-address", "127.0.0.1:0"):
        yield f"tcp://127.0.0.1:{port}"


@pytest.fixture
def workers(scheduler, tmp_path):
    from distributed import Client

    for package in ("assets", "models"):
        write(tmp_path, f"home/{package}/__init__.py", "raise ImportError('the user has this')")
    command = (BIN / "dask", "worker", scheduler, "--host", "127.0.0.1", "--nthreads", 1)
    options = ("--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with (
        running(*command, *options, cwd=tmp_path / "home") as one,
        running(*command, *options, cwd=tmp_path / "home") as two,
    ):
        with Client(scheduler, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield one.pid, two.pid


def cluster_settings(scheduler, postgres):
    return f"cluster.scheduler = '{scheduler}'\ncluster.postgres_url = '{postgres[0]}'\n"


def fitted_by(root):
    """The process id of the worker that began each toy fit."""
    lines = (root / "started.log").read_text(encoding="utf-8").splitlines()
    return [int(line.rpartition(" ")[2]) for line in lines]


def test_a_killed_worker_loses_no_fit(tmp_path, scheduler, workers, postgres, fitted):
    root = write_study(tmp_path / "study")
    write(root, "study.toml", cluster_settings(scheduler, postgres))
    write(root, "all.order", "wait")
    process = start(root)
    wait_until(lambda: len(started(root)) == 2 or process.poll() is not None, 400)
    assert process.poll() is None, process.stdout.read()
    assert sorted(fitted_by(root)) == sorted(workers)
    os.killpg(workers[0], signal.SIGKILL)
    (root / "all.order").unlink()
    said = process.communicate(timeout=600)[0]
    assert process.returncode == 0, said
    assert len(started(root)) == len(started(fitted)) + 1
    assert estimates(root) == estimates(fitted)
    with contextlib.closing(postgres[1]()) as connection, connection.cursor() as cursor:
        cursor.execute("SELECT DISTINCT status FROM runs WHERE pipeline_name LIKE 'fit_%'")
        assert cursor.fetchall() == [("SUCCESS",)]


def test_real_models_give_the_local_runs_estimates(tmp_path, scheduler, workers, postgres):
    local, remote = write_study(tmp_path / "local"), write_study(tmp_path / "remote")
    write(remote, "study.toml", cluster_settings(scheduler, postgres))
    for root in (local, remote):
        subprocess.run([BIN / "sounder", "run", root, "--only", "catch_effort"], check=True)
    assert query(remote, "SELECT count(*) FROM results.estimates WHERE scope = ?", NORTH) > [(0,)]
    assert estimates(remote) == estimates(local)


def test_a_cluster_without_workers_ends_the_run_with_a_message(tmp_path, scheduler, postgres):
    root = write_study(tmp_path)
    write(root, "study.toml", f"{cluster_settings(scheduler, postgres)}cluster.wait_seconds = 5")
    process = start(root)
    assert "has no workers" in process.communicate(timeout=300)[0]
    assert process.returncode == 1
