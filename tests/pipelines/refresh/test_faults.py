import os
import signal
import subprocess
import sys

import duckdb
import pytest

from assets.fits.history.store import FitStore
from assets.store.study import Study
from tests.support import studies
from tests.support.studies import estimates, query, run, start, started, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and renaming")


def stored(root):
    return {fit.fit_id: fit.record.fitted_at for fit in FitStore(Study(root)).all()}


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


@pytest.mark.slow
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
