"""Surveys as counts of all the animals of a unit, and those that the bag rules out."""

import math
from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from assets.analyses.shared.analysis import Inputs
from assets.analyses.shared.remarks import Remark, naming

_OCCASION = ["unit", "season", "timing"]
_Estimate = tuple[float, float | None]

_IMPOSSIBLE_SES = 3
_NOTES = {
    "survey_superseded": "Surveys of one sex are not used where another row counts both sexes: {}.",
    "survey_scaled": "Surveys of females alone are divided by catch_effort.female_share: {}.",
    "survey_of_females": "Surveys of females alone are not used, because "
    "catch_effort.female_share is not set: {}.",
    "survey_of_males": "Surveys of males alone are not used: {}.",
}


def whole_surveys(inputs: Inputs, *, coming: bool = False) -> tuple[pl.DataFrame, list[Remark]]:
    """Sorted rows (unit, season, timing, abundance, se) that count both sexes, and remarks on
    what was left out or scaled. `se` is NULL only for an abundance of 0 whose error is unknown.

    coming: also those made before the hunt that follows the assessment.
    """
    surveys, own = inputs.table("records.surveys"), inputs.settings.catch_effort
    if coming:
        ahead = inputs.coming_season("records.surveys").filter(timing="before_hunt")
        surveys = pl.concat([surveys, ahead])
    occasions: dict[tuple[str, int, str], dict[str | None, _Estimate]] = defaultdict(dict)
    for row in surveys.sort(_OCCASION).iter_rows(named=True):
        by_sex = occasions[row["unit"], row["season"], row["timing"]]
        by_sex[row["sex"]] = row["abundance"], row["se"]

    rows = []
    named: dict[str, list[str]] = defaultdict(list)
    for (unit, season, timing), by_sex in occasions.items():
        name = f"{unit} {season}" + (" after the hunt" if timing == "after_hunt" else "")
        if None in by_sex:
            whole = by_sex[None]
            if len(by_sex) > 1:
                named["survey_superseded"].append(name)
        elif len(by_sex) == 2:
            whole = _added(by_sex["F"], by_sex["M"])
        elif "F" in by_sex and own.female_share:
            whole = _scaled(by_sex["F"], own.female_share, own.female_share_cv)
            named["survey_scaled"].append(name)
        else:
            named["survey_of_females" if "F" in by_sex else "survey_of_males"].append(name)
            continue
        rows.append((unit, season, timing, *whole))

    schema = surveys.select(*_OCCASION, pl.col("abundance", "se").cast(pl.Float64)).schema
    return (
        pl.DataFrame(rows, schema, orient="row"),
        [each for kind, names in named.items() for each in naming(kind, _NOTES[kind], names)],
    )


def screen_surveys(
    surveys: pl.DataFrame, bags: pl.DataFrame, by: Sequence[str], fastest_growth: float = math.inf
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The surveys that are possible, and those that are far too low for the next hunt's `bag`.

    bags: by `season` and the columns `by`.
    fastest_growth: the most that the survivors of a hunt can multiply before the next one.
    """
    after = pl.col("timing") == "after_hunt"
    rows = surveys.with_columns(hunt=pl.col("season") + after.cast(pl.Int32))
    killed = bags.select(*by, "bag", hunt=pl.col("season").cast(rows.schema["hunt"]))
    rows = rows.join(killed, [*by, "hunt"], "left", maintain_order="left")
    least = pl.col("bag") / pl.when(after).then(fastest_growth).otherwise(1)
    most = pl.col("abundance") + _IMPOSSIBLE_SES * pl.col("se").fill_null(1)
    too_low = (most < least).fill_null(False)
    return rows.filter(~too_low).select(surveys.columns), rows.filter(too_low)


def _added(females: _Estimate, males: _Estimate) -> _Estimate:
    """One survey's two errors have the same causes, so they are taken as fully correlated."""
    errors = [se for _, se in (females, males) if se is not None]
    return females[0] + males[0], sum(errors) if errors else None


def _scaled(females: _Estimate, share: float, share_cv: float) -> _Estimate:
    """The error is that of a product of two independent estimates."""
    abundance, se = females
    if se is None:
        return abundance / share, None
    return abundance / share, math.hypot(se, abundance * share_cv, se * share_cv) / share
