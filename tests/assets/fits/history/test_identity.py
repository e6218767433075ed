from dataclasses import replace

import pytest

from assets.analyses.shared.remarks import Remark, naming
from assets.fits.history.identity import Target, fit_id
from assets.fits.history.store import FitStore
from assets.store.study import Study

LOST = Remark("lost_bag", "About 18 kills are missing.", [18], doubt=True)


def id_with(*remarks):
    return fit_id(Target("stock", "north", 2020), 1, "hash", {"seed": 1}, {}, remarks)


def test_the_wording_and_the_order_of_remarks_are_no_part_of_an_id():
    (other,) = naming("no_area", "No area: {}.", "ab")
    assert id_with(LOST, other) == id_with(other, replace(LOST, text="18 kills are lost."))


@pytest.mark.parametrize("change", [{"kind": "other"}, {"facts": [19]}, {"doubt": False}])
def test_what_a_remark_says_is_part_of_it(change):
    assert len({id_with(), id_with(LOST), id_with(replace(LOST, **change))}) == 3


def test_no_option_of_any_model_holds_a_sentence(demo_study):
    fits = FitStore(Study(demo_study)).all()
    assert any(fit.remarks for fit in fits)
    assert [fit.record.model for fit in fits if ". " in str(fit.options) + " "] == []
    for fit in fits:
        assert {remark.text for remark in fit.remarks} <= set(fit.record.caveats)
