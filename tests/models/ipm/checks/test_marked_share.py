"""A drift in reporting, told from a change in the trapping, on simulated tallies."""

import numpy as np
import pytest
import xarray as xr

from models.ipm.checks.marked_share import find_drift

SEASONS = 16
HALVES = np.interp(np.arange(SEASONS), [7, 15], [1, 0.5])


def finding(seed, animals=4000, trapping=1.0, unmarked=1.0, tags=1.0, survival=0.25):
    """Half are shot. Of those marked, `survival` live on to the next trapping."""
    generator, carried, rows = np.random.default_rng(seed), 0, []
    for effort, reported, handed_in in np.broadcast(trapping, unmarked, tags + np.zeros(SEASONS)):
        marked = generator.binomial(animals - carried, 0.08 * effort)
        recaptured, at_large = generator.binomial(carried, 0.3 * effort), carried + marked
        shot = generator.binomial(at_large, 0.5)
        others = generator.binomial(animals - at_large, 0.5 * reported)
        rows.append([shot + others, generator.binomial(shot, handed_in), marked, recaptured])
        carried = generator.binomial(at_large, survival)
    tallies = xr.DataArray(
        np.array(rows, dtype=float),
        {"season": np.arange(SEASONS), "tally": ["bag", "recovered", "marked", "recaptured"]},
    )
    return find_drift(tallies, survival)


@pytest.mark.parametrize(("change", "of_tags"), [("unmarked", False), ("tags", True)])
def test_a_halving_is_found_with_its_side_its_size_and_its_time(change, of_tags):
    found = [finding(seed, **{change: HALVES}) for seed in range(8)]
    assert all(each.is_likely and each.drift.of_tags == of_tags for each in found)
    left = np.mean([np.exp(-each.drift.size[0] * each.drift.shape) for each in found], axis=0)
    # A tenth of the bag is marked, and is always reported.
    assert left == pytest.approx(HALVES if of_tags else 0.1 + 0.9 * HALVES, abs=0.1)


@pytest.mark.parametrize("survival", [0.25, 0.5])
def test_marks_that_build_up_under_steady_trapping_are_no_drift(survival):
    assert not any(finding(seed, survival=survival).is_likely for seed in range(8))


def test_more_trapping_is_far_less_like_a_drift_than_the_same_rise_without_it():
    trapped, unreported = (
        np.median([finding(seed, **change).chance for seed in range(8)])
        for change in ({"trapping": 1 / HALVES}, {"unmarked": HALVES})
    )
    assert trapped < 0.25 < 0.8 < unreported


def test_a_few_marks_tell_nothing():
    assert finding(0, animals=15) is None
