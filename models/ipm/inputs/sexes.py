"""How the males are kept beside the females, in a fit's data and in its draws.

A variable of the males has the females' name after `male_`. So whatever is written for one sex
serves for both, through `by_sex`.
"""

import xarray as xr

MALE = "male_"
WORDS = {"F": "females", "M": "males"}


def has_males(arrays: xr.Dataset) -> bool:
    return any(str(name).startswith(MALE) for name in arrays.data_vars)


def by_sex(arrays: xr.Dataset) -> dict[str, xr.Dataset]:
    """The males' view keeps what they have not of their own, such as their mothers' litters."""
    own = [str(name) for name in arrays.data_vars if str(name).startswith(MALE)]
    if not own:
        return {"F": arrays}
    females = arrays.drop_vars(own)
    return {"F": females, "M": females.assign({n.removeprefix(MALE): arrays[n] for n in own})}


def as_males(arrays: xr.Dataset) -> xr.Dataset:
    return arrays.rename({name: f"{MALE}{name}" for name in arrays.data_vars})


def whole(draws: xr.Dataset, name: str) -> xr.DataArray:
    """A number of animals, summed over the sexes that the fit has."""
    return draws[name] + draws[MALE + name] if MALE + name in draws else draws[name]


def animals(arrays: xr.Dataset) -> str:
    return "animals" if has_males(arrays) else "females"
