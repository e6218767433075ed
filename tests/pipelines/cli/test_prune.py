"""Pruning frees space, and changes nothing that a reader is shown."""

import io
import itertools
import shutil
import sys
import threading
from pathlib import Path

import pytest

from assets.analyses.catalogue import discover
from assets.fits.fitting import settle
from assets.fits.history.identity import Target
from assets.fits.history.store import FitStore
from assets.fits.planning.planner import Planner
from assets.store.locking import writing
from assets.store.study import Study
from pipelines.cli.main import main
from tests.support.studies import NORTH, REGIONS, TOYS, logbook, published, query, run, write

ARRAYS = ("data.nc", "draws.nc")


def correct(root, seed):
    write(root, "raw/logbooks/north.csv", logbook(REGIONS[NORTH], seed=seed))


def assess_2012(root, *models):
    for model in models:
        planner = Planner(Study(root), discover(TOYS))
        assert settle(planner, Target(model, NORTH, 2012), 2012).published


@pytest.fixture(autouse=True)
def toys(monkeypatch):
    monkeypatch.setattr("assets.analyses.catalogue.discover", lambda *_: discover(TOYS))


@pytest.fixture(scope="module")
def refitted(fitted, tmp_path_factory):
    """Three editions of the north's fits, and a past assessment whose parent was made again."""
    root = shutil.copytree(fitted, tmp_path_factory.mktemp("refitted") / "study")
    editions = [published(root)]
    assess_2012(root, "bag_rate", "outlook")
    correct(root, 5)
    run(root)
    assess_2012(root, "bag_rate")
    editions.append(published(root))
    correct(root, 6)
    run(root)
    return root, [{one[name, NORTH, 2013] for name in ("bag_rate", "outlook")} for one in editions]


@pytest.fixture
def study(refitted, tmp_path):
    return shutil.copytree(refitted[0], tmp_path / "study")


@pytest.fixture
def old(refitted):
    return set.union(*refitted[1])


def files(root):
    paths = (path for name in ("store", "reports") for path in (root / name).rglob("*"))
    return {
        path: path.read_bytes()
        for path in [root / "warehouse.duckdb", *paths]
        if path.is_file() and path.name != "lock"
    }


def pruned(root):
    return {path.name for path in root.glob("store/fits/*") if not (path / "data.nc").exists()}


def shown(root, capsys):
    """Every table, page, explanation and comparison."""
    seen = {path: path.read_bytes() for path in root.glob("reports/**/*.html")}
    for (name,) in query(
        root, "SELECT table_schema || '.' || table_name FROM information_schema.tables"
    ):
        seen[name] = sorted(map(repr, query(root, f"FROM {name}")))
    capsys.readouterr()
    for (name,) in query(root, "SELECT fit_id FROM results.fit_history"):
        assert [main([command, str(root), name]) for command in ("explain", "diff")] == [0, 0]
        seen[name] = capsys.readouterr().out
    return seen


def test_only_old_arrays_go_and_all_that_is_shown_stays(study, old, capsys):
    before, stored = shown(study, capsys), files(study)
    assert main(["prune", str(study)]) == 0
    listing, _, closing = capsys.readouterr().out.partition("Pruning removes")
    assert all(name[:12] in listing for name in old)
    gone = {study / "store/fits" / name / file for name in old for file in ARRAYS} & set(stored)
    assert files(study) == {path: stored[path] for path in stored.keys() - gone}
    assert f"Freed {sum(len(stored[path]) for path in gone) / 1e6:.2f} MB" in closing

    run(study, fit=False)
    assert shown(study, capsys) == before
    named = query(study, "SELECT fit_id, draws_file FROM results.fits")
    assert all((study / path).exists() for _, path in named if path)
    assert main(["prune", str(study)]) == 0
    assert "nothing to remove" in capsys.readouterr().out


