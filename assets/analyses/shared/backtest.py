"""The scores and checks that every model's retrospective analysis publishes."""

import polars as pl

from assets.analyses.shared.analysis import Inputs, Task
from assets.analyses.shared.options import Options
from models.backtest import against_simple_rule, skill
from models.result import Check
from schemas.tables.backtest import (
    SKILL,
)

RHO_LIMIT = 0.2
_SIMPLE_RULE = "'recent catch rate × effort spent'"


BACKTEST_CHECKS = ("retrospective_bias", "hindcast_skill")


class Peels(Options):
    """How many refits there are."""

    peels: int


def peels_wanted(inputs: Inputs) -> Task[Peels]:
    return Task(options=Peels(peels=inputs.settings.retrospective.peels))


def skill_table(hindcasts: pl.DataFrame) -> pl.DataFrame:
    """Rows of SKILL from rows of HINDCASTS."""
    keys = [key for key in ("parameter", "sex", "size_class", "horizon") if key in hindcasts]
    groups = hindcasts.drop_nulls("naive").group_by(keys, maintain_order=True)
    rows = [{**dict(zip(keys, key, strict=True)), **skill(cases)} for key, cases in groups]
    return pl.from_dicts(rows, SKILL.column_names, infer_schema_length=None)


def bias_check(rho: float, quantity: str) -> Check:
    rho = round(rho, 3) + 0.0  # Adding zero removes the sign of −0.
    direction = "above" if rho >= 0 else "below"
    return Check(
        "retrospective_bias",
        bool(abs(rho) <= RHO_LIMIT),
        f"Mohn's rho of {quantity} is {rho:+.3f} (limit ±{RHO_LIMIT}): the newest season's "
        f"estimate has been {abs(rho):.1%} {direction} what later fits made of it.",
    )


def skill_check(hindcasts: pl.DataFrame, quantity: str) -> Check:
    """Whether these rows of HINDCASTS, of which one at least has a naive forecast, beat both it
    and the simple rule. Each is compared with the model in the cases that have it."""
    scores = skill(hindcasts)
    error, naive = scores["mean_absolute_error"], scores["naive_absolute_error"]
    ruled, ruled_error, rule = against_simple_rule(hindcasts)
    passed = bool(error <= naive and (not ruled or ruled_error <= rule))
    rivals, verdict = f"{_figure(naive)} for 'same as last year'", ""
    if ruled:
        rivals += f" and {_figure(rule)} for {_SIMPLE_RULE}"
        if ruled < scores["cases"]:
            rivals += (
                f" (in the {ruled} that have it, where the model's was {_figure(ruled_error)})"
            )
        verdict = "" if passed else " A simple rule forecast the bag better than the model did."
    return Check(
        "hindcast_skill",
        passed,
        f"In {scores['cases']} hindcasts of {quantity}, the mean absolute error was "
        f"{_figure(error)}, against {rivals}; {scores['coverage']:.0%} of the records fell inside "
        f"the 95% interval.{verdict}",
    )


def _figure(error: float) -> str:
    return f"{error:,.0f}" if error >= 100 else f"{error:.3g}"
