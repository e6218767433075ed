"""Areas, surveys and forecast scores, as several analyses share them."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from assets.analyses.shared.areas import with_areas
from assets.analyses.shared.backtest import skill_check
from assets.analyses.shared.surveys import whole_surveys
from models.backtest import score_cases
from schemas.settings.parsing import parse_settings

UNITS = pl.DataFrame(
    [("a", 80.0, 2019), ("a", 40.0, 2016), ("a", 5.0, 2021), ("b", 9.0, 2018), ("b", 7.0, None)],
    ["unit", "area_km2", "from_season"],
    orient="row",
)


def holding(rows, settings=""):
    return SimpleNamespace(table=lambda _: rows, assessment=2020, settings=parse_settings(settings))


def test_an_area_holds_until_the_next_and_the_earliest_also_before():
    rows = pl.DataFrame(
        {"unit": [*"aaabbca"], "season": [2020, 2000, 2018, 2017, 2018, 2018, 2019]}
    )
    assert with_areas(holding(UNITS), rows)["area_km2"].to_list() == [80, 40, 40, 7, 9, None, 80]


def test_an_area_that_starts_after_the_assessment_is_seen_only_on_request():
    rows = pl.DataFrame({"unit": ["a"], "season": [2021]})
    assert with_areas(holding(UNITS), rows)["area_km2"].item() == 80
    assert with_areas(holding(UNITS), rows, through=2021)["area_km2"].item() == 5
    assert with_areas(holding(UNITS.filter(from_season=2021)), rows)["area_km2"].item() == 5


SURVEYS = pl.DataFrame(
    [
        ("both", "before_hunt", "F", 10.0, 1.0),
        ("both", "before_hunt", None, 90.0, 9.0),
        ("both", "after_hunt", "M", 20.0, 2.0),
        ("females", "before_hunt", "F", 100.0, 30.0),
        ("none", "before_hunt", "F", 0.0, None),
        ("none", "before_hunt", "M", 0.0, None),
        ("pair", "before_hunt", "F", 60.0, 3.0),
        ("pair", "before_hunt", "M", 40.0, 4.0),
    ],
    ["unit", "timing", "sex", "abundance", "se"],
    orient="row",
).with_columns(season=2020)


def test_the_sexes_add_up_and_a_lone_sex_is_named():
    rows, said = whole_surveys(holding(SURVEYS))
    assert rows["unit", "abundance", "se"].rows() == [
        ("both", 90, 9),
        ("none", 0, None),
        ("pair", 100, 7),
    ]
    named = [remark.text.split(": ")[1] for remark in said]
    assert named == ["both 2020 after the hunt.", "both 2020.", "females 2020."]
    assert whole_surveys(holding(SURVEYS.clear()))[0].schema == rows.schema


def test_females_alone_are_scaled_with_the_doubt_of_their_share():
    settings = "[catch_effort]\nfemale_share = 0.4\nfemale_share_cv = 0.4"
    rows, said = whole_surveys(holding(SURVEYS.filter(unit="females"), settings))
    cv = np.sqrt((1 + 0.3**2) * (1 + 0.4**2) - 1)
    assert rows["abundance", "se"].row(0) == pytest.approx((250, 250 * cv))
    assert "divided by catch_effort.female_share" in said[0].text


@pytest.mark.parametrize(
    ("naive", "rule", "passed", "said"),
    [
        ([15, 25], None, True, "was 2, against 5 for 'same as last year';"),
        ([15, 25], [14, 24], True, "5 for 'same as last year' and 4 for 'recent catch rate"),
        ([15, 25], [11, 21], False, "and 1 for"),
        ([11, 21], [15, 25], False, "and 5 for"),
        ([15, 25], [np.nan, 22.5], False, "in the 1 that have it, where the model's was 3"),
    ],
)
def test_a_forecast_must_beat_the_better_rule(naive, rule, passed, said):
    check = skill_check(score_cases([[11, 23]], [10, 20], naive, rule), "bags")
    assert check.passed is passed
    assert said in check.message
