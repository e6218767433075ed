import random
from collections import Counter
from datetime import date, timedelta

import pytest

AUTUMN = date(2020, 11, 1)


def carcass(sex="F", mass_kg=40, **more):
    return {"date": AUTUMN, "sex": sex, "mass_kg": mass_kg, **more}


def test_the_middle_class_holds_both_of_its_limits(summarise):
    masses = {"F": (29.9, 30 - 1e-14, 30, 50, 50 + 1e-14, 50.1), "M": (44.9, 45, 75, 75.1)}
    rows = [carcass(sex, mass) for sex in masses for mass in masses[sex]]
    assert summarise("harvest", necropsy=rows).drop("unit", "season").rows() == [
        ("F", "small", 1),
        ("F", "medium", 4),
        ("F", "large", 1),
        ("M", "small", 1),
        ("M", "medium", 2),
        ("M", "large", 1),
    ]


def test_every_shot_animal_is_in_the_harvest_and_no_other(summarise):
    harvest = summarise(
        "harvest",
        trapping=[{"date": date(2020, 5, 1), "tag": "007", "sex": "M"}],
        necropsy=[
            carcass(cause="shot"),
            carcass(cause="other"),
            carcass(cause="other", date=date(2021, 11, 1)),
            carcass(mass_kg=None),
            carcass(sex=None, tag="007"),
            carcass(sex=None, tag="7"),
        ],
        harvest_counts=[
            {"season": 2019, "sex": "F", "size_class": "large", "count": 0},
            {"season": 2020, "sex": "F", "size_class": "medium", "count": 5},
        ],
    )
    assert harvest.drop("unit").rows() == [
        (2019, "F", "large", 0),
        (2020, "F", "medium", 6),
        (2020, "F", None, 1),
        (2020, "M", "small", 1),
        (2020, None, None, 1),
    ]


def test_reproduction_worked_by_hand(summarise):
    females = [
        ("inactive", 0, "shot"),
        ("oestrus", None, "shot"),
        ("ovulated", None, "shot"),
        ("pregnant", 4, "shot"),
        ("pregnant", 6, "other"),
        ("pregnant", None, "shot"),
        ("pregnant", 0, "shot"),
        (None, 5, "shot"),
        (None, 0, "shot"),
        (None, None, "shot"),
    ]
    rows = [carcass(reproductive_status=s, fetuses=f, cause=c) for s, f, c in females]
    rows += [carcass("M", reproductive_status="inactive"), carcass(mass_kg=20)]
    rows += [carcass(mass_kg=None, reproductive_status="oestrus")]
    assert summarise("reproduction", necropsy=rows).drop("unit", "season").rows() == [
        ("medium", 7, 6, 4, 3, 15),
        (None, 1, 1, 0, 0, 0),
    ]


@pytest.mark.parametrize(("classes", "start_month"), [(2, 1), (3, 3), (5, 8)])
def test_tables_equal_a_count_made_row_by_row(summarise, size_classes, classes, start_month):
    chance, sizes = random.Random(classes), size_classes(classes)
    rows = [
        {
            "unit": chance.choice("AB"),
            "date": AUTUMN + timedelta(chance.randrange(900)),
            "sex": chance.choice(["F", "F", "M", None]),
            "mass_kg": chance.choice([None, *range(5, 80, 5)]),
            "cause": chance.choice(["shot", "shot", "other"]),
            "reproductive_status": chance.choice([None, "inactive", "oestrus", "pregnant"]),
            "fetuses": chance.choice([None, 0, 3, 7]),
        }
        for _ in range(1500)
    ]
    shot, counts = Counter(), {}
    for row in rows:
        season = row["date"].year - (row["date"].month < start_month)
        size = sizes.name(sizes.rank(row["mass_kg"], row["sex"]))
        if row["cause"] == "shot":
            shot[row["unit"], season, row["sex"], size] += 1
        if row["sex"] != "F":
            continue
        status, count = (
            row["reproductive_status"],
            counts.setdefault((row["unit"], season, size), Counter()),
        )
        count["assessed"] += status is not None
        count["reproductive"] += status not in (None, "inactive")
        count["pregnant"] += status == "pregnant"
        if row["fetuses"] and status in (None, "pregnant"):
            count.update(litters=1, fetuses=row["fetuses"])

    settings = sizes.settings | {"calendar.season_start_month": start_month}
    harvest = summarise("harvest", settings=settings, necropsy=rows)
    assert {row[:4]: row[4] for row in harvest.rows()} == shot
    table = summarise("reproduction", settings=settings, necropsy=rows)
    found = {
        row[:3]: Counter(dict(zip(table.columns[3:], row[3:], strict=True))) for row in table.rows()
    }
    assert found == {key: count for key, count in counts.items() if count.total()}
