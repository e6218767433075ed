"""Where a refit has not reached the season that it was to assess."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import polars as pl

from assets.analyses.shared.analysis import Analysis
from assets.analyses.shared.evidence import KINDS
from assets.fits.history.standings import Standing
from assets.fits.planning.planner import Planner
from assets.fits.planning.scopes import Scopes
from assets.listing import some
from assets.store.digests import digest
from assets.store.study import Study
from schemas.rules.cells import season_of


def season_due(study: Study, through: int | None) -> int:
    closed = season_of(date.today(), study.settings) - 1
    return closed if through is None else min(through, closed)


def shortfalls(planner: Planner, standings: list[Standing], due: int, *, strict: bool) -> list[str]:
    """A sentence for each cause. Records that ended years ago are history, and no shortfall; but a
    `strict` run names every such region, and such units too if none has reached the season."""
    kinds: dict[tuple[str, str], tuple[Analysis, dict[str, None]]] = {}
    for one in standings:
        if one.scope is not None and (one.status != "skipped" or one.assessment is None):
            analysis = planner.catalogue[one.model]
            kinds.setdefault((analysis.scope, analysis.evidence), (analysis, {}))[1][one.scope] = (
                None
            )
    scopes, lines = planner.scopes, []
    reached = any(
        scopes.assessment(analysis, name, due) == due
        for analysis, names in kinds.values()
        for name in names
    )
    # A unit is not named again for what has been said of its region, or of a part of its records.
    told: set[tuple[str, str]] = set()
    for kind, evidence in sorted(kinds, key=lambda key: (len(KINDS[key[1]].parts), key)):
        (analysis, names), parts = kinds[kind, evidence], {evidence, *KINDS[evidence].parts}
        causes: dict[str, list[str]] = defaultdict(list)
        for name in names:
            always = strict and (kind == "region" or not reached)
            for cause, units in _causes(scopes, analysis, name, due, always):
                if not all(any((unit, part) in told for part in parts) for unit in units):
                    causes[cause].append(name)
                    told |= {(unit, evidence) for unit in units}
        lines += [f"{kind.title()} {some(short)}: {cause}" for cause, short in causes.items()]
    return lines


def _causes(
    scopes: Scopes, analysis: Analysis, scope: str, due: int, always: bool
) -> Iterator[tuple[str, set[str]]]:
    """Each with the units that it is about."""
    now, before = (scopes.recorded(analysis, scope, season) for season in (due, due - 1))
    last = scopes.assessment(analysis, scope, due)
    unfinished = scopes.unfinished(analysis, scope, due)
    if last != due:
        if now or before or (always and (last or unfinished)):
            state = "has no assessment" if last is None else f"stays at {last}"
            why = unfinished.get(due, f"It has no {analysis.evidence} of that season.")
            yield f"{state}, short of season {due}. {why}", set(scopes.units(analysis, scope))
        return
    for row in scopes.left_out(analysis, scope, due):
        if row.season == due:
            yield f"season {due} is assessed without unit {row.unit}. {row.reason}", {row.unit}
    if missing := scopes.silent(analysis, scope, due):
        whom = f"unit {some(sorted(missing))}, which sent no {analysis.evidence}"
        yield f"season {due} is assessed without {whom}.", missing


def finished_signature(study: Study, season: int) -> str | None:
    """Changes when the season becomes finished in one more unit, or gets more records there."""
    try:
        seasons = pl.read_parquet(study.parquet("summary", "seasons"), glob=False)
    except (OSError, pl.exceptions.PolarsError):
        return None
    return digest(
        seasons.filter("finished", season=season).select("unit", "evidence", "records").rows()
    )
