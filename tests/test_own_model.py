"""The tutorial's package, taken from the manual and installed as pip would leave it."""

import os
import py_compile
import re
import subprocess
import sys
import tomllib
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import sounder
from assets.analyses.catalogue import discover
from assets.workers.process import Crash, Worker
from schemas.settings import Settings
from tests.support.studies import query, write

PAGE = (Path(__file__).parents[1] / "docs/own_model.md").read_text(encoding="utf-8")
EFFECT = 1.5


def block(language):
    return re.search(rf"^```{language}[^\n]*\n(.*?)^```", PAGE, re.M | re.S)[1]


def install(site, module, source):
    ((group, entries),) = tomllib.loads(block("toml"))["project"]["entry-points"].items()
    lines = [f"{name} = {value.replace('weekend', module)}" for name, value in entries.items()]
    write(site, f"{module}-1.dist-info/METADATA", f"Name: {module}\nVersion: 1\n")
    write(site, f"{module}-1.dist-info/entry_points.txt", "\n".join([f"[{group}]", *lines]))
    write(site, f"{module}.py", source)


def write_weekend_study(root):
    """More hunters go out on weekends too, which must not pass for a higher catchability."""
    generator, lines = np.random.default_rng(1), ["unit,date,hunters,bag"]
    for unit in "ab":
        for season in (2021, 2022, 2023):
            alive = generator.integers(900, 1500)
            for day in (date(season, 9, 1) + timedelta(step) for step in range(0, 175, 3)):
                weekend = day.weekday() >= 5
                hunters = 10 + generator.poisson(60 if weekend else 20)
                hazard = 3e-4 * hunters * EFFECT**weekend * generator.gamma(20, 1 / 20)
                alive -= (bag := generator.binomial(alive, 1 - np.exp(-hazard)))
                lines.append(f"{unit},{day},{hunters},{bag}")
    write(root, "raw/logbooks/days.csv", "\n".join(lines) + "\n")
    units = "unit,region,area_km2,territory_type\na,hills,90,wood\nb,hills,110,wood\n"
    write(root, "raw/units/units.csv", units)


def test_the_tutorials_model_recovers_a_simulated_effect(tmp_path, monkeypatch):
    site, root = tmp_path / "site", tmp_path / "study"
    install(site, "weekend", block("python"))
    assert len(block("python").splitlines()) <= 60
    write_weekend_study(root)

    def command(*words):
        done = subprocess.run(
            [Path(sys.executable).with_name("sounder"), words[0], root, *words[1:]],
            env={**os.environ, "PYTHONPATH": str(site)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    assert "weekend_effect  hills (2023): ok" in command("run", "--only", "weekend_effect")
    sql = "SELECT lower, upper FROM results.estimates WHERE parameter = 'weekend_effect'"
    ((lower, upper),) = query(root, sql)
    assert 1.25 < lower < EFFECT < upper < 1.8
    page = (root / "reports/assessment.html").read_text(encoding="utf-8")
    assert "How many times more a hunter shoots" in page
    assert f"{lower:.2f} to {upper:.2f}" in page
    assert "logbooks/days.csv" in command("explain", "weekend_effect")
    draws = sounder.open(root).draws("weekend_effect")
    assert draws.posterior["survivors"].shape == (*draws.sample_stats["diverging"].shape, 6)

    write(site, "weekend.py", block("python").replace("0, 0.5)", "0, 0.1)"))
    command("check")
    assert query(root, "SELECT stale FROM results.fits WHERE published") == [(True,)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("import numpy", "import absent_library", "cannot be imported .ModuleNotFoundError"),
        ('name="weekend_effect"', 'name="stock"', "already a model named stock"),
        ('name="weekend_effect"', 'name="../x"', "must be of lower case letters"),
        ('reads=["summary.effort"]', 'reads=["effort"]', "reads effort.*summary.effort"),
        ('evidence="logbooks"', 'evidence="drives"', "must be one of logbooks"),
        ("ANALYSIS = ", "ANALYSIS = prepare or ", "a function, and not an Analysis"),
    ],
)
def test_a_faulty_package_is_named(tmp_path, monkeypatch, old, new, message):
    module = f"faulty{abs(hash(new))}"
    install(tmp_path, module, block("python").replace(old, new))
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(sounder.UsageError, match=f"The package {module} .*{message}"):
        discover()


def test_a_package_that_lies_in_the_working_folder_is_not_loaded(tmp_path, monkeypatch):
    install(tmp_path, "in_the_study", "raise SystemExit('it was executed')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend("")
    assert not any(analysis.added for analysis in discover().values())


def test_an_edit_within_the_same_second_is_run_and_not_the_old_bytecode(tmp_path, monkeypatch):
    install(tmp_path, "edited", block("python"))
    monkeypatch.syspath_prepend(tmp_path)
    py_compile.compile(path := tmp_path / "edited.py")
    before = path.stat()
    path.write_text(block("python").replace("How many times", "How many TIMES"), encoding="utf-8")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "TIMES" in discover()["weekend_effect"].description


def test_a_file_that_is_edited_after_it_was_hashed_gives_no_fit(tmp_path, monkeypatch):
    install(tmp_path, "late_edit", block("python"))
    monkeypatch.syspath_prepend(tmp_path)
    analysis = discover()["weekend_effect"]
    write(tmp_path, "late_edit.py", block("python").replace("0, 0.5)", "0, 0.001)"))
    worker = Worker()
    try:
        with pytest.raises(Crash, match=r"late_edit\.py has changed since it was loaded"):
            worker.call(analysis.fit, sounder.Task(), {})
    finally:
        worker.close()


def yearly_rates(data):
    from models.engine.backend import pm

    with pm.Model(coords={"season": data["season"].values}) as model:
        rate = pm.Gamma("rate", 2, 0.01, dims="season")
        pm.Deterministic("twice", 2 * rate, dims="season")
        pm.Normal("unlabelled", shape=(2, 3))
        pm.Poisson("bag", rate, observed=data["bag"].values)
    return model


def fit_yearly_rates(report):
    data = xr.Dataset({"bag": ("season", [400, 30])}, {"season": np.int32([2023, 2021])})
    analysis = sounder.pymc_analysis(
        name="rates",
        description="The yearly bag.",
        scope="unit",
        evidence="marks",
        reads=[],
        prepare=lambda inputs: data,
        model=yearly_rates,
        report=report,
    )
    return analysis.result(analysis.prepare(SimpleNamespace(scope="a", settings=Settings())), {})


def test_a_units_model_gets_the_exact_posterior_with_its_labels():
    result = fit_yearly_rates(["twice"])
    assert result.status == "ok"
    assert result.estimates["unit", "season"].rows() == [("a", 2023), ("a", 2021)]
    exact = 2 * np.array([402, 32]) / 1.01
    assert result.estimates["mean"].to_numpy() == pytest.approx(exact, rel=0.01)
    assert result.estimates["sd"].to_numpy() == pytest.approx(exact / np.sqrt([402, 32]), rel=0.06)


@pytest.mark.parametrize(
    ("name", "message"), [("rates", "variables are rate, "), ("unlabelled", "unlabelled_dim_0")]
)
def test_what_cannot_be_reported_is_said_before_any_sampling(name, message):
    with pytest.raises(sounder.CannotFit, match=message):
        fit_yearly_rates([name])
