import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from assets.fits.history import netcdf
from assets.fits.history.identity import Target, fit_id, hash_data

LABELS = st.lists(st.text(st.characters(exclude_categories=("C",))), unique=True, max_size=4)


def arrays(units=("007", "7", "Forêt")):
    count = len(units)
    return xr.Dataset(
        {
            "bag": (("unit", "season"), np.arange(count * 2).reshape(count, 2), {"of": None}),
            "area": ("unit", np.resize([1.5, np.nan, 0.0], count), {"units": "days"}),
            "open": ("unit", np.arange(count) > 0),
            "kind": ("unit", np.array(units, dtype=object)),
            "scale": 2.0,
        },
        {"unit": np.array(units, dtype=object), "season": [2011, 2012]},
        {"fixed": True, "classes": ["only"], "limits": {"a": 1}, "name": "NA"},
    )


@given(LABELS)
def test_arrays_come_back_from_netcdf_as_they_were(tmp_path_factory, units):
    path = tmp_path_factory.mktemp("arrays") / "data.nc"
    original = arrays(units)
    path.write_bytes(netcdf.to_bytes(original))
    assert original.attrs["fixed"] is True
    stored = netcdf.read(path)
    assert stored["unit"].values.tolist() == units
    assert stored["open"].dtype == bool
    assert stored.attrs == original.attrs
    assert hash_data(stored) == hash_data(original)


def test_the_hash_ignores_how_numbers_are_held():
    other = arrays()[["scale", "kind", "open", "area", "bag"]]
    other["bag"].values = np.asfortranarray(other["bag"].values.astype(np.int32))
    other["area"].values = np.array([1.5, -np.nan, -0.0], dtype=np.float32)
    assert hash_data(other) == hash_data(arrays())


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.assign(scale=2.0000001),
        lambda data: data.assign_coords(unit=["07", "7", "Forêt"]),
        lambda data: data.assign_coords(season=[2012, 2013]),
        lambda data: data.assign_attrs(fixed=False),
        lambda data: data.rename(bag="shot"),
        lambda data: data.transpose(),
    ],
)
def test_the_hash_follows_values_labels_and_attributes(change):
    assert hash_data(change(arrays())) != hash_data(arrays())


def test_each_part_of_a_fit_changes_its_id():
    parts = (Target("ipm", "a", 2012), 1, "data", {"seed": 1}, {"parent": ["x"]})
    others = [
        (0, Target("other", "a", 2012)),
        (0, Target("ipm", "b", 2012)),
        (0, Target("ipm", "a", 2013)),
        *enumerate((2, "more data", {"seed": 2}, {"parent": ["y"]}), start=1),
    ]
    names = {fit_id(*parts[:at], other, *parts[at + 1 :]) for at, other in others}
    assert len(names - {fit_id(*parts)}) == len(others)
