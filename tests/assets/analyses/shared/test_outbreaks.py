"""Which seasons count as outbreaks."""

from dataclasses import replace

import numpy as np
import pytest

from assets.analyses.shared.outbreaks import (
    OUTBREAK_TABLES,
    Outbreak,
    outbreak_after,
    outbreaks,
    shown_by_carcasses,
)
from benchmarks.studies import inputs_of
from schemas.errors import UsageError
from schemas.settings.parsing import parse_settings


def shown(found, bags=None):
    bags = bags or [400] * len(found)
    return shown_by_carcasses(dict(enumerate([*found, 0])), dict(enumerate(bags)), set())


@pytest.mark.parametrize(
    ("found", "bags", "expected"),
    [
        ([0, 0, 0, 0, 0, 70], None, {5}),
        ([4, 6, 3, 70, 5, 4, 7], None, {3}),
        ([70, 4, 6, 3, 5, 4, 7], None, {0}),
        ([0, 0, 0, 0, 0, 70, 60, 1, 0, 0, 0], None, {5, 6}),
        ([0, 0, 0, 0, 0, 70, 60], [400] * 5 + [150, 60], {5, 6}),
        # Road kills are recorded from some season on.
        ([0, 0, 0, 0, 0, 70, 60], None, set()),
        ([0, 0, 0, 0, 0, 40, 35, 50, 45, 38], [400] * 5 + [150] * 5, set()),
        ([0, 0, 0, 0, 0, 40, 35, 50, 45, 38, 240], None, {10}),
        # They are few beside the bag.
        ([0, 0, 0, 0, 0, 15], None, set()),
    ],
)
def test_only_a_rise_that_is_large_and_does_not_become_usual_counts(found, bags, expected):
    assert shown(found, bags) == expected


@pytest.mark.parametrize(("mean", "cv"), [(2, 0.8), (20, 0.01), (20, 0.5), (80, 0.5)])
def test_noisy_road_kills_seldom_count(mean, cv):
    generator = np.random.default_rng(1)
    series = generator.poisson(mean * generator.gamma(cv**-2, cv**2, (200, 16)))
    assert sum(bool(shown(found)) for found in series.tolist()) <= 4


def test_declared_and_found_outbreaks_are_listed_for_their_units_and_seasons(tmp_path):
    deaths = [(u, s, "shot", 40) for u in "abc" for s in range(2000, 2006)]
    deaths += [("a", s, "other", {2003: 30}.get(s, 2)) for s in range(2000, 2006)]
    deaths += [("b", 2006, "other", 25)]
    rows = [f"{u}{s}{c}{i},{u},{s}-10-05,F,40,{c}" for u, s, c, n in deaths for i in range(n)]
    files = {
        "necropsy": ["carcass_id,unit,date,sex,mass_kg,cause", *rows],
        "units": [
            "unit,region,area_km2,territory_type",
            "a,hills,9,oak",
            "b,hills,9,oak",
            "c,plain,9,oak",
        ],
    }
    for name, lines in files.items():
        (tmp_path / "raw" / name).mkdir(parents=True)
        (tmp_path / "raw" / name / "rows.csv").write_text("\n".join(lines) + "\n")
    (tmp_path / "study.toml").write_text(
        "units.renamed = { old = 'b' }\noutbreaks = [{ season = 2001, units = ['Old'] }, "
        "{ season = 2006, units = ['plain'] }, { season = 2005 }, { season = 2009 }]"
    )
    inputs = replace(
        inputs_of(tmp_path, "a", 2005), units=list("abc"), declared=frozenset(OUTBREAK_TABLES)
    )
    assert outbreaks(inputs) == [
        Outbreak("a", 2003, False),
        Outbreak("a", 2005, True),
        Outbreak("b", 2001, True),
        Outbreak("b", 2005, True),
        Outbreak("c", 2005, True),
    ]
    assert outbreak_after(inputs) == [
        Outbreak("b", 2006, False),
        Outbreak("c", 2006, True),
    ]
    assert outbreak_after(inputs.as_of(2002)) == []


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ("season = 2020, unit = ['a']", "Did you mean outbreaks.1..units"),
        ("units = ['a']", "season: is missing"),
        ("season = 2020, units = []", "name at least one unit"),
    ],
)
def test_a_mistake_in_the_setting_is_named(entry, expected):
    with pytest.raises(UsageError, match=expected):
        parse_settings(f"outbreaks = [{{ {entry} }}]")
