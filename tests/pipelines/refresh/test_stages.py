import json
import logging
import shutil
import threading
from pathlib import Path

import polars as pl
import pytest

from assets.fits.history.store import FitStore
from assets.store.study import Study
from assets.wiring import key
from pipelines.cli.main import main
from pipelines.deployment.instance import open_instance
from tests.support.studies import (
    NORTH,
    ORGANISER,
    SOUTH,
    estimates,
    logbook,
    published,
    query,
    run,
    started,
    write,
)

FITS = "SELECT model, scope, assessment, status FROM results.fits ORDER BY ALL"


def correct_first_bag(root):
    old = (root / "raw/logbooks/south.csv").read_text().splitlines()[1].split(",")[3]
    write(
        root,
        "corrections.csv",
        "source,source_file,source_row,action,column_name,old_value,new_value,reason\n"
        f"logbooks,logbooks/south.csv,2,set,bag,{old},{int(old) + 7},asked the team\n",
    )


def test_each_scope_is_fitted_or_skipped_with_the_reason(fitted):
    assert query(fitted, FITS) == [
        ("bag_rate", NORTH, 2013, "ok"),
        ("bag_rate", SOUTH, 2013, "ok"),
        ("outlook", NORTH, 2013, "ok"),
        ("outlook", SOUTH, 2013, "ok"),
        ("shot_rate", "007", 2013, "ok"),
        ("shot_rate", "s1", 2013, "skipped"),
    ]
    assert query(fitted, "SELECT reason FROM results.fits WHERE status = 'skipped'") == [
        ("Two seasons are needed.",)
    ]
    sql = "SELECT mean FROM results.estimates WHERE model = 'shot_rate' ORDER BY season"
    assert [mean for (mean,) in query(fitted, sql)] == pytest.approx([22, 23, 24], abs=0.6)


def test_caveats_checks_and_a_models_own_tables_are_published(fitted):
    assert query(fitted, "SELECT DISTINCT caveat FROM results.caveats") == [("It's only a toy.",)]
    assert query(fitted, "SELECT scope, passed FROM results.checks ORDER BY ALL") == [
        (NORTH, True),
        (SOUTH, False),
    ]
    fit_id = published(fitted)["outlook", NORTH, 2013]
    assert query(fitted, "FROM results.outlook_units WHERE scope = ? ORDER BY ALL", NORTH) == [
        (fit_id, "outlook", NORTH, 2013, unit) for unit in ("007", "Forêt")
    ]


def test_every_table_and_column_has_a_comment(fitted):
    for kind in ("tables", "views", "columns"):
        sql = f"SELECT * FROM duckdb_{kind}() WHERE NOT internal AND coalesce(comment, '') = ''"
        assert query(fitted, sql) == []


def test_arviz_opens_the_draws(fitted):
    import arviz

    sql = "SELECT fit_id, draws_file FROM results.fits WHERE model = 'bag_rate' AND scope = ?"
    ((fit_id, path),) = query(fitted, sql, NORTH)
    posterior = arviz.from_netcdf(str(fitted / path)).posterior
    assert posterior["unit"].values.tolist() == ["007", "Forêt"]
    assert posterior.attrs["sounder_fit_id"] == fit_id
    assert json.loads(posterior.attrs["sounder_options"])["seed"] == 1
    assert "pymc" in json.loads(posterior.attrs["sounder_versions"])


def test_no_organiser_is_kept_or_logged(fitted):
    for path in fitted.rglob("*"):
        if path.is_file() and path.relative_to(fitted).parts[0] != "raw":
            parquet = path.suffix == ".parquet"
            text = repr(pl.read_parquet(path, glob=False).rows()) if parquet else path.read_bytes()
            assert ORGANISER not in str(text), path
    for (table,) in query(fitted, "SELECT schema_name || '.' || table_name FROM duckdb_tables()"):
        assert ORGANISER not in str(query(fitted, f"FROM {table}"))


