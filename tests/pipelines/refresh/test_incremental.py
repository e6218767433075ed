"""A study that was checked after each change is the same as one checked from nothing."""

import os
import random
import re
import shutil
import subprocess
import sys

import duckdb
import polars as pl
import pytest

from assets.raw.gathering import SourceReader
from assets.raw.reading import load_raw, read_source
from assets.records import validation
from assets.store.study import Study
from pipelines.cli.main import main
from pipelines.refresh.stages import untouched_assets
from pipelines.shared.graph import Graph
from schemas.sources.catalogue import SOURCES
from tests.support.studies import logbook, write, write_study

# They say which findings are new since the check before.
WITH_HISTORY = ("index", "quality")
SETTINGS = (
    "calendar.season_start_month = 10",
    "calendar.finished_through = 2012",
    "quality.earliest_date = 2012-01-01",
    "units.renamed = { s1 = 'Forêt' }",
    "sources.logbooks.leave_out = { unit = ['007'] }",
    "[sources.logbooks.files.'a*']\nconstants = { team = 'late' }",
    "classes.carcasses_are_samples = true",
)


def any_file(root, chance):
    return chance.choice(sorted(root.glob("raw/[lhn]*/*.csv")))


def add(root, chance):
    name, season = f"{chance.choice('anz')}{chance.randrange(99)}.csv", chance.randint(2010, 2014)
    unit = chance.choice(["007", "S1", "unlisted"])
    counts = f"unit,season,sex,count\n{unit},{season},M,{chance.randint(1, 40)}\nTotal,,,50\n"
    carcasses = f"unit;date;sex;mass_kg\n{unit};{season}-11-0{chance.randint(1, 9)};F;41,5\n"
    write(root, f"raw/logbooks/{name}", logbook([unit], [season], chance.random()))
    write(
        root,
        *chance.choice(
            [(f"raw/harvest_counts/{name}", counts), (f"raw/necropsy/{name}", carcasses)]
        ),
    )


def copy(root, chance):
    path = any_file(root, chance)
    shutil.copy2(path, path.with_name(f"a copy of {path.name}"))


def rename(root, chance):
    path = any_file(root, chance)
    path.rename(path.with_name(chance.choice("az") + path.name))


def edit(root, chance):
    """One digit, with the file's size and date as before."""
    path = any_file(root, chance)
    text, before = path.read_text(encoding="utf-8"), path.stat()
    at = chance.choice([match.start() for match in re.finditer(r"\d(?=,O|\n)", text)])
    path.write_text(f"{text[:at]}{(int(text[at]) + 1) % 10}{text[at + 1 :]}", encoding="utf-8")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def remove(root, chance):
    any_file(root, chance).unlink()


def set_otherwise(root, chance):
    write(root, "study.toml", chance.choice(SETTINGS))


def correct(root, chance):
    path = chance.choice(sorted(root.glob("raw/logbooks/*.csv")))
    old = path.read_text(encoding="utf-8").splitlines()[2].split(",")[3]
    header = "source,source_file,source_row,action,column_name,old_value,new_value,reason\n"
    write(root, "corrections.csv", f"{header}logbooks,logbooks/{path.name},3,set,bag,{old},1,why\n")


def mislay(root, chance):
    place = chance.choice(["logbooks/x.csv", "raw/logbooks/.x.csv", "raw/logs/x.csv"])
    write(root, place, logbook(["s1"], [2014]))


def damage_the_store(root, chance):
    chance.choice(sorted(root.glob("store/[frs]*/*.parquet"))).write_bytes(b"PAR1")


CHANGES = (add, copy, rename, edit, remove, set_otherwise, correct, mislay, damage_the_store)


def checked(root, capsys):
    """All that a check gives: its status, its words, every table and every page."""
    status, said = main(["check", str(root)]), capsys.readouterr().out
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as warehouse:
        tables = warehouse.sql("SELECT schema_name || '.' || table_name FROM duckdb_tables()")
        contents = {name: warehouse.table(name).fetchall() for (name,) in tables.fetchall()}
    pages = {
        path.relative_to(root): re.sub(
            r"\d+ \w+ \d{4},? (at )?\d\d:\d\d", "", path.read_text("utf-8")
        )
        for path in root.glob("reports/**/*.html")
        if "data_docs" not in path.parts and path.stem not in WITH_HISTORY
    }
    return {"status": status, "said": said.replace(str(root), ""), **contents, **pages}


