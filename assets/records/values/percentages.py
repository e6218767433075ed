"""Reporting probabilities that are written as percentages without a % sign."""

import polars as pl

from assets.records.shared.ledger import Ledger
from schemas.rules.conditions import Condition, cell, say

# A smaller figure above 1 is more likely a mistyped share than a percentage.
_LEAST_PERCENTAGE = 5
_LARGEST_SE = 0.5


def read_percentages(ledger: Ledger) -> None:
    """A sheet's bare figures are percentages if most of them can be nothing else. An se follows
    its probability."""
    parts = ledger.manifest.parts

    def bare(name: str) -> pl.Expr:
        headed = [number for number, part in enumerate(parts) if name in part.scales]
        signed = cell(name).str.contains("%") | pl.col("part").is_in(headed)
        return pl.col(name).is_not_null() & ~signed

    share, se = pl.col("probability"), pl.col("se")
    large = share.is_between(_LEAST_PERCENTAGE, 100)
    mostly = (large | ~bare("probability")).filter(share.is_not_null()).mean().over("part") > 0.5
    rows = ledger.rows.with_columns(
        scaled=bare("probability") & large & mostly,
        # 0.8 can be a share among percentages. 1 could as well be 1%.
        unclear=bare("probability") & (share == 1) & large.any().over("part") & mostly,
    )
    in_percent = pl.col("scaled") | (share.is_not_null() & ~bare("probability"))
    rows = rows.with_columns(se_follows=in_percent & bare("se") & (se > 0))
    for name, chosen in (
        ("probability", rows.filter("scaled")),
        ("se", rows.filter("se_follows", se >= _LARGEST_SE)),
    ):
        ledger.change(chosen["position"], name, (pl.col(name) / 100).round(9))
        ledger.record(chosen, "cell_unit", "read as percentages.", name)
    exact = rows.filter(se == 0)
    ledger.change(exact["position"], "se", pl.lit(None))
    ledger.record(exact, "unknown_error", "an se of 0 is taken as not given.", "se")
    complaint = (
        " has no % sign, and could be a share or a percentage. Write it with a % sign in "
        "corrections.csv."
    )
    doubts = {"probability": pl.col("unclear"), "se": pl.col("se_follows") & (se < _LARGEST_SE)}
    ledger.judge(
        rows,
        [
            Condition("mixed_percentages", name, broken, say(cell(name), complaint))
            for name, broken in doubts.items()
        ],
    )
