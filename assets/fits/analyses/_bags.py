"""One bag for each unit and season, from sources that may hold the same kills."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import median

import polars as pl

from assets.fits._evidence import KINDS
from assets.fits.analyses._logbooks import listing
from assets.fits.analysis import Inputs

BAG_TABLES = ("summary.effort", "summary.harvest", "summary.seasons", "records.harvest_counts")

# A source that holds this share of what another does is whole; below the second, it is a sample.
_WHOLE, _SAMPLE = 0.85, 0.5
_SAMPLE_BY_LEVEL = 0.25
_MOST_LOST = 0.25
_SCHEMA = {"unit": pl.String, "season": pl.Int32, "bag": pl.Float64, "source": pl.String}

_CUT_SHORT = "The bag is taken as unknown where its records stop early or are largely quarantined"
_ONLY_SAMPLE = "The bag is taken as unknown where the only source holds just a sample of the kills"
_RAISED = "The bag is raised where its only source usually misses some kills (results.stock_bags)"


@dataclass(frozen=True)
class _Report:
    """What one source says of a unit's season. If it is not whole, the bag was at least that."""

    source: str
    bag: float
    whole: bool


_Seasons = dict[int, list[_Report]]


def season_bags(inputs: Inputs) -> tuple[pl.DataFrame, list[str]]:
    """Sorted rows (unit, season, bag, source), and a sentence on each kind of omission.

    Of two sources the larger is taken, never their sum.
    """
    units = _reports(inputs)
    in_region = _shares([reports for seasons in units.values() for reports in seasons.values()])
    rows: list[tuple[str, int, float, str]] = []
    named = defaultdict(list)
    for unit, seasons in sorted(units.items()):
        shares = _by_level(seasons) | _shares(list(seasons.values()))
        if _sources(seasons) == {"carcasses"} and in_region.get("carcasses", 1) < _SAMPLE:
            shares = in_region
        for season, reports in sorted(seasons.items()):
            whole = [report for report in reports if report.whole]
            best = max(whole, key=lambda report: report.bag, default=None)
            share = shares.get(best.source, 1) if best and len(whole) == 1 else 1
            if best is None or any(
                report.bag * min(share, _WHOLE) > best.bag for report in reports
            ):
                named[_CUT_SHORT].append(f"{unit} {season}")
            elif share < _SAMPLE:
                named[_ONLY_SAMPLE].append(f"{unit} {season}")
            elif share < _WHOLE:
                named[_RAISED].append(f"{unit} {season}")
                rows.append((unit, season, round(best.bag / share), f"{best.source}, raised"))
            else:
                rows.append((unit, season, best.bag, best.source))
    notes = [f"{sentence}: {listing(names)}." for sentence, names in sorted(named.items())]
    return pl.DataFrame(rows, _SCHEMA, orient="row"), notes


def _reports(inputs: Inputs) -> dict[str, _Seasons]:
    cell = ("unit", "season")
    seasons = inputs.table("summary.seasons").filter(finished=False)
    unfinished = set(seasons.select(*cell, "evidence").rows())
    totals = set(inputs.table("records.harvest_counts").drop_nulls("count").select(cell).rows())
    units: dict[str, _Seasons] = defaultdict(lambda: defaultdict(list))
    for evidence in KINDS["bags"].parts:
        (table,), (column, sources) = KINDS[evidence].tables, KINDS[evidence].kills
        losses = pl.concat(inputs.table(f"losses.{source}") for source in sources)
        sums = inputs.table(table).drop_nulls(cell).group_by(cell).agg(pl.sum(column))
        sums = sums.join(losses.group_by(cell).agg(pl.sum("lost")), cell, "left").fill_null(0)
        for unit, season, bag, lost in sums.iter_rows():
            source = "totals" if evidence == "carcasses" and (unit, season) in totals else evidence
            whole = (unit, season, evidence) not in unfinished
            whole &= lost <= max(_MOST_LOST * (bag + lost), 1)
            units[unit][season].append(_Report(source, bag, whole))
    return units


def _sources(seasons: _Seasons) -> set[str]:
    return {report.source for reports in seasons.values() for report in reports}


def _shares(seasons: list[list[_Report]]) -> dict[str, float]:
    """The share of the kills that each source holds, in the seasons that have two."""
    own: dict[str, float] = defaultdict(float)
    most: dict[str, float] = defaultdict(float)
    for reports in seasons:
        if len(reports) > 1 and all(report.whole for report in reports):
            for report in reports:
                own[report.source] += report.bag
                most[report.source] += max(other.bag for other in reports)
    return {source: own[source] / total for source, total in most.items() if total}


def _by_level(seasons: _Seasons) -> dict[str, float]:
    """With no season in common, only carcasses that are far fewer than other bags are a sample."""
    whole = [report for reports in seasons.values() for report in reports if report.whole]
    own = [report.bag for report in whole if report.source == "carcasses"]
    others = [report.bag for report in whole if report.source != "carcasses"]
    if own and others and median(own) < _SAMPLE_BY_LEVEL * median(others):
        return {"carcasses": 0}
    return {}
