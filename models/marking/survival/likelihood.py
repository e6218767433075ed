"""The three models as one, on the multistate m-array likelihood.

In each season an animal dies and is perhaps reported, or survives and perhaps leaves the trapping
area for good. Without recoveries that is the Cormack-Jolly-Seber model, without recaptures Seber's,
and with both Burnham's. The kernel's classes are the ages, each split into present and gone.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from models.marking.likelihood import MArray, compress, m_array_log_likelihood
from models.marking.multistate.rates import Array
from models.marking.survival.records import Counts


class Rates(NamedTuple):
    """survival: (..., group, season, age). recapture, recovery: (..., group, season).
    fidelity: (...), the chance that a survivor stays where it can be caught.
    """

    survival: Array
    recapture: Array
    recovery: Array
    fidelity: Array


class Likelihood:
    def __init__(self, counts: Counts, emigration: bool) -> None:
        ages = counts.never.shape[1]
        self._places = 2 if emigration else 1
        self._present = np.arange(ages) * self._places
        self._older = np.minimum(np.arange(ages) + 1, ages - 1) * self._places
        self._groups = [self._with_states(Counts(*own)) for own in zip(*counts, strict=True)]

    def _with_states(self, counts: Counts) -> MArray:
        ages, seasons = counts.never.shape
        cohorts = (seasons, ages * self._places)
        recaptured, recovered = np.zeros((*cohorts, *cohorts)), np.zeros((*cohorts, seasons))
        never = np.zeros(cohorts)
        age, release, season = np.nonzero(counts.recaptured)
        reached = self._present[np.minimum(age + season - release, ages - 1)]
        cells = release, self._present[age], season, reached
        recaptured[cells] = counts.recaptured[age, release, season]
        recovered[:, self._present] = counts.recovered.transpose(1, 0, 2)
        never[:, self._present] = counts.never.T
        dimensions = ("release_season", "release_class", "season", "size_class")
        arrays = {
            "recaptured": (dimensions, recaptured),
            "recovered": (dimensions, 0 * recaptured),
            "recovered_unweighed": (dimensions[:3], recovered),
            "never": (dimensions[:2], never),
        }
        return compress(xr.Dataset(arrays))

    def __call__(self, rates: Rates) -> tuple[float, Rates]:
        """The log likelihood, and its derivative by each rate."""
        survival, fidelity = rates.survival, rates.fidelity
        present, older, emigration = self._present, self._older, self._places == 2
        states = len(present) * self._places
        survive, report, d_survive, d_report = np.zeros((4, *survival.shape[:2], states, states))
        recapture, d_recapture = np.zeros((2, *survival.shape[:2], states))
        reported = (1 - survival) * rates.recovery[..., None]
        survive[..., present, older] = survival * fidelity
        report[..., present, present] = reported
        recapture[..., present] = rates.recapture[..., None]
        if emigration:
            survive[..., present, older + 1] = survival * (1 - fidelity)
            survive[..., present + 1, older + 1] = survival
            report[..., present + 1, present + 1] = reported

        arrays = survive, report, recapture, d_survive, d_report, d_recapture
        value = sum(m_array_log_likelihood(*own) for own in zip(self._groups, *arrays, strict=True))

        d_stays, d_reported = d_survive[..., present, older], d_report[..., present, present]
        d_survival, d_fidelity = d_stays * fidelity, np.zeros(())
        if emigration:
            d_leaves = d_survive[..., present, older + 1]
            d_survival += d_leaves * (1 - fidelity) + d_survive[..., present + 1, older + 1]
            d_reported += d_report[..., present + 1, present + 1]
            d_fidelity += (survival * (d_stays - d_leaves)).sum()
        return value, Rates(
            d_survival - d_reported * rates.recovery[..., None],
            d_recapture[..., present].sum(axis=-1),
            (d_reported * (1 - survival)).sum(axis=-1),
            d_fidelity,
        )


def cell_chances(rates: Rates) -> Counts:
    """The chance of each cell for one release, in plain NumPy. It takes complex rates too."""
    *leading, seasons, ages = rates.survival.shape
    releases, fidelity = np.arange(seasons), rates.fidelity[..., None, None, None]
    present = gone = np.zeros((*leading, ages, seasons), rates.survival.dtype)
    recaptured, recovered = [], []
    for season in range(seasons):
        age = (np.arange(ages)[:, None] + season - releases).clip(0, ages - 1)
        survival = rates.survival[..., season, :][..., age]
        recaptured.append(present * rates.recapture[..., season, None, None])
        present = present - recaptured[-1] + (releases == season)
        dying = (present + gone) * (1 - survival)
        recovered.append(dying * rates.recovery[..., season, None, None])
        present, gone = present * survival * fidelity, (gone + present * (1 - fidelity)) * survival
    caught, shot = np.stack(recaptured, axis=-1), np.stack(recovered, axis=-1)
    return Counts(caught, shot, 1 - (caught + shot).sum(axis=-1))
