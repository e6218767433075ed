from datetime import date

import polars as pl

from assets.summary.building import build_summary
from tests.support.sheets import CAPTURES, check, outcome, summarised, write_study

AGES = {"classes.by": "age", "classes.names": ["0", "1", "2+"]}
LIFE = ("tag", "season", "captured_class", "shot_class")


def caught(tag, year, size_class=None, sex="F", **more):
    return {"tag": tag, "date": date(year, 6, 1), "sex": sex, "size_class": size_class} | more


def test_an_animal_is_one_class_up_each_season(summarise):
    records = {
        "trapping": [
            *(caught("a", 2010, "0", mass_kg=90), caught("a", 2011), caught("a", 2012, "0")),
            *(caught("b", 2010), caught("b", 2011, "1")),
            *(caught("c", 2010, "0", sex=None), caught("c", 2011)),
        ],
        "necropsy": [
            caught("a", 2015) | {"date": date(2015, 11, 1)},
            caught("b", 2011, "2+") | {"date": date(2011, 11, 1)},
        ],
    }
    assert summarise("histories", settings=AGES, **records).select(LIFE).rows() == [
        ("a", 2010, "0", None),
        ("a", 2011, "1", None),
        ("a", 2012, "2+", None),
        ("a", 2015, None, "2+"),
        ("b", 2010, None, None),
        ("b", 2011, "1", "1"),
        ("c", 2010, "0", None),
        ("c", 2011, "1", None),
    ]
    assert set(summarise("m_array", settings=AGES, **records).drop("unit", "sex").rows()) == {
        (2010, "0", "recaptured", 2011, "1", 1),
        (2011, "1", "recaptured", 2012, "2+", 1),
        (2012, "2+", "recovered", 2015, "2+", 1),
        (2011, "1", "recovered", 2011, "1", 1),
        (2011, "1", "never", None, None, 1),
    }


def test_a_single_class_holds_every_animal(summarise):
    given = {
        "settings": {"classes.names": ["all"]},
        "trapping": [caught("a", 2010, mass_kg=90), caught("b", 2010, sex=None)],
        "necropsy": [caught("b", 2011, sex=None)],
        "harvest_counts": [{"season": 2012, "count": 7}],
    }
    assert summarise("harvest", **given).select("size_class", "shot").rows() == [
        ("all", 1),
        ("all", 7),
    ]
    assert summarise("histories", **given).select(LIFE).rows() == [
        ("a", 2010, "all", None),
        ("b", 2010, "all", None),
        ("b", 2011, None, "all"),
    ]


def test_a_capture_after_the_hunt_counts_with_the_next_season(tmp_path):
    """February is a hunting month in the calendar, but nearly all kills are in November."""
    captures = "n,2011-02-10,a,F,0\nn,2011-06-01,a,F,\nn,2011-02-10,b,F,0\nn,2012-02-10,b,F,\n"
    captures += "n,2011-02-10,c,F,0\nn,2013-02-10,d,F,5\n"
    kills = "n,2011-11-15,a,F,\nn,2011-02-20,c,F,0\n" + "n,2012-11-15,,F,\n" * 12
    header = "unit,date,tag,sex,age\n"
    settings = '[classes]\nby = "age"\nnames = ["0", "1", "2+"]'
    files = {"trapping/t.csv": header + captures, "necropsy/n.csv": header + kills}
    study = write_study(tmp_path, files | {"study.toml": settings})
    seasons = summarised(study, "seasons").filter(evidence="trapping")
    assert seasons.select("season", "finished").rows() == [
        (2011, True),
        (2012, True),
        (2013, False),
    ]
    build_summary(study, "histories")
    assert pl.read_parquet(study.parquet("summary", "histories")).select(LIFE).rows() == [
        ("a", 2011, "1", "1"),
        ("b", 2011, "1", None),
        ("b", 2012, "2+", None),
        ("d", 2013, "2+", None),
    ]
    assert (
        outcome(study, "trapping").decisions.filter(decision="after_the_hunt")["rows"].item() == 5
    )


def test_the_calendar_decides_where_kills_have_no_dates():
    files = {
        "trapping/t.csv": f"{CAPTURES}n,2011-02-10,a,F,60\nn,2010-09-20,b,F,60\n",
        "trapping/u.csv": "unit,season,tag,sex,mass_kg\nn,2010,c,F,60\n",
        "study.toml": "[calendar]\ntrapping_months = [1, 2]\nhunting_months = [10, 11, 12]",
    }
    totals = {"harvest_counts/t.csv": "unit,season,count\nn,2010,50\n"}
    assert check(files | totals).rows("counted_season") == [(2011,), (2010,), (2011,)]
    assert check(files).rows("counted_season") == [(2010,)] * 3


def test_marking_in_the_middle_of_the_hunt_is_a_warning():
    captures = "".join(f"n,2010-12-01,{tag},F,60\n" for tag in "abcde")
    kills = "n,2010-10-15,,F,60\nn,2011-01-15,,F,60\n" * 10
    found = check({"trapping/t.csv": CAPTURES + captures, "necropsy/n.csv": CAPTURES + kills})
    assert found.rows("counted_season") == [(2010,)] * 5
    message = found.findings.filter(rule="marked_during_hunt")["message"].item()
    assert "5 of the 5 captures" in message
    assert "hunting mortality comes out too low" in message
