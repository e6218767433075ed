import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import duckdb
import pytest

from assets.fits.store import FitStore
from assets.study import Study
from pipelines.cli import main
from tests.support import studies
from tests.support.studies import estimates, published, query, run, start, started, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and renaming")


@pytest.fixture
def webhook():
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"notify.webhook = 'http://127.0.0.1:{server.server_port}/s3cret'\n", calls
        server.shutdown()


def stored(root):
    return {fit.fit_id: fit.record.fitted_at for fit in FitStore(Study(root)).all()}


def test_the_webhook_hears_of_failures_and_of_nothing_else(study, webhook, capsys):
    setting, calls = webhook
    write(study, "study.toml", f"{setting}sampler.seed = 2")
    assert not run(study, only=("shot_rate",)).problems
    assert calls == []
    assert not any("s3cret" in path.read_text() for path in study.glob("store/fits/*/fit.json"))

    write(study, "raw/logbooks/north.csv", "unit,date\n007,2013-10-05\n")
    assert main(["check", str(study)]) == 1
    assert "BLOCKED" in capsys.readouterr().out
    write(study, "study.toml", f"{setting}sampler.sead = 2")
    assert main(["run", str(study)]) == 2
    blocked, mistaken = calls
    assert blocked["status"] == "failed"
    assert "logbooks is blocked" in blocked["text"]
    assert "sampler.sead" in mistaken["problems"][0]


def test_a_webhook_that_cannot_be_reached_does_not_hide_the_failure(study, free_port, capsys):
    write(study, "study.toml", f"notify.webhook = 'http://127.0.0.1:{free_port()}/s3cret'\nx = 1")
    assert main(["run", str(study)]) == 2
    said = capsys.readouterr().err
    assert "webhook could not be called" in said
    assert "x is not a setting" in said
    assert "s3cret" not in said


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_connection_does_not_block_a_run(study, read_only):
    script = (
        "import duckdb, sys\n"
        f"held = duckdb.connect(sys.argv[1], read_only={read_only})\n"
        f"{read_only} or held.sql('CREATE TABLE mine AS SELECT 1')\n"
        "while True:\n"
        "    print(len(held.execute('FROM records.logbooks').fetchall()), flush=True)\n"
        "    input()"
    )
    command = [sys.executable, "-c", script, str(study / "warehouse.duckdb")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as held:
        try:
            assert int(held.stdout.readline()) == 162
            (study / "raw/logbooks/south.csv").unlink()
            run(study, fit=False)
            assert query(study, "SELECT count(*) FROM records.logbooks") == [(108,)]
            held.stdin.write(b"\n")
            assert int(held.stdout.readline()) == 162
        finally:
            held.kill()
    with pytest.raises(duckdb.CatalogException):
        query(study, "FROM mine")


def test_two_runs_at_once_take_turns(tmp_path, fitted):
    root = studies.write_study(tmp_path)
    write(root, "all.order", "wait")
    runs = [start(root), start(root)]
    first_words = [process.stdout.readline() for process in runs]
    (root / "all.order").unlink()
    said = [process.communicate(timeout=600)[0] for process in runs]
    assert [process.returncode for process in runs] == [0, 0], said
    assert sum("Another run is using this study" in text for text in first_words) == 1
    assert sorted(started(root)) == sorted(started(fitted))
    assert estimates(root) == estimates(fitted)


@pytest.mark.slow
@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_fit_ends_the_run_at_once_with_a_message(study, signal_number):
    write(study, "study.toml", "sampler.seed = 2")
    write(study, "all.order", "wait")
    process = start(study)
    studies.wait_until(lambda: started(study))
    process.send_signal(signal_number)
    said = process.communicate(timeout=60)[0]
    assert process.returncode == 130
    assert "Interrupted" in said
    assert "Traceback" not in said


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing(tmp_path):
    """Each round kills runs until one finishes; the first round starts from a bare folder."""
    root, clean = (studies.write_study(tmp_path / name) for name in ("killed", "clean"))
    generator, kills, seed, moments = random.Random(1), 0, 0, []
    while kills < 24:
        seed += 1
        for folder in (root, clean):
            write(folder, "raw/logbooks/south.csv", studies.logbook(["s1"], seed=seed))
            write(folder, "study.toml", f"sampler.seed = {seed}")
        reference = start(clean)
        reference.stdout.readline()
        began = time.monotonic()
        reference.communicate()
        assert reference.returncode == 0
        duration = time.monotonic() - began
        allowed = [estimates(root) if seed > 1 else None, estimates(clean)]
        for _ in range(6):
            finished = stored(root)
            process = start(root)
            # Imports write nothing, so the clock starts at the first message, or in a bare
            # folder at the first file.
            if (root / "store").exists():
                process.stdout.readline()
            studies.wait_until((root / "store").exists)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(generator.uniform(0, duration * (0.8 if finished else 0.3)))
            if process.poll() is None:
                generator.choice([os.kill, os.killpg])(process.pid, signal.SIGKILL)
                kills += 1
            said = process.stdout.read()
            assert process.wait() in (0, -signal.SIGKILL), said
            moments.append(said.splitlines()[-1:])
            assert (estimates(root) if (root / "warehouse.duckdb").exists() else None) in allowed
            assert finished.items() <= stored(root).items()
            if process.returncode == 0:
                break
        finished, begun = stored(root), len(started(root))
        assert not run(root).problems
        assert estimates(root) == estimates(clean)
        assert published(root) == published(clean)
        missing = [FitStore(Study(root)).get(name) for name in stored(root).keys() - finished]
        assert len(started(root)) - begun == sum(fit.record.model != "outlook" for fit in missing)
        assert not list(root.rglob(".partial-*"))
    print(kills, "kills, after:", *moments, sep="\n")


@pytest.fixture
def small_disk(tmp_path):
    """A 40 MB file system, mounted where only one process sees it, and reached through that."""
    folder = tmp_path / "disk"
    folder.mkdir()
    script = 'mount -t tmpfs -o size=40m none "$0" && echo mounted && read -r _'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, str(folder)]
    try:
        holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    except FileNotFoundError:
        pytest.skip("needs Linux's unshare")
    with holder:
        if not holder.stdout.readline():
            pytest.skip("this user may not mount a file system of its own")
        enter = ["nsenter", f"--target={holder.pid}", "--user", "--mount", "--preserve-credentials"]
        yield folder, type(folder)(f"/proc/{holder.pid}/root{folder}"), enter


