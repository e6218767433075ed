"""The few sentences with which each place's assessment opens."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from assets.fits import _late_units
from assets.reports import words
from assets.reports.published import NO_FAULT, Mark, Place, PublishedFit
from assets.reports.trends import FEWEST_SEASONS, Trend, abundance_trend, density_trend

_WITHHELD = "None is given from results that are out of date."
_TOO_FEW = f"A trend needs {FEWEST_SEASONS} seasons or more."


@dataclass(frozen=True)
class Opening:
    place: str
    standing: str
    headline: str
    marks: Sequence[Mark]
    sentences: dict[str, list[str]]

    @property
    def outdated(self) -> bool:
        return any(mark.kind == "outdated" for mark in self.marks)


def opening(place: Place) -> Opening:
    if ipm := place.fits.get("ipm"):
        return _of_unit(place, ipm)
    if fit := place.fits.get("catch_effort"):
        return _of_region(place, fit)
    fit = next(iter(place.fits.values()))
    marks = [mark for one in place.fits.values() for mark in one.marks]
    sentences = {
        "Trend": ["There is no fit of ipm or catch_effort, which give the trend."],
        "Certainty": [],
        "Advice": list(_matrix_advice(place)),
        "Caveats": _caveats(place, marks),
    }
    return Opening(place.name, _standing(place, fit), "no estimate of the trend", marks, sentences)


def start_month(fit: PublishedFit) -> str:
    """The month in which the season starts, and the parameter march_abundance is counted."""
    calendar = fit.stored.record.settings.get("calendar", {})
    return words.MONTHS[calendar.get("season_start_month", 3) - 1]


def _of_unit(place: Place, ipm: PublishedFit) -> Opening:
    month, recent = start_month(ipm), abundance_trend(ipm)
    last = ipm.rows("march_abundance", size_class=None).sort("season").row(-1, named=True)
    autumn = ipm.rows("october_abundance", season=last["season"], size_class=None)["median"][0]
    trend = [
        f"About {words.whole(last['median'])} females were alive in {month} {last['season']}, and "
        f"{words.whole(autumn)} by the hunt, after the births."
    ]
    certainty = [
        f"If the model holds, it is 95% sure that there were {words.whole(last['lower'])} to "
        f"{words.whole(last['upper'])} in {month}."
    ]
    if recent:
        trend.append(f"The number in {month} {recent}.")
        certainty.append(recent.chances)
    else:
        trend.append(_TOO_FEW)
    sentences = {
        "Trend": trend,
        "Certainty": certainty,
        "Advice": [_WITHHELD] if ipm.outdated else list(_harvest_advice(place, month)),
        "Caveats": ["Only females are modelled.", *_caveats(place, ipm.marks)],
    }
    if ipm.prior_driven and not any(mark.kind == "prior" for mark in ipm.marks):
        driven = words.listing(map(words.spaced, ipm.prior_driven))
        sentences["Caveats"].append(f"The records say little about {driven}.")
    told = {mark.reason for mark in ipm.marks}
    others = (note for note in ipm.stored.record.caveats if "priors" not in note)
    sentences["Caveats"] += [note for note in others if note not in told]
    headline = _headline(recent, "female numbers have", "female numbers")
    return Opening(place.name, _standing(place, ipm), headline, ipm.marks, sentences)


def _harvest_advice(place: Place, month: str) -> Iterator[str]:
    forecast = place.fits.get("forecast")
    if forecast is None:
        yield from _matrix_advice(place)
        return
    if forecast.outdated:
        yield _WITHHELD
        return
    row = forecast.table("harvest_advice").filter(pl.col("size_class").is_null()).row(0, named=True)
    sure = f"{100 * row['wanted_probability']:g}% sure"
    if stated := forecast.stored.options.get("target"):
        goal = f"at most {words.whole(stated)} females in {month} {row['target_season']}"
    else:
        goal = f"no more females in {month} {row['target_season']} than in {row['season']}"
    if not row["reachable"]:
        yield (
            f"No harvest makes it {sure} that there are {goal}: the heaviest hunting tried gives "
            f"a chance of {words.chance(row['probability'])}."
        )
    elif row["effort_multiplier"] == 0:
        yield f"Even with no hunting, it is {sure} that there will be {goal}."
    else:
        yield (
            f"To be {sure} of {goal}, hunt {row['effort_multiplier']:.2f} times as hard as usual "
            f"until then. In season {row['season']} that means about "
            f"{words.whole(row['shot_median'])} females shot ({words.whole(row['shot_lower'])} to "
            f"{words.whole(row['shot_upper'])}), unreported kills included."
        )
    if row["reachable"] and row["risk_below_floor"] >= 0.01:
        floor = forecast.stored.options.get("floor")
        low = f"below {words.whole(floor)}" if floor else "to under half"
        yield f"The risk that numbers then fall {low} is {words.chance(row['risk_below_floor'])}."
    if row["reachable"] and row["effort_multiplier"] > 0:
        yield (
            "That number is an outcome to revise each year, not a quota: held fixed, it meets the "
            f"target with a chance of {words.chance(row['quota_probability'])}, and the risk of "
            f"too few females is {words.chance(row['quota_risk_below_floor'])}."
        )
    if not stated:
        yield "This target is the default: set your own as forecast.target."


def _matrix_advice(place: Place) -> Iterator[str]:
    matrix = place.fits.get("matrix")
    if matrix is None:
        yield "None: neither forecast nor matrix has been fitted."
    elif matrix.outdated:
        yield _WITHHELD
    else:
        yield "There is no forecast. Under Harvest advice, the matrix gives a harvest by class."


def _of_region(place: Place, fit: PublishedFit) -> Opening:
    recent, units = density_trend(fit)
    flags = fit.table("density_flags")
    fitted = flags["unit"].n_unique()
    trend, certainty = [_TOO_FEW], []
    marks = list(fit.marks)
    if recent:
        which = "" if len(units) == fitted else f" of the {fitted}, those with every season,"
        trend = [f"Relative density over {words.count(len(units), 'unit')}{which} {recent}."]
        certainty = [recent.chances]
        used = flags.filter(pl.col("unit").is_in(units), pl.col("season") >= recent.first)
        if (used["leans_on_bound"] | used["few_days"]).sum() > used.height / 4:
            reason = "Over a quarter of the densities behind the trend are weak."
            marks.append(Mark("weak", "Weak", reason))
    elif flags["season"].n_unique() >= FEWEST_SEASONS:
        trend = ["No unit has logbooks in every recent season, so the region has no one trend."]
    if not (by_unit := fit.table("density_trends")).is_empty() and fitted > 1:
        up, down = int((by_unit["lower"] > 0).sum()), int((by_unit["upper"] < 0).sum())
        trend.append(
            f"Over all their seasons, {words.count(up, 'unit')} clearly rose, {down} clearly "
            f"fell, and {by_unit.height - up - down} did neither."
        )
    certainty.append(
        "The trend assumes that a hunter's catchability is the same every year."
        if recent
        else "Each unit's interval is in the figures below."
    )
    caveats = ["Densities are relative: they compare units and seasons, and count no animals."]
    told = {mark.reason for mark in marks}
    caveats += [note for note in _late_units.sentences(fit.stored.options) if note not in told]
    if leaning := flags["leans_on_bound"].sum():
        caveats.append(
            f"In {leaning} of {flags.height} unit-seasons the density is held down by the bound "
            "d_max, which can flatten a trend."
        )
    if few := flags["few_days"].sum():
        caveats.append(f"Few hunting days stand behind {words.count(int(few), 'unit-season')}.")
    sentences = {
        "Trend": trend,
        "Certainty": certainty,
        "Advice": list(_midseason_advice(place)),
        "Caveats": caveats + _caveats(place, marks),
    }
    headline = _headline(recent, "relative density has", "relative density")
    return Opening(place.name, _standing(place, fit), headline, marks, sentences)


def _midseason_advice(place: Place) -> Iterator[str]:
    yield "Logbooks alone give no quota: use them to see where and when pressure is low."
    midseason = place.fits.get("midseason")
    if midseason is None or midseason.outdated:
        return
    units = midseason.table("midseason").drop_nulls("probability_of_target")
    if units.height:
        on_course = units.filter(pl.col("probability_of_target") > 0.5).height
        yield (
            f"In the unfinished season {units['season'][0]}, the chance of reaching the target "
            f"pressure ({words.percent(units['target_pressure'][0])} shot, on the relative scale) "
            f"is better than even in {on_course} of {words.count(units.height, 'unit')}."
        )


def _caveats(place: Place, marks: Sequence[Mark]) -> list[str]:
    """The reasons for the marks, and then the other checks that failed."""
    reasons = list(dict.fromkeys(mark.reason for mark in marks))
    failed = [
        f"{words.spaced(check.name)} ({fit.model})"
        for fit in place.fits.values()
        if not fit.outdated
        for check in fit.stored.record.checks
        if not check.passed and check.name != NO_FAULT and check.message not in reasons
    ]
    if failed:
        reasons.append(f"See Checks for what did not pass: {words.listing(failed)}.")
    return reasons


def _headline(recent: Trend | None, subject: str, noun: str) -> str:
    if recent is None:
        return f"no trend in {noun} can be given"
    if recent.verdict == "unclear":
        return f"no clear trend in {noun} since {recent.first}"
    return f"{subject} {recent.verdict} since {recent.first}"


def _standing(place: Place, fit: PublishedFit) -> str:
    return f"{place.kind.capitalize()} · records to the end of season {fit.assessment}"
