"""How the plan's rule and simpler ones do in simulated futures."""

from collections.abc import Iterable, Iterator

import polars as pl

from assets.reports.assessment.shared.blocks import Block, figures_table
from assets.reports.shared import words
from assets.reports.shared.published import Place

_RULES = {
    "plan": "The plan, as an effort",
    "plan_as_quota": "The plan, as a quota",
    "recent_effort": "The recent effort",
    "recent_bag": "The recent bag",
}
_HEADS = (
    "Rule",
    "Growth slows with density",
    "Near the aim",
    "Under a quarter of it",
    "Over three times it",
    "Yearly bag",
)


def harvest_rules(places: Iterable[Place]) -> Iterator[Block]:
    for place in places:
        if (fit := place.fits.get("harvest_rules")) is None:
            continue
        table = fit.table("harvest_rules").filter(pl.col("unit").is_null())
        rows = [
            [
                _RULES[row["rule"]],
                "yes" if row["density_dependence"] else "no",
                *(words.percent(row[name]) for name in ("near_target", "far_below", "far_above")),
                words.rounded(row["median_bag"]),
            ]
            for row in table.iter_rows(named=True)
        ]
        yield Block(
            f"{place.name}: where the units end in season {table['season'][0]}",
            fit,
            "Each unit is hunted for years in simulated futures, with a new assessment each year. "
            "Near the aim means within two thirds to three halves of it.",
            tables=[figures_table(_HEADS, rows, labels=2)],
            notes=list(fit.stored.record.caveats),
        )
