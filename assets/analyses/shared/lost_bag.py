"""How much of a fit's bag is held in quarantine, and what the fit must then say."""

from collections.abc import Collection

import polars as pl

from assets.analyses.shared.analysis import Evidence, Inputs
from assets.analyses.shared.evidence import KINDS
from assets.analyses.shared.remarks import Remark

_WORTH_SAYING, _TOO_MUCH = 0.02, 0.05


def lost_bag(
    inputs: Inputs, evidence: Evidence, seasons: Collection[int] | None = None
) -> list[Remark]:
    """A remark, or none if little is lost. It looks at the whole bag and at each
    season's, since one short season reads as a fall in numbers. `seasons` are those that the fit
    uses, the unfinished one among them if it does."""

    def rows(name: str, column: str) -> pl.DataFrame:
        if seasons is None:
            return inputs.table(name).select("season", column)
        both = pl.concat([inputs.table(name), inputs.open_season(name)])
        return both.filter(pl.col("season").is_in(list(seasons))).select("season", column)

    (table,), (column, sources) = KINDS[evidence].tables, KINDS[evidence].kills
    losses = pl.concat(rows(f"losses.{source}", "lost") for source in sources)
    if not (lost := float(losses["lost"].sum())):
        return []
    by_season = pl.concat([losses, rows(table, column)], how="diagonal").group_by("season").sum()
    by_season = by_season.with_columns(share=pl.col("lost") / (pl.col("lost") + pl.col(column)))
    total = lost + float(by_season[column].sum())
    short = by_season.filter(pl.col("lost") > 1, pl.col("share") > _WORTH_SAYING).sort(
        "share", "season"
    )
    if lost / total <= _WORTH_SAYING and short.is_empty():
        return []
    text = (
        f"About {lost:,.0f} of {total:,.0f} kills ({lost / total:.1%}) are in quarantined rows, "
        "and so are missing from the bag"
    )
    facts = [round(lost, 3), round(total, 3)]
    if by_season.height > 1 and short.height and short["share"][-1] > 1.2 * (lost / total):
        text += f"; in season {short['season'][-1]}, {short['share'][-1]:.1%} are"
        facts += [short["season"][-1], round(short["share"][-1], 6)]
    text += ". Numbers may be too low. Correct the errors in quality.findings."
    return [Remark("lost_bag", text, facts, doubt=max([lost / total, *short["share"]]) > _TOO_MUCH)]
