"""What one sex's m-array can support. It imports no compiled code, so `prepare` may ask."""

import xarray as xr

from models.marking.multistate.rates import Array, releases
from models.result import NotEnoughData

FEWEST_SEASONS = 3
FEWEST_RELEASES = 30
FEWEST_RECOVERIES = 10
SEXES = {"F": "Females", "M": "Males"}


def require_data(marking: xr.Dataset) -> None:
    released = releases(marking)
    if not released.any():
        raise NotEnoughData("none was marked and given a class.")
    recoveries = marking["recovered"].sum() + marking["recovered_unweighed"].sum()
    needs = {
        "releases": (released.sum(), FEWEST_RELEASES),
        "marked animals reported shot": (recoveries, FEWEST_RECOVERIES),
        "seasons from the first release": (
            len(released) - released.any(axis=1).argmax(),
            FEWEST_SEASONS,
        ),
    }
    for what, (count, fewest) in needs.items():
        if count < fewest:
            raise NotEnoughData(f"it needs {fewest} or more {what}, and has {int(count)}.")


def moves(marking: xr.Dataset) -> Array:
    """(class at release, class when next seen): the animals whose class is known both times."""
    return (marking["recaptured"].values + marking["recovered"].values).sum(axis=(0, 2))


def without_empty_classes(marking: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """The records as if only the classes that were seen existed, and the names of the others.

    The search would use an empty class as a hiding place for animals that are hard to catch.
    """
    seen = releases(marking).any(axis=0) | moves(marking).any(axis=0)
    empty = marking["size_class"].values[~seen].tolist()
    return marking.isel(release_class=seen, size_class=seen), empty
