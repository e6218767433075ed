"""What is expected of a season's delivery: each figure against the unit's neighbouring seasons.

A comparison's departure is its distance from the usual value, in tolerances. The expectation
suite asks that it lie between -1 and 1.
"""

import calendar
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

from schemas.rules.catalogue import deliveries
from schemas.settings.intake import Deliveries
from schemas.sources.catalogue import SOURCES

if TYPE_CHECKING:
    from great_expectations import ExpectationSuite

Sums = Mapping[str, float]

STANDARD_ERRORS = 4.0
FEWEST_ROWS = 10
# A month is missing if it has under a tenth of its usual rows.
_NEARLY_EMPTY = 0.1
_LOST_SHARE, _LOST_ROWS = 0.08, 12
_CARCASS_SLACK = 5


class Comparison(NamedTuple):
    rule: str
    observed: float
    usual: float
    departure: float
    complaint: str


@dataclass(frozen=True)
class Figure:
    """measure: a season's value, and its standard error on the scale of the comparison; None if
        the season has too few rows to tell.
    tolerance: the setting that gives the least departure worth a warning.
    adaptive: the tolerance widens with the unit's own ups and downs.
    """

    rule: str
    sources: tuple[str, ...]
    measure: Callable[[Sums], tuple[float, float] | None]
    tolerance: str
    complaint: str
    ratio: bool = True
    adaptive: bool = True
    needs_whole_season: bool = False


def _rows(sums: Sums) -> tuple[float, float] | None:
    return (sums["rows"], sums["rows"] ** -0.5) if sums["rows"] else None


def _drives(sums: Sums) -> tuple[float, float] | None:
    """Drives follow a calendar, so their number varies less than a Poisson count."""
    return (sums["rows"], 0.5 * sums["rows"] ** -0.5) if sums["rows"] else None


def _share(part: str, whole: str) -> Callable[[Sums], tuple[float, float] | None]:
    def measure(sums: Sums) -> tuple[float, float] | None:
        total = sums[whole]
        return (sums[part] / total, 0.5 / total**0.5) if total >= FEWEST_ROWS else None

    return measure


def _log_spread(sums: Sums) -> float:
    mean = sums["log_mass"] / sums["weighed"]
    return math.sqrt(max(sums["log_mass_squared"] / sums["weighed"] - mean**2, 0))


def _typical_mass(sums: Sums) -> tuple[float, float] | None:
    if sums["weighed"] < FEWEST_ROWS:
        return None
    return math.exp(sums["log_mass"] / sums["weighed"]), _log_spread(sums) / sums["weighed"] ** 0.5


def _mass_spread(sums: Sums) -> tuple[float, float] | None:
    if sums["weighed"] < FEWEST_ROWS:
        return None
    return max(_log_spread(sums), 0.01), sums["weighed"] ** -0.5


def _bag_per_hunter(sums: Sums) -> tuple[float, float] | None:
    if sums["rows"] < FEWEST_ROWS or not sums["hunters"]:
        return None
    bag = max(sums.get("bag_with_effort", sums["bag"]), 0.5)
    return bag / sums["hunters"], bag**-0.5


_ROWS = "{observed:,.0f} records, where {usual:,.0f} are usual. Is a file missing, or there twice?"
_BAG = (
    "a bag of {observed:,.0f}, where {usual:,.0f} is usual. Is a figure mistyped, or is a file "
    "missing or there twice?"
)
_ANIMALS = tuple(name for name, each in SOURCES.items() if "mass_kg" in each.field_names)
_DRIVES = tuple(name for name, each in SOURCES.items() if each.holds_drives)
_TOTALS = tuple(name for name, each in SOURCES.items() if each.holds_kill_totals)
FIGURES = (
    Figure("season_rows", _ANIMALS, _rows, "rows_ratio", _ROWS, needs_whole_season=True),
    Figure("season_rows", _TOTALS, _rows, "rows_ratio", _BAG, needs_whole_season=True),
    Figure("season_rows", _DRIVES, _drives, "rows_ratio", _ROWS, needs_whole_season=True),
    Figure(
        "season_sex_ratio",
        _ANIMALS,
        _share("females", "sexed"),
        "share_difference",
        "{observed:.0%} are females, where {usual:.0%} is usual. Check the codes for sex, and "
        "that both sexes were sent.",
        ratio=False,
    ),
    Figure(
        "season_masses",
        _ANIMALS,
        _typical_mass,
        "mass_ratio",
        "the typical mass is {observed:,.1f} kg, where {usual:,.1f} kg is usual. If it was sent "
        'in pounds or grams, set mass_unit = "lb" or "g" for its files in study.toml.',
        adaptive=False,
    ),
    Figure(
        "season_mass_spread",
        _ANIMALS,
        _mass_spread,
        "mass_ratio",
        "the SD of the log masses is {observed:.2f}, where {usual:.2f} is usual. Are some in "
        "another unit, or all filled with one value?",
    ),
    Figure(
        "season_incomplete_rows",
        (*_ANIMALS, *_DRIVES),
        _share("incomplete", "rows"),
        "share_difference",
        "{observed:.0%} of the rows are incomplete or quarantined, where {usual:.0%} is usual. "
        "Was a column left empty?",
        ratio=False,
    ),
    Figure(
        "season_bag_per_hunter",
        _DRIVES,
        _bag_per_hunter,
        "bag_per_hunter_ratio",
        "the bag per hunter is {observed:.3f}, where {usual:.3f} is usual. Are the columns "
        "exchanged, or the hunters counted another way?",
    ),
)


