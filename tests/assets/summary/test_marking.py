import random
from collections import Counter
from datetime import date

import pytest


def seen(tag, day, mass_kg, sex="F", **more):
    return {"tag": tag, "date": date.fromisoformat(day), "mass_kg": mass_kg, "sex": sex, **more}


def releases(summarise, trapping, necropsy=()):
    table = summarise("m_array", trapping=trapping, necropsy=list(necropsy))
    return table.drop("unit", "sex").rows()


def test_the_first_weighed_capture_of_a_season_gives_the_class(summarise):
    trapping = [
        seen("a", "2020-08-01", 55),
        seen("a", "2020-04-01", None),
        seen("a", "2020-05-01", 31),
    ]
    assert releases(summarise, trapping) == [(2020, "medium", "never", None, None, 1)]


def test_a_season_of_unweighed_captures_is_passed_over(summarise):
    trapping = [
        seen("a", "2020-05-01", 20),
        seen("a", "2021-05-01", None),
        seen("a", "2022-05-01", 60),
    ]
    assert releases(summarise, trapping) == [
        (2020, "small", "recaptured", 2022, "large", 1),
        (2022, "large", "never", None, None, 1),
    ]
    assert summarise("captures", trapping=trapping).drop("unit", "sex").rows() == [
        (2020, "small", 1, 0, 0),
        (2021, None, 0, 1, 0),
        (2022, "large", 0, 1, 0),
    ]


def test_each_kind_of_death(summarise):
    necropsy = [
        seen("same season", "2021-01-10", 35),
        seen("unweighed", "2021-11-01", None),
        seen("road", "2020-11-01", 35, cause="other"),
        seen("before marking", "2019-11-01", 35),
    ]
    trapping = [seen(row["tag"], "2020-05-01", 20) for row in necropsy]
    assert releases(summarise, trapping, necropsy) == [
        (2020, "small", "recovered", 2020, "medium", 1),
        (2020, "small", "recovered", 2021, None, 1),
        (2020, "small", "never", None, None, 2),
    ]


def test_an_animal_never_shrinks(summarise):
    trapping = [seen("a", "2020-05-01", 52), seen("a", "2021-05-01", 48)]
    assert releases(summarise, trapping, [seen("a", "2021-11-01", 28)]) == [
        (2020, "large", "recaptured", 2021, "large", 1),
        (2021, "large", "recovered", 2021, "large", 1),
    ]


def test_an_animal_is_not_released_until_it_is_sexed(summarise):
    trapping = [
        seen("a", "2020-05-01", 20, None),
        seen("a", "2021-05-01", 40, "M"),
        seen("a", "2022-05-01", 60, None),
        seen("b", "2020-05-01", 20, None),
    ]
    assert releases(summarise, trapping, [seen("b", "2020-11-01", 25)]) == [
        (2021, "small", "recaptured", 2022, "medium", 1),
        (2022, "medium", "never", None, None, 1),
    ]


def test_a_history_belongs_to_the_unit_of_first_capture(summarise):
    histories = summarise(
        "histories",
        trapping=[seen("a", "2021-05-01", 40, unit="A"), seen("a", "2020-05-01", 20, unit="B")],
        necropsy=[seen("a", "2022-11-01", 60, unit="C")],
    )
    assert histories.rows() == [
        ("B", "F", "a", 2020, True, "small", False, None, True),
        ("B", "F", "a", 2021, True, "medium", False, None, True),
        ("B", "F", "a", 2022, False, None, True, "large", False),
    ]


def random_life(tag, chance):
    """An animal's captures and its death, if any, in the order of time."""
    sex, home = chance.choice("FM"), chance.choice("AB")
    days = sorted(chance.sample(range(1500), chance.randint(2, 7)))
    *captures, death = (
        {
            "tag": tag,
            "unit": home if chance.random() < 0.97 else chance.choice("AB"),
            "date": date.fromordinal(date(2020, 3, 1).toordinal() + day),
            "sex": sex,
            "mass_kg": chance.choice([None, None, None, *range(10, 80, 5)]),
        }
        for day in days
    )
    return captures, chance.choice([None, death | {"cause": "other"}, death | {"cause": "shot"}])


def season_of(row):
    return row["date"].year - (row["date"].month < 3)


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_tables_equal_a_walk_through_each_life(summarise, size_classes, classes):
    chance, sizes = random.Random(classes), size_classes(classes)
    lives = [random_life(str(tag), chance) for tag in range(400)]
    cells, events = Counter(), Counter()
    for captures, death in lives:
        unit, sex = captures[0]["unit"], captures[0]["sex"]
        largest, release, classed = 0, None, {}
        for row in captures:
            season, rank = season_of(row), sizes.rank(row["mass_kg"], sex)
            if classed.setdefault(season, None) or rank is None:
                continue
            largest = max(largest, rank)
            classed[season] = sizes.name(largest)
            if release:
                cells[unit, sex, *release, "recaptured", season, classed[season]] += 1
            release = season, classed[season]
        for order, (season, size) in enumerate(classed.items()):
            events[unit, season, sex, size, "recaptured" if order else "marked"] += 1
        end = "never", None, None
        if death and death["cause"] == "shot":
            rank = sizes.rank(death["mass_kg"], sex)
            size = None if rank is None else sizes.name(max(rank, largest))
            end = "recovered", season_of(death), size
            events[unit, season_of(death), sex, size, "recovered"] += 1
        if release:
            cells[unit, sex, *release, *end] += 1

    trapping = [row for captures, _ in lives for row in captures]
    chance.shuffle(trapping)
    records = {"trapping": trapping, "necropsy": [death for _, death in lives if death]}
    m_array = summarise("m_array", settings=sizes.settings, **records)
    assert {row[:-1]: row[-1] for row in m_array.rows()} == cells
    table = summarise("captures", settings=sizes.settings, **records)
    counts = table.unpivot(index=["unit", "season", "sex", "size_class"]).rows()
    assert {row[:-1]: row[-1] for row in counts if row[-1]} == events

    trapping.reverse()
    assert summarise("m_array", settings=sizes.settings, **records).equals(m_array)


def test_units_that_number_their_own_tags_keep_their_animals_apart(summarise):
    trapping = [seen(str(tag), "2020-05-01", 20, unit="A") for tag in range(40)]
    trapping += [seen(str(tag), "2021-05-01", 20, "M", unit="B") for tag in range(6)]
    necropsy = [seen("1", "2021-11-01", 20, None, unit=unit) for unit in "AB"]
    assert summarise("m_array", trapping=trapping, necropsy=necropsy).rows() == [
        ("A", "F", 2020, "small", "recovered", 2021, "small", 1),
        ("A", "F", 2020, "small", "never", None, None, 39),
        ("B", "M", 2021, "small", "recovered", 2021, "small", 1),
        ("B", "M", 2021, "small", "never", None, None, 5),
    ]
