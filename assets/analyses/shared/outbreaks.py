"""The seasons in which many animals died: those declared, and those that carcasses show."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean, median, variance
from typing import NamedTuple

import polars as pl

from assets.analyses.shared.analysis import Inputs
from schemas.settings.outbreaks import present_name

OUTBREAK_TABLES: tuple[str, ...] = (
    "records.necropsy",
    "records.units",
    "summary.harvest",
    "summary.seasons",
)

_SCORE, _LEAST_CV = 4.0, 0.3
# The carcasses beyond the usual number: at least so many, and this share of the usual bag.
_FEWEST, _LEAST_SHARE = 8, 0.05
_FEWEST_PEERS, _ENOUGH_PEERS, _MOST_PEERS = 2, 5, 10
# A rise that lasts this many further seasons is a new way of recording, whatever the bag does.
_LASTING = 3
_FALLEN_BAG = 0.6

_BySeason = Mapping[int, float]


class Outbreak(NamedTuple):
    unit: str
    season: int
    declared: bool


def outbreaks(inputs: Inputs, bags: pl.DataFrame | None = None) -> list[Outbreak]:
    """The scope's outbreaks up to the assessment, sorted by unit and season.

    bags: rows of unit, season and bag, from a caller that knows more than `summary.harvest`.
    """
    return [each for each in _all(inputs, bags) if each.season <= inputs.assessment]


def outbreak_after(inputs: Inputs, bags: pl.DataFrame | None = None) -> list[Outbreak]:
    """Those of the season after the assessment. They void the advice for that season."""
    return [each for each in _all(inputs, bags) if each.season == inputs.assessment + 1]


def _all(inputs: Inputs, bags: pl.DataFrame | None) -> list[Outbreak]:
    if bags is None:
        bags = inputs.table("summary.harvest").rename({"shot": "bag"})
    carcasses = pl.concat(
        [inputs.table("records.necropsy"), inputs.coming_season("records.necropsy")]
    )
    dead = _totals(carcasses.filter(cause="other").with_columns(one=1), "one")
    shot, recorded = _totals(bags, "bag"), _totals(inputs.table("summary.seasons"), "records")
    regions = dict(inputs.table("records.units").select("unit", "region").iter_rows())
    listed = []
    for unit in sorted({*dead, *shot, *recorded}):
        seasons = {*dead[unit], *shot[unit], *recorded[unit], inputs.assessment + 1}
        found = {season: dead[unit].get(season, 0) for season in sorted(seasons)}
        declared = _declared(inputs, unit, regions.get(unit))
        shown = shown_by_carcasses(found, shot[unit], declared)
        listed += [Outbreak(unit, each, each in declared) for each in sorted(declared | shown)]
    return listed


def _totals(rows: pl.DataFrame, column: str) -> dict[str, dict[int, float]]:
    totals: dict[str, dict[int, float]] = defaultdict(dict)
    cell = ["unit", "season"]
    for unit, season, total in rows.drop_nulls(cell).group_by(cell).agg(pl.sum(column)).rows():
        totals[unit][season] = total
    return totals


def _declared(inputs: Inputs, unit: str, region: str | None) -> set[int]:
    own, units = {unit.lower(), (region or unit).lower()}, inputs.settings.units
    return {
        each.season
        for each in inputs.settings.outbreaks
        if each.units is None or own & {present_name(name, units) for name in each.units}
    }


def shown_by_carcasses(found: _BySeason, bags: _BySeason, declared: set[int]) -> set[int]:
    """One unit's seasons with far too many carcasses.

    found: in order of season. The last is the unfinished one, so no other is compared with it.
    """
    seasons, shown = list(found), set()
    calm: list[float] = []
    for position, season in enumerate(seasons):
        later = [found[each] for each in seasons[position + 1 : -1] if each not in declared]
        peers = calm[-_MOST_PEERS:] + later[: max(_ENOUGH_PEERS - len(calm), 0)]
        before = [bags[each] for each in sorted(bags) if each < season] or list(bags.values())
        usual_bag = median(before[-_ENOUGH_PEERS:]) if before else 0
        if season in declared:
            continue
        if len(peers) < _FEWEST_PEERS or not _far_above(found[season], peers, usual_bag):
            calm.append(found[season])
            continue
        goes_on = bool(later) and not _far_above(found[season], later[:_ENOUGH_PEERS], 0, _LEAST_CV)
        least_bag = min(bags.get(each, math.inf) for each in (season, season + 1))
        if goes_on and (len(later) >= _LASTING or least_bag >= _FALLEN_BAG * usual_bag):
            calm = [found[season]]
        else:
            shown.add(season)
    return shown


def _far_above(
    count: float, peers: Sequence[float], usual_bag: float, cv: float | None = None
) -> bool:
    """Counts are compared on the scale that gives a negative binomial an SD of 1."""
    usual = median(peers)
    if cv is None:
        mean = fmean(peers)
        cv = max(math.sqrt(max(variance(peers) - mean, 0)) / max(mean, 1), _LEAST_CV)
    high, low = (2 / cv * math.asinh(cv * math.sqrt(each + 3 / 8)) for each in (count, usual))
    return high - low > _SCORE and count - usual >= max(_FEWEST, _LEAST_SHARE * usual_bag)
