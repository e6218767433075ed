"""The multistate m-array likelihood of live recaptures and dead recoveries, with its adjoint.

Every model of marked animals reduces to three arrays over T seasons and K classes:

    survive[t, i, j]   in class i at the trapping of t, and alive in class j at that of t + 1
    report[t, i, j]    in class i at the trapping of t, and shot and reported in class j in t
    recapture[t, j]    caught at the trapping of t, if alive in class j

Nothing shrinks, so only j >= i is read. The cost does not depend on the number of animals, and
the value is the sum over the individual histories: it has no multinomial coefficients.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from models.engine.density import conform
from models.engine.kernel import Cube, IndexMatrix, Matrix, scalar_kernel


class MArray(NamedTuple):
    """Only cohorts that were seen again, and only the seasons until they were last seen.

    cohorts: release season, release class, first row in `seen`, number of rows.
    seen: a row for each season from the release on: K recoveries, the unweighed recoveries, and
        K recaptures at the start of the following season.
    never: (T, K), released and not seen again.
    """

    cohorts: IndexMatrix
    seen: Matrix
    never: Matrix


def compress(marking: xr.Dataset) -> MArray:
    """From `recaptured` and `recovered` (release_season, release_class, season, size_class),
    `recovered_unweighed` (release_season, release_class, season) and `never`."""
    recaptured = marking["recaptured"].values
    following = np.zeros_like(recaptured)
    following[:, :, :-1] = recaptured[:, :, 1:]
    events = np.concatenate(
        [marking["recovered"].values, marking["recovered_unweighed"].values[..., None], following],
        axis=-1,
    )
    cohorts, rows, first = [], [np.zeros((0, events.shape[-1]))], 0
    for season, size_class in np.argwhere(events.any(axis=(2, 3))):
        last = np.flatnonzero(events[season, size_class].any(axis=1))[-1]
        rows.append(events[season, size_class, season : last + 1])
        cohorts.append((season, size_class, first, len(rows[-1])))
        first += len(rows[-1])
    seen = np.concatenate(rows)
    if seen.sum() != recaptured.sum() + events[..., : recaptured.shape[-1] + 1].sum():
        raise ValueError("the m-array has an event before its release")
    return conform(MArray(np.reshape(cohorts, (-1, 4)), seen, marking["never"].values))


@scalar_kernel
def m_array_log_likelihood(
    data: MArray,
    survive: Cube,
    report: Cube,
    recapture: Matrix,
    d_survive: Cube,
    d_report: Cube,
    d_recapture: Matrix,
) -> float:
    """The log likelihood. Its derivatives are added to the three `d_` arrays."""
    seen_again = _seen_again(data, survive, report, recapture, d_survive, d_report, d_recapture)
    never = _never(data.never, survive, report, recapture, d_survive, d_report, d_recapture)
    return seen_again + never


@scalar_kernel
def _seen_again(
    data: MArray,
    survive: Cube,
    report: Cube,
    recapture: Matrix,
    d_survive: Cube,
    d_report: Cube,
    d_recapture: Matrix,
) -> float:
    (seasons, classes), real = recapture.shape, recapture.dtype
    seen = data.seen
    # Alive in each class and not seen since release.
    unseen = np.empty((seasons + 1, classes), real)
    alive = np.empty((seasons, classes), real)
    shot = np.empty((seasons, classes), real)
    d_unseen = np.empty((seasons + 1, classes), real)
    total = 0.0
    for cohort in range(len(data.cohorts)):
        release, lightest = data.cohorts[cohort, 0], data.cohorts[cohort, 1]
        shift, end = data.cohorts[cohort, 2] - release, release + data.cohorts[cohort, 3]
        for j in range(lightest, classes):
            unseen[release, j] = 1.0 if j == lightest else 0.0
            d_unseen[end, j] = 0.0
        for t in range(release, end):
            for j in range(lightest, classes):
                living = reported = 0.0
                for i in range(lightest, j + 1):
                    living += unseen[t, i] * survive[t, i, j]
                    reported += unseen[t, i] * report[t, i, j]
                alive[t, j], shot[t, j] = living, reported
                unseen[t + 1, j] = living * (1 - recapture[min(t + 1, seasons - 1), j])

        for t in range(end - 1, release - 1, -1):
            row, following = t + shift, min(t + 1, seasons - 1)
            d_any_class = 0.0
            if seen[row, classes] > 0:
                any_class = 0.0
                for j in range(lightest, classes):
                    any_class += shot[t, j]
                total += seen[row, classes] * math.log(any_class)
                d_any_class = seen[row, classes] / any_class
            for j in range(lightest):
                if seen[row, j] + seen[row, classes + 1 + j] > 0:
                    return -math.inf
            for j in range(lightest, classes):
                d_unseen[t, j] = 0.0
                caught = recapture[following, j]
                d_shot, d_alive = d_any_class, d_unseen[t + 1, j] * (1 - caught)
                d_recapture[following, j] -= d_unseen[t + 1, j] * alive[t, j]
                count = seen[row, j]
                if count > 0:
                    total += count * math.log(shot[t, j])
                    d_shot += count / shot[t, j]
                count = seen[row, classes + 1 + j]
                if count > 0:
                    total += count * math.log(alive[t, j] * caught)
                    d_alive += count / alive[t, j]
                    d_recapture[following, j] += count / caught
                for i in range(lightest, j + 1):
                    d_survive[t, i, j] += d_alive * unseen[t, i]
                    d_report[t, i, j] += d_shot * unseen[t, i]
                    d_unseen[t, i] += d_alive * survive[t, i, j] + d_shot * report[t, i, j]
    return total


@scalar_kernel
def _never(
    never: Matrix,
    survive: Cube,
    report: Cube,
    recapture: Matrix,
    d_survive: Cube,
    d_report: Cube,
    d_recapture: Matrix,
) -> float:
    (seasons, classes), real = recapture.shape, recapture.dtype
    lost = np.empty((seasons, classes), real)  # Never seen after the trapping of t.
    found = np.zeros((seasons + 1, classes), real)  # Seen at the trapping of t, or later.
    for t in range(seasons - 1, -1, -1):
        for i in range(classes):
            chance = 1.0
            for j in range(i, classes):
                chance -= report[t, i, j] + survive[t, i, j] * found[t + 1, j]
            lost[t, i] = chance
            found[t, i] = 1 - (1 - recapture[t, i]) * chance

    total = 0.0
    d_found = np.zeros((seasons + 1, classes), real)
    for t in range(seasons):
        for i in range(classes):
            d_recapture[t, i] += d_found[t, i] * lost[t, i]
            d_lost = -d_found[t, i] * (1 - recapture[t, i])
            if never[t, i] > 0:
                total += never[t, i] * math.log(max(lost[t, i], 0.0))
                d_lost += never[t, i] / lost[t, i]
            for j in range(i, classes):
                d_report[t, i, j] -= d_lost
                d_survive[t, i, j] -= d_lost * found[t + 1, j]
                d_found[t + 1, j] -= d_lost * survive[t, i, j]
    return total
