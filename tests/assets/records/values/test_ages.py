import re
from math import inf

import pytest
from pydantic import ValidationError

from schemas.settings.population import Classes
from schemas.sources.ages import in_years
from tests.support.sheets import check, outcome, write_study

ELK = {"study.toml": '[classes]\nby = "age"\nnames = ["1", "2", "3+"]\n'}
DEER = {"study.toml": '[classes]\nby = "age"\nnames = ["fawn", "yearling", "adult"]\n'}
COUNTS = "unit,season,age,count\n"


@pytest.mark.parametrize(
    ("given", "first_age"),
    [
        ({}, 0),
        ({"names": ["0", "1", "2+"]}, 0),
        ({"names": ["1", "2", "3+"]}, 1),
        ({"names": ["1.5", "2.5+"]}, 1),
        ({"names": ["yearling", "adult"]}, 1),
        ({"names": ["spike", "raghorn", "bull"], "first_age": 1}, 1),
        ({"names": ["all"]}, 0),
    ],
)
def test_names_tell_the_first_age(given, first_age):
    classes = Classes(by="age", **given)
    assert (classes.first_age, classes.female_limits_kg) == (first_age, ())
    assert Classes(**classes.model_dump()) == classes


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"by": "age", "names": ["0", "2", "5+"]}, "one year apart"),
        ({"by": "age", "names": ["0", "1-3", "old"]}, "one year apart"),
        ({"by": "age", "names": ["adult", "yearling", "fawn"]}, "youngest first"),
        ({"by": "age", "names": ["1", "2+"], "first_age": 0}, "the names say"),
        ({"by": "age", "names": ["all"], "antlerless": True}, "two classes"),
        ({"antlerless": True}, 'needs by = "age"'),
    ],
)
def test_classes_that_cannot_be_ages_are_refused(given, complaint):
    with pytest.raises(ValidationError, match=complaint):
        Classes(**given)


def test_ages_are_read_as_people_write_them():
    meant = {"4": (4, 4), "2,5": (2.5, 2.5), "1½": (1.5, 1.5), "4 years": (4, 4), "<1": (0, 0)}
    meant |= {"3+": (3, inf), "≥3": (3, inf), "3 and older": (3, inf), "2-3": (2, 3)}
    meant |= dict.fromkeys(["2019", "99", "-1", "8 months", "3-2", "2 Mar", "old"])
    assert {text: in_years(text) for text in meant} == meant


def test_finer_ages_add_up_and_only_true_duplicates_are_caught():
    first = "n,2019,1,10\nn,2019,2,20\nn,2019,2.5,1\nn,2019,4,5\nn,2019,17,5\nn,2019,4.0,5\n"
    first += "n,2019,17,6\nn,2020,2+,7\nn,2020,0,3\nn,2021,3,4\nn,2021,4,2\nn,2021,3+,6\n"
    first += "n,2022,3,4\nn,2022,3+,9\n"
    second = "n,2019,5,2\nn,2019,3+,12\n"
    files = {"harvest_counts/a.csv": COUNTS + first, "harvest_counts/b.csv": COUNTS + second}
    found = check(files | ELK)
    sums = (
        found.records.select("season", "size_class", "count").group_by("season", "size_class").sum()
    )
    assert set(sums.rows()) == {
        (2019, "1", 10),
        (2019, "2", 21),
        (2019, "3+", 12),
        (2020, None, 10),
        (2021, "3+", 6),
        (2022, "3+", 13),
    }
    assert set(found.found) == {
        ("duplicate_row", 7),
        ("conflicting_rows", 8),
        ("unusable_age", 9),
        ("unusable_age", 10),
        ("age_subtotal", 13),
        ("overlapping_ages", 15),
        ("conflicting_rows", 3),
    }


def test_ages_may_run_across_a_table():
    table = "unit,season,Calf,age 1,2,3,4+,Total\nn,2019,1,2,3,4,5,15\n"
    found = check({"harvest_counts/a.csv": table} | DEER)
    assert found.rows("size_class", "count") == [
        ("fawn", 1),
        ("yearling", 2),
        ("adult", 3),
        ("adult", 4),
        ("adult", 5),
    ]
    assert not found.rules


def test_a_study_by_age_needs_no_mass_and_never_speaks_of_one(tmp_path):
    captures = "unit,date,tag,sex,Age (years)\nn,2018-06-01,1,F,0.5\nn,2019-06-01,1,F,4\n"
    captures += "n,2018-06-01,2,F,\nn,2020-06-01,2,F,1\nn,2018-06-01,3,F,1\nn,2020-06-01,3,F,3\n"
    carcasses = "unit,date,sex,kg dressed weight,age\nn,2019-11-01,F,480,\nn,2019-11-02,M,x,1+\n"
    files = {"trapping/t.csv": captures, "necropsy/n.csv": carcasses}
    study = write_study(tmp_path, files | DEER)
    marked, shot = outcome(study, "trapping"), outcome(study, "necropsy")
    assert marked.found == [("age_changed", 3), ("age_changed", 5)]
    assert shot.rows("sex", "size_class") == [("F", None), ("M", None)]
    assert shot.found == [("unusable_age", 3)]
    assert not re.search("mass|weigh|kg", marked.message + shot.message)


def test_ages_in_months_are_not_taken_for_years():
    settings = DEER["study.toml"] + '[sources.necropsy]\ncolumns.size_class = "age (months)"'
    carcasses = "unit,date,sex,age (months)\nn,2019-11-01,F,7\n"
    found = check({"necropsy/n.csv": carcasses, "study.toml": settings})
    assert "is not in years" in found.report.blocked[0]


def test_a_single_class_takes_every_count():
    counts = "unit,season,size_class,count\nn,2019,small,4\nn,2019,large,4\nn,2019,large,4\n"
    found = check({"harvest_counts/a.csv": counts, "study.toml": 'classes.names = ["all"]'})
    assert found.rows("size_class", "count") == [("all", 4), ("all", 4)]
    assert found.found == [("duplicate_row", 4)]
