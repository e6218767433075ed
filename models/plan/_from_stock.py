"""What a fit of the stock model knows of each unit, as the rule needs it."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from models.plan._rule import RECENT_SEASONS, Outlook
from models.stock._basis import samples
from models.stock._records import Reals, Records
from models.stock.hindcast import _shot

# Where effort is not recorded: the SD of a season's log hazard about the recent one.
_UNRECORDED_SD = 0.2
_USUAL_SEASONS = 10
# A season with under this share of the median effort of the last five was all but closed.
_NEARLY_CLOSED, _COMPARED_SEASONS = 0.2, 5


def recorded_effort(records: Records, unit: int) -> Reals:
    """By season, the effort of the kind that the unit recorded last. It is all NaN if there is
    none of the last few seasons."""
    kind = records.last_effort_kind[unit]
    if kind is None or np.isnan(records.efforts[kind][unit, -1 - RECENT_SEASONS :]).all():
        return np.full(len(records.seasons), np.nan)
    return np.exp(records.efforts[kind][unit] + records.log_area[unit])


def recent(values: Reals) -> Reals:
    """The last few of a series that are known and above 0."""
    return values[values > 0][-RECENT_SEASONS:]


def ordinary(efforts: Reals) -> Reals:
    """The efforts that are known, but for those of recent seasons that were all but closed."""
    known = efforts[efforts > 0]
    early, late = known[:-_COMPARED_SEASONS], known[-_COMPARED_SEASONS:]
    return np.r_[early, late[late >= _NEARLY_CLOSED * np.median(late)]]


def limit_bases(efforts: Reals) -> tuple[float, float]:
    """After a season that was all but closed, effort may rise from the last ordinary one."""
    return float(recent(efforts)[-1]), float(ordinary(efforts)[-1])


def outlooks(
    records: Records, draws: xr.Dataset, exponent: float, generator: np.random.Generator | None
) -> Iterator[Outlook]:
    """One for each unit. `records` has the die-offs marked. The generator is for the luck of a
    hunt whose effort is not recorded.

    Hunters go out more when there are more animals, so the fitted exponent of effort overstates
    what a change of effort does. It gives the hazard at the recent effort. From there `exponent`
    is used, which is the prior's. For the same reason the fit overstates how numbers return to
    their mean. So the rule steers by the last survivors times the mean growth.
    """
    numbers, growth = samples(draws["abundance"]), np.log(samples(draws["mean_growth"]))
    if "next_hazard" in draws:
        hazards, fitted = samples(draws["next_hazard"]), samples(draws["effort_exponent"])
    for unit in range(len(records.units)):
        before, series = numbers[:, unit], recorded_effort(records, unit)
        effort, last, bases, usual = 1.0, 1.0, None, None
        if (series > 0).any():
            # The efforts that would press as hard on the ground of the coming season.
            alike = series * np.exp(records.log_area[unit, -1] - records.log_area[unit])
            logs, centre = np.log(ordinary(alike)), np.nanmean(np.log(alike))
            recently, usually = (logs[-each:].mean() for each in (RECENT_SEASONS, _USUAL_SEASONS))
            hazard, usual_hazard = (
                hazards[:, unit] * np.exp(fitted * (each - centre)) for each in (recently, usually)
            )
            effort, last, bases = np.exp(recently), recent(series)[-1], limit_bases(alike)
            usual = np.exp(usually), usual_hazard
        else:
            hunts = np.flatnonzero(records.bag[unit] > 0)[-RECENT_SEASONS:]
            hazard = -np.log1p(-records.bag[unit, hunts] / before[:, hunts]).mean(axis=1)
            hazard *= generator.lognormal(0, _UNRECORDED_SD, len(hazard)) if generator else 1
        coming = before[:, -1]
        if records.known[unit, -2] and not records.with_survey[unit, -1]:
            ground = records.log_area[unit, -1] - records.log_area[unit, -2]
            coming = (before[:, -2] - records.bag[unit, -2]) * np.exp(growth[:, unit] + ground)
        yield Outlook(
            records.seasons,
            before,
            coming,
            records.area[unit],
            growth[:, unit],
            hazard,
            exponent,
            effort,
            last,
            int(records.seasons[records.struck[unit]].max(initial=0)),
            bases,
            usual,
        )


def bags_at(outlook: Outlook, effort: float, generator: np.random.Generator) -> Reals:
    """Draws of the coming season's bag."""
    return _shot(outlook.before[:, -1], outlook.hazard_at(effort), generator)