def test_a_kill_at_any_step_leaves_no_fit_that_seems_whole_and_is_not(study, old, monkeypatch):
    """A fit without draws can be whole, so no fit may lose them while it has its data."""
    stored, unlink = files(study), Path.unlink
    arrays = {path for path in stored if path.parent.name in old and path.name in ARRAYS}
    for step in itertools.count():
        calls = itertools.count()

        def killed(path, *arguments, step=step, calls=calls, **options):
            if next(calls) == min(step, 1):
                raise KeyboardInterrupt
            unlink(path, *arguments, **options)

        monkeypatch.setattr(Path, "unlink", killed)
        status, left = main(["prune", str(study)]), files(study)
        gone = stored.keys() - left.keys()
        assert left.items() <= stored.items()
        assert gone <= arrays
        assert {path.parent.name for path in gone} == pruned(study)
        if status == 0:
            break
        assert (status, len(gone)) == (130, step)
    assert gone == arrays


@pytest.mark.slow
def test_fits_that_a_killed_run_left_unpublished_stay_with_those_still_published(study, old):
    warehouse = (study / "warehouse.duckdb").read_bytes()
    for seed in (7, 8):
        correct(study, seed)
        run(study)
    (study / "warehouse.duckdb").write_bytes(warehouse)
    assert main(["prune", str(study)]) == 0
    assert pruned(study) == old


@pytest.mark.slow
def test_a_fit_that_the_checked_records_call_for_stays(study, refitted):
    correct(study, 5)
    run(study, fit=False)
    assert main(["prune", str(study)]) == 0
    assert pruned(study) == refitted[1][0]


def test_a_pruned_fit_that_is_called_for_again_is_fitted_again(study, refitted):
    assert main(["prune", str(study)]) == 0
    correct(study, 5)
    assert not run(study).problems
    now = published(study)
    assert refitted[1][1] <= set(now.values())
    assert pruned(study) == refitted[1][0]
    assert FitStore(Study(study)).get(now["bag_rate", NORTH, 2013]).draws["rate"].size
    assert query(study, "FROM results.draws WHERE fit_id = ?", now["bag_rate", NORTH, 2013])


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("options", "typed", "removes"),
    [([], "", False), ([], "y\n", True), (["--yes"], "", True), (["--dry-run"], "y\n", False)],
)
def test_at_a_terminal_it_asks(study, old, monkeypatch, options, typed, removes):
    monkeypatch.setattr(sys, "stdin", Terminal(typed))
    assert main(["prune", str(study), *options]) == 0
    assert pruned(study) == (old if removes else set())


@pytest.mark.slow
def test_a_run_while_it_asks_is_neither_held_up_nor_harmed(study, refitted, monkeypatch):
    class Slow(Terminal):
        def readline(self):
            correct(study, 5)
            run(study)
            return "y\n"

    monkeypatch.setattr(sys, "stdin", Slow())
    assert main(["prune", str(study)]) == 0
    assert pruned(study) == refitted[1][0]


def test_it_waits_for_a_run(study, old):
    held, seen = threading.Event(), []

    def hold():
        with writing(Study(study)):
            held.set()
            threading.Event().wait(1)
            seen.append(pruned(study))

    threading.Thread(target=hold).start()
    held.wait()
    assert main(["prune", str(study)]) == 0
    assert (seen, pruned(study)) == ([set()], old)


def test_a_file_that_is_open_elsewhere_is_named_and_the_rest_goes(study, old, monkeypatch, capsys):
    busy, unlink = study / "store/fits" / min(old) / "data.nc", Path.unlink

    def refuse(path, **options):
        if path == busy:
            raise PermissionError(13, "It is in use", str(path))
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", refuse)
    assert main(["prune", str(study)]) == 1
    assert f"{busy}: It is in use" in capsys.readouterr().err
    assert pruned(study) == old - {min(old)}


@pytest.mark.parametrize("lost", ["warehouse.duckdb", "store/summary/seasons.parquet"])
def test_it_removes_nothing_if_it_cannot_tell_what_is_needed(study, lost, capsys):
    (study / lost).unlink()
    assert main(["prune", str(study)]) == 2
    assert "sounder check" in capsys.readouterr().err
    assert pruned(study) == set()