def test_a_moved_study_rebuilds_its_warehouse_and_history_without_refitting(
    study, fitted, monkeypatch
):
    monkeypatch.setattr(Path, "home", lambda: study.parent)
    study = study.rename(study.with_name("boar [2024] 100%25"))
    (study / "warehouse.duckdb").unlink()
    lines = (study / "raw/logbooks/north.csv").read_text(encoding="utf-8").splitlines(True)
    (study / "raw/logbooks/north.csv").unlink()
    write(study, "raw/logbooks/2024/other.csv", "".join([lines[0], *reversed(lines[1:])]))
    assert "unchanged" in str(run(study))
    assert started(study) == []
    assert query(study, "FROM results.fits") == query(fitted, "FROM results.fits")
    assert estimates(study) == estimates(fitted)
    with open_instance(Study(study)) as instance:
        assert not instance.telemetry_enabled
        assert len(instance.get_materialized_partitions(key("fits.bag_rate"))) == 2


def test_a_correction_is_stale_then_refitted_alone_explained_and_undone(study, capsys):
    before = published(study)
    correct_first_bag(study)
    run(study, fit=False)
    stale = "SELECT DISTINCT model, scope FROM results.{} WHERE stale ORDER BY ALL"
    for table in ("fits", "estimates"):
        assert query(study, stale.format(table)) == [("bag_rate", SOUTH), ("outlook", SOUTH)]

    run(study)
    after = published(study)
    assert started(study) == [f"bag_rate-{SOUTH}"]
    changed = {place for place in after if after[place] != before[place]}
    assert changed == {("bag_rate", SOUTH, 2013), ("outlook", SOUTH, 2013)}
    assert query(study, stale.format("fits")) == []
    superseded = query(study, "SELECT fit_id FROM results.fit_history WHERE superseded")
    assert {fit_id for (fit_id,) in superseded} == {before[place] for place in changed}

    assert main(["explain", str(study), after["outlook", SOUTH, 2013][:8]]) == 0
    explained = capsys.readouterr().out
    assert "logbooks/south.csv row 2: bag from" in explained
    assert "asked the team" in explained
    assert after["bag_rate", SOUTH, 2013] in explained
    assert "north.csv" not in explained
    assert main(["explain", str(study), "bag_rate", "--scope", NORTH, "--format", "json"]) == 0
    (record,) = json.loads(capsys.readouterr().out)
    assert record["corrections"] == []
    sql = "SELECT sha256 FROM quality.files WHERE source_file = 'logbooks/north.csv'"
    assert query(study, sql)[0][0] in [file["sha256"] for file in record["files"]]

    assert main(["diff", str(study), "--model", "bag_rate"]) == 0
    difference = capsys.readouterr().out
    ((bag,),) = query(study, "SELECT sum(bag) FROM summary.effort WHERE unit='s1' AND season=2011")
    assert f"summary.effort s1 2011: rows -1 +1; bag {bag - 7} -> {bag}" in difference
    assert "new: logbooks/south.csv row 2" in difference
    assert "shift in SDs" in difference

    (study / "corrections.csv").unlink()
    run(study)
    assert published(study) == before
    assert len(started(study)) == 1


def test_through_sees_nothing_later_and_earlier_assessments_are_kept(study, tmp_path, capsys):
    run(study, through=2012, only=("outlook",))
    assert sorted(started(study)) == [f"bag_rate-{NORTH}", f"bag_rate-{SOUTH}"]
    sql = "SELECT assessment, max(season) FROM results.estimates GROUP BY ALL ORDER BY ALL"
    assert query(study, sql) == [(2012, 2012), (2013, 2013)]
    sql = "SELECT DISTINCT assessment, latest, stale FROM results.fits WHERE published ORDER BY ALL"
    assert query(study, sql) == [(2012, False, False), (2013, True, False)]
    assert main(["diff", str(study), "2012", "2013", "--scope", SOUTH]) == 0
    assert "summary.effort s1 2013: rows -0 +18" in capsys.readouterr().out

    then = tmp_path / "then"
    shutil.copytree(study / "raw/units", then / "raw/units")
    kept = (study / "raw/logbooks/south.csv").read_text().splitlines(True)[: 1 + 2 * 18]
    write(then, "raw/logbooks/south.csv", "".join(kept))
    run(then)
    place = ("bag_rate", SOUTH, 2012)
    assert published(then)[place] == published(study)[place]
    sql = "SELECT scope, status, reason FROM results.fits WHERE model = 'shot_rate'"
    assert query(then, sql) == [
        (None, "skipped", "There are no carcass records or harvest counts.")
    ]


