import csv
from collections import Counter

import polars as pl

from assets.store.study import Study
from assets.summary.building import build_summary
from benchmarks import deer_studies
from tests.support.sheets import outcome, write_study

DEER = '[classes]\nby = "age"\nnames = ["fawn", "yearling", "adult"]\n'


def harvest(study):
    """The findings of the samples, and the bag by unit, season, sex and class."""
    found = outcome(study, "samples")
    build_summary(study, "harvest")
    rows = pl.read_parquet(study.parquet("summary", "harvest")).rows()
    return found, {row[:4]: row[4] for row in rows}


def of_unit(bag, unit):
    return {cell[2:]: shot for cell, shot in bag.items() if cell[0] == unit}


def test_a_sample_is_used_whole_or_not_at_all(tmp_path):
    samples = {
        "good": "F,0,10;F,1,5;F,2,3;F,7,2;F,unknown,4",
        "exact": "F,0,60;F,1,40",
        "large": "F,0,60;F,1,41",
        "gap": "F,0,NA;F,1,5;F,2,5",
        "bad": "F,0,x;F,1,5;F,2,5",
        "rough": "F,0,5;F,1+,5",
        "beyond": "F,0,NA;F,1,5;F,2,5;F,Total,30",
        "unlabelled": "F,,7;F,1,5;F,2,5",
        "unsexed": ",0,5;,1,6",
        "males": "M,0,5;M,1,6",
    }
    totals = "".join(f"{unit},2019,F,100\n" for unit in samples)
    rows = [f"{unit},2019,{row}\n" for unit, own in samples.items() for row in own.split(";")]
    files = {
        "harvest_counts/t.csv": f"unit,season,sex,count\n{totals}",
        "samples/s.csv": "unit,season,sex,age,count\n" + "".join(rows) + "alone,2019,F,0,5\n",
        "study.toml": DEER,
    }
    found, bag = harvest(write_study(tmp_path, files))
    unused = set(samples) - {"good", "exact"}
    assert {unit: of_unit(bag, unit) for unit in (*samples, "alone")} == {
        "good": {("F", "fawn"): 10, ("F", "yearling"): 5, ("F", "adult"): 5, ("F", None): 80},
        "exact": {("F", "fawn"): 60, ("F", "yearling"): 40},
        "alone": {},
    } | {unit: {("F", None): 100} for unit in unused}
    assert set(found.findings.filter(rule="unused_sample")["unit"]) == {*unused, "alone"}


def test_young_males_are_taken_off_the_antlerless_total(tmp_path):
    totals = "".join(f"{unit},2019,100,50\n" for unit in "abcd")
    samples = "a,2019,F,4,5,6\na,2019,M,3,7,8\nb,2019,F,4,5,6\nb,2019,M,,7,8\n"
    samples += "c,2019,M,3,7,8\nd,2019,F,4,5,6\n"
    files = {
        "harvest_counts/t.csv": f"unit,season,F,M\n{totals}",
        "harvest_counts/u.csv": "unit,season,F,M,M fawn\ne,2019,100,50,20\n",
        "samples/s.csv": f"unit,season,sex,fawn,yearling,adult\n{samples}",
        "study.toml": f"{DEER}antlerless = true",
    }
    found, bag = harvest(write_study(tmp_path, files))
    assert [[bag[unit, 2019, sex, None] for sex in "FM"] for unit in "abcde"] == [
        [82, 35],
        [100, 35],
        [100, 35],
        [85, 50],
        [80, 50],
    ]
    assert bag["a", 2019, "M", "fawn"] == 3
    assert set(found.findings.select("rule", "unit").rows()) == {
        ("unused_sample", "b"),
        ("unused_sample", "c"),
        ("partial_sample", "d"),
    }


def test_carcasses_may_be_a_sample_of_a_total(tmp_path):
    carcasses = "".join(
        f"{unit},2019,{row}\n" for unit in "abcde" for row in ("F,20", "F,60", "F,", "M,20")
    )
    files = {
        "necropsy/n.csv": f"unit,season,sex,mass_kg\n{carcasses}",
        "harvest_counts/t.csv": "unit,season,F,M\na,2019,10,5\nb,2019,2,5\ne,2019,10,5\n",
        "harvest_counts/u.csv": "unit,season,count\nc,2019,10\n",
        "samples/s.csv": "unit,season,sex,small,medium,large\ne,2019,F,2,3,0\n",
        "study.toml": "classes.carcasses_are_samples = true",
    }
    study = write_study(tmp_path, files)
    bag = harvest(study)[1]
    seen = {("F", "small"): 1, ("F", "large"): 1, ("M", "small"): 1}
    assert of_unit(bag, "a") == seen | {("F", None): 8, ("M", None): 4}
    assert of_unit(bag, "b") == seen | {("F", None): 1, ("M", None): 4}
    assert of_unit(bag, "c") == seen | {(None, None): 7}
    assert of_unit(bag, "d") == seen | {("F", None): 1}
    assert sum(of_unit(bag, "e").values()) == 15
    assert of_unit(bag, "e")["F", "small"] == 2
    message = outcome(study, "harvest_counts").message
    assert "3 carcass rows of females in b" in message
    assert "no total for animals in d" in message


def lines(path):
    return list(csv.reader(path.read_text().splitlines()))


def test_elk_are_read_as_saved(reference_data, tmp_path):
    data = reference_data / "elk"
    study = Study(deer_studies.elk(data, tmp_path))
    (_, *seasons), *ages = lines(data / "age_at_harvest.csv")
    expected = Counter()
    for age, *counts in ages:
        for season, count in zip(seasons, counts, strict=True):
            expected["elk", int(season), "F", age if int(age) < 3 else "3+"] += int(count)
    assert harvest(study)[1] == expected
    assert expected.total() == 944
    for source, name, columns in (
        ("collars", "telemetry.csv", ("shot", "died", "survived")),
        ("reporting", "hunter_survey.csv", ("checked", "reported")),
    ):
        found = outcome(study, source)
        table = [map(int, row[1:]) for row in lines(data / name)]
        assert found.rows("season", *columns) == list(zip(*table, strict=True))
        assert not found.rules


def test_tennessee_is_read_as_saved(reference_data, tmp_path):
    data = reference_data / "tennessee_deer"
    found, bag = harvest(Study(deer_studies.tennessee(data, tmp_path)))
    females, males = (
        {(row[0], row[1]): row[2:5] for row in lines(data / f"{name}_Harvest_Summary.csv")}
        for name in ("AF", "Am")
    )
    expected = Counter()
    for unit, year, antlerless, antlered in lines(data / "Reported_Harvest_Summary.csv")[1:]:
        if unit == "NA":
            continue
        does, bucks = females[unit, year], list(map(int, males[unit, year]))
        if "NA" in does:
            does, bucks[0] = [0, 0, 0], 0
        does = list(map(int, does))
        rests = int(antlerless) - sum(does) - bucks[0], int(antlered) - sum(bucks[1:])
        for sex, counts, rest in zip("FM", (does, bucks), rests, strict=True):
            for name, count in zip(
                ("fawn", "yearling", "adult", None), (*counts, rest), strict=True
            ):
                expected[unit, int(year), sex, name] = count
    assert bag == +expected
    assert found.rules == {"unused_sample"}
