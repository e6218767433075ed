"""One animal has one history, whatever its tags and however they are written."""

import pytest

from tests.support.sheets import CAPTURES, check, summary, under

DEAD = "unit,date,tag,sex,mass,cause\n"


def fates(files):
    return summary(files, "m_array").select("release_season", "event", "season", "animals").rows()


@pytest.mark.parametrize(
    ("headers", "setting"),
    [
        ("tag,left tag", ""),
        ("right tag,left tag", ""),
        ("tag,old tag", ""),
        ("R,L", 'columns.tag = ["R", "L"]'),
    ],
)
def test_any_of_its_tags_names_an_animal(headers, setting):
    start = f"unit,date,{headers},sex,mass\n"
    files = {
        "trapping/a.csv": start
        + (
            "a,2017-05-01,R1,L1,F,20\na,2018-05-01,R9,L1,F,35\na,2019-05-01,R9,,F,45\n"
            "a,2019-05-01,R2,L2,F,20\n"
        ),
        "necropsy/a.csv": start + "a,2019-11-01,R9,none,F,55\nb,2019-11-01,,L2,F,28\n",
        "study.toml": f"[sources.trapping]\n{setting}\n[sources.necropsy]\n{setting}",
    }
    captures = check(files)
    assert captures.found == []
    assert captures.rows("tag", "other_tags") == [
        ("R1", "R1|L1"),
        ("R1", "R9|L1"),
        ("R1", "R9"),
        ("R2", "R2|L2"),
    ]
    assert check(files, "necropsy").found == [("other_unit", 3)]
    assert fates(files) == [
        (2017, "recaptured", 2018, 1),
        (2018, "recaptured", 2019, 1),
        (2019, "recovered", 2019, 1),
        (2019, "recovered", 2019, 1),
    ]


def test_tags_of_two_animals_on_one_row():
    lines = "a,2018-05-01,1,2,F,20\na,2018-05-01,3,4,F,20\na,2019-05-01,1,4,F,35\n"
    result = check({"trapping/a.csv": "unit,date,tag,tag 2,sex,mass\n" + lines})
    assert (result.found, result.rows("tag")) == (
        [("tags_of_two_animals", 4)],
        [("1",), ("3",), ("1",)],
    )


def twice(first, second, *settings):
    text = f"{CAPTURES}a,2018-05-01,{first},F,20\na,2019-05-01,{second},F,35\n"
    result = check({"trapping/a.csv": text} | under("trapping", *settings))
    return result.records["tag"].n_unique(), result.rules


@pytest.mark.parametrize("second", ["A 12", "a12", "A_12", "A.12", "Ａ－１２"])
def test_spellings_of_one_tag(second):
    assert twice("A-12", second) == (1, set())


@pytest.mark.parametrize(("first", "second"), [("1-23", "12-3"), ("A12", "A12*"), ("A1", "B1")])
def test_different_tags(first, second):
    assert twice(first, second) == (2, set())


def test_tags_that_may_be_one():
    assert (
        twice("A-012", "A12")
        == twice("R1/L1", "L1")
        == twice("L1", "R1/L1")
        == (2, {"similar_tag"})
    )
    assert twice("R1/L1", "L1", 'tag_separator = "/"') == (1, set())
    files = {
        "necropsy/a.csv": f"{DEAD}a,2019-11-01,7,F,40,\n",
        "trapping/a.csv": f"{CAPTURES}a,2019-05-01,007,F,35\n",
    }
    assert "It may be tag 007 (trapping/a.csv row 2)" in check(files).message


@pytest.mark.parametrize(
    ("word", "found"),
    [("0", set()), ("keine", set()), ("brak", set()), ("xx", {"placeholder_tag"})],
)
def test_a_word_for_no_tag_costs_no_carcass(word, found):
    files = {
        "necropsy/a.csv": DEAD + "".join(f"a,2019-11-0{n},{word},F,3{n},\n" for n in range(1, 5))
    }
    result = check(files)
    assert (result.rows("tag"), result.rules) == ([(None,)] * 4, found)
    assert check(files | under("necropsy", f'codes.tag = {{ "{word}" = "" }}')).found == []


def test_0_can_be_a_real_tag():
    files = {
        "trapping/a.csv": f"{CAPTURES}a,2018-05-01,0,F,20\na,2019-05-01,0,F,35\n",
        "necropsy/a.csv": f"{DEAD}a,2019-11-01,0,F,45,\n",
    }
    assert fates(files) == [(2018, "recaptured", 2019, 1), (2019, "recovered", 2019, 1)]


@pytest.mark.parametrize("by_carcass", [True, False])
def test_a_death_in_the_trap_is_a_recapture_but_no_release(by_carcass):
    fate = "" if by_carcass else "no"
    lines = (
        f"a,2018-05-01,1,F,20,\na,2018-05-01,2,F,20,{fate}\na,2019-04-01,1,F,35,yes\n"
        f"a,2019-05-01,1,F,36,{fate}\n"
    )
    files = {"trapping/a.csv": "unit,date,tag,sex,mass,released\n" + lines}
    if by_carcass:
        files["necropsy/a.csv"] = (
            f"{DEAD}a,2018-05-01,2,F,20,other\na,2019-05-01,1,F,36,died in trap\n"
        )
    assert check(files).found == []
    assert fates(files) == [(2018, "recaptured", 2019, 1)]
    assert summary(files, "captures")["marked"].sum() == 2


def test_a_later_natural_death_was_a_release():
    files = {
        "trapping/a.csv": f"{CAPTURES}a,2018-05-01,1,F,20\n",
        "necropsy/a.csv": f"{DEAD}a,2018-05-09,1,F,20,other\n",
    }
    assert fates(files) == [(2018, "never", None, 1)]


@pytest.mark.parametrize(
    ("released", "death", "sign"),
    [
        ("", "2021-11-01,1,F,150,", "seasons earlier"),
        ("", "2000-09-20,1,F,52,", "weighs 52 kg"),
        ("", "2000-09-01,1,F,130,", "on the day of its capture"),
        ("no", "2001-11-01,1,F,140,", "was not released"),
    ],
)
def test_a_history_that_no_animal_could_have_had(released, death, sign):
    files = {
        "necropsy/a.csv": f"{DEAD}a,{death}\n",
        "trapping/a.csv": f"unit,date,tag,sex,mass,released\na,2000-09-01,1,F,130,{released}\n",
    }
    result = check(files)
    assert (result.found, result.report.rows_accepted) == ([("implausible_history", 2)], 1)
    assert sign in result.message


def test_an_animal_that_was_taken_away_is_not_caught_again():
    text = "unit,date,tag,sex,mass,released\na,2018-05-01,1,F,20,no\na,2019-05-01,1,F,35,\n"
    assert check({"trapping/a.csv": text}).found == [("caught_after_death", 3)]


def test_histories_of_seasons_and_classes_alone():
    start = "unit,season,tag,sex,size_class\n"
    files = {
        "trapping/a.csv": start
        + "a,2018,1,F,small\na,2019,1,F,medium\na,2018,2,F,large\na,2019,2,F,small\n",
        "necropsy/a.csv": start + "a,2019,1,F,large\n",
    }
    assert (check(files).found, check(files, "necropsy").found) == ([("class_shrank", 5)], [])
    cells = summary(files, "m_array").select("release_class", "event", "size_class").rows()
    assert cells == [
        ("small", "recaptured", "medium"),
        ("large", "recaptured", "large"),
        ("medium", "recovered", "large"),
        ("large", "never", None),
    ]