@pytest.mark.parametrize(
    ("seed", "at_once"),
    [(1, 5), *(pytest.param(seed, 1, marks=pytest.mark.slow) for seed in range(2, 10))],
)
def test_a_check_after_any_changes_equals_one_from_nothing(tmp_path, capsys, seed, at_once):
    chance, root = random.Random(seed), write_study(tmp_path / "kept" / "study")
    add(root, chance)
    checked(root, capsys)
    changes = chance.sample(CHANGES, len(CHANGES))
    for step in range(0, len(changes), at_once):
        for change in changes[step : step + at_once]:
            change(root, chance)
        made = shutil.ignore_patterns("store", "reports", "warehouse.duckdb")
        fresh = shutil.copytree(root, tmp_path / str(step) / "study", ignore=made)
        kept, expected = checked(root, capsys), checked(fresh, capsys)
        assert kept.keys() == expected.keys(), changes[step]
        for name, value in expected.items():
            assert kept[name] == value, (changes[step], name)


def test_only_new_files_are_read_and_nothing_is_kept_of_one_that_has_gone(tmp_path, monkeypatch):
    root, read, take = write_study(tmp_path), [], SourceReader.take
    (root / "raw/units/units.csv").unlink()
    monkeypatch.setattr(SourceReader, "take", lambda *given: read.append(given[1]) or take(*given))
    read_source(Study(root), "logbooks")
    write(root, "raw/logbooks/a.csv", logbook(["007"], [2014]))
    (root / "raw/logbooks/south.csv").unlink()
    read_source(Study(root), "logbooks")
    assert read == ["logbooks/north.csv", "logbooks/south.csv", "logbooks/a.csv"]
    rows = load_raw(Study(root), "logbooks")
    assert rows["source_file"].rle().struct["len"].to_list() == [18, 108]
    for path in root.glob("store/**/*.parquet"):
        assert "s1" not in pl.read_parquet(path)["unit"].cast(pl.String)


@pytest.mark.parametrize(
    ("changed", "passed_over", "renewed"),
    [
        ("logbooks", {"mast", "collars"}, {"logbooks", "units", "trapping"}),
        ("units", {"experts"}, {"mast"}),
    ],
)
def test_an_unused_source_is_materialised_only_when_something_behind_it_changes(
    tmp_path, changed, passed_over, renewed
):
    root = write_study(tmp_path)
    untouched = untouched_assets(Study(root), [name for name in SOURCES if name != changed])
    keys = untouched.resolve(Graph(root).assets)
    names = {key.path[1] for key in keys if key.path[0] == "records"}
    assert passed_over <= names
    assert not renewed & names


def test_an_unused_source_is_stored_as_judging_its_no_rows_would_store_it(tmp_path, monkeypatch):
    def stored(root):
        study = Study(write_study(root))
        return {
            name: (
                validation.validate_source(study, name),
                [
                    (table.schema, table.rows())
                    for layer in validation.STORED
                    for table in [pl.read_parquet(study.parquet(layer, name))]
                ],
            )
            for name in SOURCES
        }

    quick = stored(tmp_path / "quick")
    monkeypatch.setattr(validation, "_is_unused", lambda *_: False)
    assert quick == stored(tmp_path / "plain")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = write_study(tmp_path_factory.mktemp("finished"))
    assert main(["run", str(root), "--only", "depletion"]) == 0
    return root


def is_answered_at_once(capsys, *arguments):
    main(list(map(str, arguments)))
    return "Nothing has changed" in capsys.readouterr().err


def test_with_nothing_changed_no_library_is_imported_and_the_summary_is_given_again(finished):
    script = (
        "import sys; from pipelines.cli.main import main\n"
        f"assert main(['run', {str(finished)!r}, '--only', 'depletion']) == 0\n"
        f"assert main(['check', {str(finished)!r}]) == 0\n"
        "assert not {'dagster', 'duckdb', 'polars', 'numpy'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "(2013): ok, unchanged" in done.stdout
    assert done.stdout.count("162 accepted") == 2


def test_a_lost_result_or_another_request_is_not_answered_from_memory(finished, capsys):
    command = ("run", finished, "--only", "depletion")
    lost = [finished / "reports/quality.html", next(finished.glob("store/fits/*/fit.json"))]
    for path in lost:
        path.unlink()
    assert not is_answered_at_once(capsys, *command)
    assert all(path.exists() for path in lost)
    assert not is_answered_at_once(capsys, *command, "--through", "2012")
    assert is_answered_at_once(capsys, *command, "--through", "2012")
    assert not is_answered_at_once(capsys, *command)
    assert is_answered_at_once(capsys, *command)


def test_a_blocked_study_fails_and_tells_the_webhook_each_time(tmp_path, webhook, capsys):
    write(tmp_path, "raw/logbooks/broken.csv", "unit,date\ns1,2013-10-01\n")
    write(tmp_path, "study.toml", webhook.setting)
    assert [main(["check", str(tmp_path)]) for _ in range(2)] == [1, 1]
    said = capsys.readouterr()
    assert "Nothing has changed" in said.err
    assert said.out.count("logbooks is blocked") == 2
    first, second = webhook.messages
    assert first == second
    assert first["status"] == "failed"