def nearest(season: int, seasons: Mapping[int, object], limits: Deliveries) -> list[int]:
    others = sorted(
        (each for each in seasons if each != season), key=lambda s: (abs(s - season), s)
    )
    return others[: limits.history_seasons]


def _usual(own: float, neighbours: list[float]) -> float:
    """The median; of two middle values the nearer, so that one bad season taints no other."""
    ordered = sorted(neighbours)
    middles = (ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2])
    return min(middles, key=lambda value: abs(value - own))


def compare_figure(
    figure: Figure, seasons: Mapping[int, Sums], limits: Deliveries
) -> Iterator[tuple[int, Comparison]]:
    scale = math.log if figure.ratio else float
    measured = {
        season: found for season, sums in seasons.items() if (found := figure.measure(sums))
    }
    if len(measured) < 2:
        return
    usual, residual, noise = {}, {}, {}
    for season, (value, error) in measured.items():
        neighbours = [measured[other] for other in nearest(season, measured, limits)]
        usual[season] = _usual(value, [each for each, _ in neighbours])
        residual[season] = scale(value) - scale(usual[season])
        noise[season] = math.hypot(error, median(e for _, e in neighbours) / len(neighbours) ** 0.5)
    for season, (value, _) in measured.items():
        others = sorted(abs(each) for other, each in residual.items() if other != season)
        # The upper quintile of the others' residuals, which for a normal is 1.28 SD.
        swing = others[int(0.8 * (len(others) - 1))] / 1.28 if len(others) > 1 else 0
        error = math.hypot(noise[season], swing * (1 + 4 / len(others)) * figure.adaptive)
        tolerance = max(scale(getattr(limits, figure.tolerance)), STANDARD_ERRORS * error)
        complaint = figure.complaint.format(observed=value, usual=usual[season])
        departure = residual[season] / tolerance
        yield season, Comparison(figure.rule, value, usual[season], departure, complaint)


def compare_months(
    season: int, rows: Mapping[int, Mapping[int, float]], limits: Deliveries
) -> Comparison | None:
    """`rows` by season and month. The figure is the usual share of the empty months."""
    neighbours = [rows[other] for other in nearest(season, rows, limits)]
    if not neighbours:
        return None
    own, total = rows[season], sum(rows[season].values())
    shares = {}
    for month in range(1, 13):
        usual = sorted(each.get(month, 0) / sum(each.values()) for each in neighbours)
        shares[month] = usual[(len(usual) - 1) // 2]
    empty = [m for m, share in shares.items() if own.get(m, 0) < _NEARLY_EMPTY * share * total]
    lost = sum(shares[month] for month in empty)
    typical = median(sum(each.values()) for each in neighbours)
    expected = lost * min(typical, total / max(1 - lost, 0.01))
    first = max((m for m in empty if (m - 2) % 12 + 1 not in empty), default=1)
    names = ", ".join(calendar.month_name[m] for m in sorted(empty, key=lambda m: (m - first) % 12))
    complaint = (
        f"next to no rows in {names}, which usually hold {lost:.0%} of a season. Is part of the "
        "season missing?"
    )
    return Comparison(
        "season_months", lost, 0, -min(lost / _LOST_SHARE, expected / _LOST_ROWS), complaint
    )


def compare_absence(season: int, seasons: Mapping[int, Sums], limits: Deliveries) -> Comparison:
    usual = median(seasons[other]["rows"] for other in nearest(season, seasons, limits))
    complaint = f"no records, where {usual:,.0f} are usual. Is a file missing, or the unit renamed?"
    return Comparison("season_missing", 0, usual, -usual / FEWEST_ROWS, complaint)


def compare_totals(carcasses: float, bag: float, limits: Deliveries) -> Comparison:
    allowed = max(_CARCASS_SLACK, (limits.carcass_ratio - 1) * min(carcasses, bag))
    complaint = (
        f"{carcasses:,.0f} shot carcasses, but a bag of {bag:,.0f} in the logbooks. Is one of "
        "the two incomplete?"
    )
    departure = (carcasses - bag) / allowed
    return Comparison("carcasses_against_logbooks", carcasses, bag, departure, complaint)


def delivery_suite(rules: list[str]) -> "ExpectationSuite":
    """Over a frame with a row for each delivery, and a column of departures for each rule."""
    from great_expectations import ExpectationSuite
    from great_expectations.expectations import ExpectColumnValuesToBeBetween

    expectations = [
        ExpectColumnValuesToBeBetween(
            column=rule.name,
            min_value=-1,
            max_value=1,
            description=f"No season has this fault: {rule.finds} Values are departures from the "
            "usual, in tolerances.",
        )
        for rule in deliveries.RULES
        if rule.name in rules
    ]
    return ExpectationSuite(name="deliveries", expectations=expectations)
