"""One bag for each unit and season, from sources that may hold the same kills."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import median

import polars as pl

from assets.analyses.shared.analysis import Inputs
from assets.analyses.shared.evidence import KINDS
from assets.listing import some

BAG_TABLES = ("summary.effort", "summary.harvest", "summary.seasons", "records.harvest_counts")

# A source that holds this share of what another does is whole; below the second, it is a sample.
_WHOLE, _SAMPLE = 0.85, 0.5
_SAMPLE_BY_LEVEL, _DOUBTFUL_LEVEL = 0.25, 0.6
_FEWEST_RESTATED, _MOST_UNCLASSED = 10, 1.1
_MOST_LOST = 0.25
_SCHEMA = {"unit": pl.String, "season": pl.Int32, "bag": pl.Float64, "source": pl.String}

_CUT_SHORT = (
    "The bag is taken as unknown where its records stop early, have no row for one sex, or are "
    "largely quarantined"
)
_ONLY_SAMPLE = "The bag is taken as unknown where the only source holds just a sample of the kills"
_RAISED = "The bag is raised where its only source usually misses some kills (results.stock_bags)"
_RESTATED = (
    "A count with no sex or class is about the sum of the others, and is taken as their total. If "
    "so, correct it to the animals that the others lack. If not, the bag is half of the true one in"
)
_ASSUMED_WHOLE = "Carcass records are the only source, and are taken to hold every kill, in"
_UNCHECKED = (
    "Logbooks miss many kills wherever another source can check them. Numbers may be too low in "
    "the units that have no such check, so add their totals to raw/harvest_counts"
)
_LOWER = (
    "The seasons with only carcass records have much smaller bags than the others. If those "
    "records are a sample, the numbers are wrong, so add the seasons' totals in place of them"
)


@dataclass(frozen=True)
class _Report:
    """What one source says of a unit's season. If it is not whole, the bag was at least that."""

    source: str
    bag: float
    whole: bool


_Seasons = dict[int, list[_Report]]


def season_bags(inputs: Inputs) -> tuple[pl.DataFrame, list[str], list[str]]:
    """Sorted rows (unit, season, bag, source), a sentence on each kind of omission, and one on
    each reason to doubt the rows.

    Of two sources the larger is taken, never their sum.
    """
    units, restated = _reports(inputs)
    in_region = _shares([reports for seasons in units.values() for reports in seasons.values()])
    units_sources = set().union(*map(_sources, units.values()))
    rows: list[tuple[str, int, float, str]] = []
    named = defaultdict(list, {_RESTATED: restated} if restated else {})
    for unit, seasons in sorted(units.items()):
        shares = _by_level(seasons) | _shares(list(seasons.values()))
        if _sources(seasons) == {"carcasses"} and in_region.get("carcasses", 1) < _SAMPLE:
            shares = in_region
        elif _sources(seasons) == {"logbooks"} and in_region.get("logbooks", 1) < _WHOLE:
            named[_UNCHECKED].append(unit)
        elif _sources(seasons) == {"carcasses"} and len(units_sources) > 1:
            named[_ASSUMED_WHOLE].append(unit)
        elif "carcasses" not in shares and _level(seasons) < _DOUBTFUL_LEVEL:
            named[_LOWER].append(unit)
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
    said = {sentence: f"{sentence}: {some(names)}." for sentence, names in sorted(named.items())}
    doubts = [
        said.pop(sentence) for sentence in (_RESTATED, _UNCHECKED, _LOWER) if sentence in said
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row"), list(said.values()), doubts


def _reports(inputs: Inputs) -> tuple[dict[str, _Seasons], list[str]]:
    """With the seasons in which a total stood beside its parts."""
    cell = ("unit", "season")
    seasons = inputs.table("summary.seasons").filter(finished=False)
    unfinished = set(seasons.select(*cell, "evidence").rows())
    counts = inputs.table("records.harvest_counts").drop_nulls("count")
    totals = set(counts.select(cell).rows())
    restated, one_sex = _restated(counts), _lacking_a_sex(counts)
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
            if source == "totals":
                bag = restated.get((unit, season), bag)
                whole &= (unit, season) not in one_sex
            units[unit][season].append(_Report(source, bag, whole))
    return units, [f"{unit} {season}" for unit, season in sorted(restated)]


def _restated(counts: pl.DataFrame) -> dict[tuple[str, int], int]:
    """The rows with no sex or class that are the total of the others: exactly, or with a few
    animals more, as in most of the unit's seasons."""
    plain = pl.col("sex").is_null() & pl.col("size_class").is_null()
    total, parts = pl.col("total"), pl.col("parts")
    near = total.is_between(parts, _MOST_UNCLASSED * parts)
    found = (
        counts.group_by("unit", "season")
        .agg(total=pl.col("count").filter(plain).sum(), parts=pl.col("count").filter(~plain).sum())
        .filter(total > 0, parts >= _FEWEST_RESTATED)
        .filter((total == parts) | (near & (near.mean().over("unit") >= 0.75)))
    )
    return {(unit, season): bag for unit, season, bag, _ in found.iter_rows()}


def _lacking_a_sex(counts: pl.DataFrame) -> set[tuple[str, int]]:
    """Seasons with rows of one sex only, in units that usually have a large share of both."""
    shares = {
        sex: pl.col("count").filter(pl.col("sex") == sex).sum() / pl.sum("count") for sex in "FM"
    }
    seasons = counts.group_by("unit", "season").agg(
        **shares, alone=(pl.col("sex").n_unique() == 1) & pl.col("sex").is_not_null().all()
    )
    mixed = pl.min_horizontal("F", "M").fill_nan(0).median().over("unit") >= _MOST_LOST
    return set(seasons.filter(mixed, "alone")["unit", "season"].rows())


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
    return {"carcasses": 0} if _level(seasons) < _SAMPLE_BY_LEVEL else {}


def _level(seasons: _Seasons) -> float:
    """The usual number of carcasses over the usual bag of the other sources."""
    whole = [report for reports in seasons.values() for report in reports if report.whole]
    own = [report.bag for report in whole if report.source == "carcasses"]
    others = [report.bag for report in whole if report.source != "carcasses"]
    return median(own) / median(others) if own and others and median(others) else 1