def test_a_new_region_and_an_analysis_on_request_that_builds_on_units(study):
    write(study, "raw/units/more.csv", "unit,region,area_km2,territory_type\nw,west,50,open\n")
    write(study, "raw/logbooks/west.csv", logbook(["w"]))
    write(study, "raw/logbooks/north.csv", logbook(["007", "Forêt"], seasons=(2011, 2012)))
    run(study, heavy=True)
    assert ("bag_rate", "west", 2013) in published(study)
    # The north's logbooks now end in 2012, so it builds on its unit as that stood in 2012.
    sql = "SELECT scope, unit, season FROM results.estimates WHERE model = 'review'"
    assert query(study, sql) == [(NORTH, "007", 2012)]
    sql = "SELECT assessment, latest, stale FROM results.fits WHERE model='bag_rate' AND scope=?"
    assert query(study, sql, NORTH) == [(2012, True, False), (2013, False, True)]


def test_logbooks_without_units_skip_the_regional_models(study):
    shutil.rmtree(study / "raw/units")
    assert not run(study).problems
    sql = "SELECT reason FROM results.fits WHERE model = 'bag_rate' AND status = 'skipped'"
    assert "Areas and regions are needed" in query(study, sql)[0][0]


def test_a_blocked_source_stops_only_its_descendants(study):
    before = published(study)
    write(study, "raw/logbooks/north.csv", "unit,date,hunters\n007,2013-10-05,12\n")
    write(study, "study.toml", "sampler.seed = 2")
    (problem,) = run(study).problems
    assert problem.startswith("logbooks is blocked")
    assert started(study) == ["shot_rate-007"]
    assert query(study, "SELECT count(*) > 0 FROM quality.findings WHERE blocks") == [(True,)]
    stale = query(study, "SELECT fit_id, stale_reason FROM results.fits WHERE stale")
    assert {fit_id for fit_id, _ in stale} == {v for k, v in before.items() if k[0] != "shot_rate"}
    assert all("Blocked by errors in logbooks" in reason for _, reason in stale)


def test_a_fit_that_does_not_converge_is_not_published_nor_sampled_again(study):
    means = "SELECT fit_id, mean FROM results.estimates ORDER BY ALL"
    before = query(study, means)
    write(study, "study.toml", "sampler.max_draws = 10")
    for _ in range(2):
        (problem,) = run(study, only=("shot_rate",)).problems
        assert "effective sample size 40 is below 100" in problem
        assert started(study) == ["shot_rate-007"]
    assert query(study, means) == before
    sql = "SELECT status, min_ess, published, stale_reason FROM results.fits WHERE scope = '007'"
    assert query(study, sql) == [
        ("failed", 40, False, None),
        ("ok", 800, True, "Its settings have changed."),
    ]


def test_crashes_stop_no_other_fit_and_are_tried_again(study):
    write(study, "study.toml", "sampler.seed = 2")
    write(study, f"bag_rate-{NORTH}.order", "die")
    write(study, "shot_rate-007.order", "raise")
    died, raised = run(study).problems
    assert "its process died" in died
    assert "ZeroDivisionError: as ordered" in raised
    assert "Traceback" in (study / raised.rpartition(" ")[2]).read_text()
    sql = "SELECT model, scope FROM results.fits WHERE published AND NOT stale ORDER BY ALL"
    assert query(study, sql) == [("bag_rate", SOUTH), ("outlook", SOUTH)]

    (study / f"bag_rate-{NORTH}.order").unlink()
    write(study, "shot_rate-007.order", "refuse")
    assert run(study).problems == ["shot_rate for 007, 2013 failed: The bag is above the limit."]
    assert sorted(started(study)[3:]) == [f"bag_rate-{NORTH}", "shot_rate-007"]
    assert len(query(study, sql)) == 4
    assert len(FitStore(Study(study)).all()) == 10


def test_only_the_runs_own_thread_logs_since_another_could_hang_it(study, caplog):
    write(study, "study.toml", "sampler.seed = 2")
    with caplog.at_level(logging.INFO, "assets"):
        run(study)
    of_fits = [record for record in caplog.records if record.name == "assets.fits.fitting"]
    assert sum("Fitting " in record.getMessage() for record in of_fits) == 5
    assert {record.thread for record in of_fits} == {threading.get_ident()}