@pytest.mark.slow
def test_a_full_disk_leaves_the_last_warehouse_and_the_next_run_completes(small_disk, tmp_path):
    inside, outside, enter = small_disk

    def sounder():
        process = start(inside, prefix=enter)
        return process.communicate(timeout=600)[0], process.returncode

    studies.write_study(outside)
    assert sounder()[1] == 0
    before = (outside / "warehouse.duckdb").read_bytes()
    write(outside, "study.toml", "sampler.seed = 2")
    for free_kb in (0, 40, 300, 700, 1100, 1600):
        (outside / "ballast").unlink(missing_ok=True)
        space = os.statvfs(outside)
        (outside / "ballast").write_bytes(bytes(space.f_bavail * space.f_frsize - 1024 * free_kb))
        finished = stored(outside)
        said, status = sounder()
        print(free_kb, "kB free:", said)
        assert status == 1, said
        assert "disk is" in said
        assert "Traceback" not in said
        assert (outside / "warehouse.duckdb").read_bytes() == before
        assert finished.items() <= stored(outside).items()
    (outside / "ballast").unlink()
    assert sounder()[1] == 0

    clean = studies.write_study(tmp_path / "clean")
    write(clean, "study.toml", "sampler.seed = 2")
    run(clean)
    (tmp_path / "warehouse.duckdb").write_bytes((outside / "warehouse.duckdb").read_bytes())
    assert estimates(tmp_path) == estimates(clean)
