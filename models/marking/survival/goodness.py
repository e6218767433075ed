"""U-CARE's tests, arranged so that they do not object to what the models allow."""

import numpy as np
import xarray as xr
from scipy import stats

from models.marking.goodness.components import (
    MEANINGS,
    GoodnessOfFit,
    goodness_of_fit,
    summed_tests,
)
from models.marking.multistate.rates import Array
from models.marking.survival.candidates import Marks
from models.marking.survival.records import UNSEXED, ages

_OF_THE_MISSED = ("M.ITEC", "M.LTEC")


def tested(marks: Marks) -> GoodnessOfFit:
    """Each group apart, with the age since marking as the state.

    Animals that have left are missed but can be shot. So where there are both kinds of record, the
    tests that compare the missed with the caught see the live captures only.
    """
    histories = marks.histories
    live = histories["live"].values * (ages(histories, marks.first_seasons) + 1)
    dead = histories["dead"].values.astype(np.int64)
    if not marks.live:
        live, dead = _past_first_seasons(live, dead, marks.first_seasons)
    animals = histories["animals"].values * np.where(histories["removed"].values, -1, 1)
    found = []
    for group in range(len(marks.sexes)):
        own = marks.group == group
        tests = goodness_of_fit(live[own], dead[own], animals[own]).components
        if marks.live and marks.dead:
            alive = goodness_of_fit(live[own], None, animals[own]).components
            tests |= {name: alive[name] for name in _OF_THE_MISSED}
        found.append(tests)
    return GoodnessOfFit({name: summed_tests(tests[name] for tests in found) for name in MEANINGS})


def _past_first_seasons(live: Array, dead: Array, first_seasons: int) -> tuple[Array, Array]:
    """Without recaptures, cohorts can be compared only from the end of their first seasons."""
    later = np.pad(live, [(0, 0), (first_seasons, 0)])[:, : live.shape[1]]
    dead = dead * later.cumsum(axis=1)
    return later * dead.any(axis=1, keepdims=True), dead


def sexed_afterwards(histories: xr.Dataset) -> bool:
    """Whether the unsexed are seen again far less often than the others of their season.

    That is the sign of a sex that was learned at a later capture and written into the first.
    It is the Mantel-Haenszel test, one-sided at 1%.
    """
    live, unsexed = histories["live"].values, histories["marked_as"].values == UNSEXED
    again = (live.sum(axis=1) > 1) | histories["dead"].values.any(axis=1)
    released = histories["animals"].values * (again | ~histories["removed"].values)
    total, without, seen, both = (
        np.bincount(live.argmax(axis=1), released * part)
        for part in (1, unsexed, again, unsexed & again)
    )
    share = seen / total.clip(min=1)
    variance = without * (total - without) * share * (1 - share) / (total - 1).clip(min=1)
    return bool(
        (without * share - both).sum() > stats.norm.ppf(0.99) * np.sqrt(variance.sum()) + 0.5
    )
