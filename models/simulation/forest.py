"""A hunted population of both sexes, simulated animal by animal.

Each season runs: births, trapping, growth, natural deaths, hunting. So a capture shows the class
before growth and a carcass the class after it. Ages move up at the births instead. The dates follow
the wild boar's calendar.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
import xarray as xr
from numpy.typing import NDArray

from models.simulation.rates import MAST_LEVELS, SEXES, Array, Rates, draw_seasons, typical_rates

Animals = NDArray[np.void]

_MOST_ANIMALS = 2_000_000
_OPENED = 0.5  # The share of the female carcasses.
# The field work as the population model assumes it. trapping and unmarked_reporting are factors of
# the usual chances, and the others are shares.
_UNTROUBLED = {
    "trapping": 1.0,
    "found_dead": 0.0,
    "tag_loss": 0.0,
    "unmarked_reporting": 1.0,
    "tags_handed_in": 1.0,
}
_REPRODUCTIVE = ("oestrus", "ovulated", "pregnant")
# `filled` is how far through its class's range of masses an animal is; tag 0 is no tag.
_ANIMAL = np.dtype(
    [("sex", int), ("size", int), ("filled", float), ("tag", int), ("step", int), ("found", bool)]
)


@dataclass(frozen=True)
class Forest:
    """The field records, with each row's true `season` and `size_class` added, and the truth.

    truth has march_abundance, october_abundance, harvested (all shot) and reported by season,
    sex and size_class, and each season's rates under the names that `Rates` gives them.
    `limits_kg` is (sex, class - 1): the limits that put each mass in its class.
    """

    trapping: pl.DataFrame
    necropsy: pl.DataFrame
    mast: pl.DataFrame
    truth: xr.Dataset
    rates: Rates
    limits_kg: Array


def simulate_forest(
    seed: int,
    rates: Rates | None = None,
    *,
    seasons: int = 16,
    females: int = 250,
    first_season: int = 2000,
    unit: str = "forest",
    unweighed: float = 0.0,
    troubles: Callable[[xr.Dataset], xr.Dataset] | None = None,
) -> Forest:
    """Simulate from about `females` females in the first March; the default is `typical_rates()`.

    `unweighed` is the share of carcasses with no mass. `troubles` changes each season's rates, and
    the variables of `_UNTROUBLED`, in ways that the population model does not assume.
    """
    rates = rates or typical_rates()
    generator = np.random.default_rng(seed)
    years = np.arange(first_season, first_season + seasons + 1)
    # The last season's necropsies show the breeding of one season more.
    yearly = draw_seasons(rates, seasons + 1, generator).assign_coords(season=years)
    yearly = yearly.assign(
        {name: ("season", np.full(len(years), usual)) for name, usual in _UNTROUBLED.items()}
    )
    if troubles:
        yearly = troubles(yearly)
    marking = rates.marking_probability * yearly["trapping"].values[:, None, None]
    captures, carcasses, states = _live(
        yearly, marking, rates.stable_numbers(females), rates, generator
    )

    names = _class_names(rates.classes, rates.by_age)
    limits = _limits_kg(rates.classes)
    trapping = _rows(captures, unit, first_season, names, limits).with_columns(
        date=_dates(captures["step"] + first_season, "04-01", 183, generator)
    )
    necropsy = _rows(carcasses, unit, first_season, names, limits).with_columns(
        *_open(carcasses, yearly, generator),
        date=_dates(carcasses["step"] + first_season, "10-01", 151, generator),
        mass_kg=pl.when(pl.Series(generator.random(len(carcasses)) >= unweighed)).then("mass_kg"),
        cause=pl.Series(np.where(carcasses["found"], "other", "shot"), dtype=pl.String),
    )
    mast = pl.DataFrame(
        {"season": years - 1, "mast": np.take(MAST_LEVELS, yearly["previous_mast"].values)}
    )
    truth = yearly.isel(season=slice(seasons)).assign(states)
    return Forest(
        trapping=trapping.sort("date", maintain_order=True),
        necropsy=necropsy.sort("date", maintain_order=True),
        mast=mast.select(pl.lit(unit).alias("unit"), pl.col("season").cast(pl.Int32), "mast"),
        truth=truth.assign_coords(sex=list(SEXES), size_class=names, to_class=names),
        rates=rates,
        limits_kg=limits,
    )


def _live(
    yearly: xr.Dataset,
    marking: Array,
    first: NDArray[np.int64],
    rates: Rates,
    generator: np.random.Generator,
) -> tuple[Animals, Animals, xr.Dataset]:
    """Run all seasons but the last: the captures, the reported carcasses and the true numbers."""

    def count(animals: Animals) -> NDArray[np.int64]:
        cells = np.ravel_multi_index((animals["sex"], animals["size"]), first.shape)
        return np.bincount(cells, minlength=first.size).reshape(first.shape)

    def befalls(animals: Animals, chance: Array) -> NDArray[np.bool_]:
        return generator.random(len(animals)) < chance[animals["sex"], animals["size"]]

    arrays = {name: variable.values for name, variable in yearly.items()}
    animals, tags = _new_animals(first, generator), 0
    captures, carcasses, numbers = [], [], []
    for step in range(yearly.sizes["season"] - 1):
        rate = {name: values[step] for name, values in arrays.items()}
        march = count(animals)
        if march.sum() > _MOST_ANIMALS:
            raise ValueError(f"The simulated population has passed {_MOST_ANIMALS:,} animals.")

        litters = march[0] @ (rate["breeding_probability"] * rate["litter_size"])
        born = generator.poisson(litters * np.array([1 - rates.sons, rates.sons]))
        if rates.by_age:
            animals["size"] = np.minimum(animals["size"] + 1, rates.classes - 1)
        young = generator.binomial(born, rate["postnatal_survival"])
        animals = np.concatenate([animals, _new_animals(young[:, None], generator)])
        animals["step"] = step

        marked = animals["tag"] > 0
        caught = np.where(
            marked, befalls(animals, rate["recapture_probability"]), befalls(animals, marking[step])
        )
        fresh = np.flatnonzero(caught & ~marked)
        animals["tag"][fresh] = tags + 1 + np.arange(len(fresh))
        tags += len(fresh)
        captures.append(animals[caught])

        if not rates.by_age:
            _grow(animals, rate["growth"], generator)
        died = befalls(animals, rate["natural_mortality"])
        dead, animals = animals[died], animals[~died]
        if rate["found_dead"]:
            dead["found"] = True
            carcasses.append(dead[generator.random(len(dead)) < rate["found_dead"]])
        if rate["tag_loss"]:
            animals["tag"][generator.random(len(animals)) < rate["tag_loss"]] = 0
        october = count(animals)

        hit = befalls(animals, rate["hunting_mortality"])
        shot, animals = animals[hit], animals[~hit]
        if rate["tags_handed_in"] < 1:
            shot["tag"][generator.random(len(shot)) > rate["tags_handed_in"]] = 0
        reporting = np.where(shot["tag"] > 0, 1, rate["unmarked_reporting"])
        reported = generator.random(len(shot)) < reporting * rate["reporting_probability"]
        carcasses.append(shot[reported])
        numbers.append([march, october, count(shot), count(carcasses[-1])])

    states = xr.DataArray(
        numbers,
        dims=("season", "state", "sex", "size_class"),
        coords={"state": ["march_abundance", "october_abundance", "harvested", "reported"]},
    )
    return np.concatenate(captures), np.concatenate(carcasses), states.to_dataset("state")


def _new_animals(numbers: NDArray[np.int64], generator: np.random.Generator) -> Animals:
    """Unmarked animals, so many of each (sex, class)."""
    cells = np.repeat(np.arange(numbers.size), numbers.ravel())
    animals = np.zeros(len(cells), _ANIMAL)
    animals["sex"], animals["size"] = np.unravel_index(cells, numbers.shape)
    animals["filled"] = generator.uniform(0, 0.7, len(cells))
    return animals


def _grow(animals: Animals, growth: Array, generator: np.random.Generator) -> None:
    thresholds = growth.cumsum(axis=-1)[animals["sex"], animals["size"], :-1]
    size = (generator.random((len(animals), 1)) >= thresholds).sum(axis=1)
    start = np.where(size == animals["size"], animals["filled"], 0)
    animals["filled"] = start + (1 - start) * generator.uniform(0, 0.7, len(animals))
    animals["size"] = size


def _open(
    carcasses: Animals, yearly: xr.Dataset, generator: np.random.Generator
) -> list[pl.Series]:
    """What the opened females show: the next March's breeding, at the class they were shot in."""
    total, cells = len(carcasses), (carcasses["step"] + 1, carcasses["size"])
    opened = (carcasses["sex"] == 0) & (generator.random(total) < _OPENED) & ~carcasses["found"]
    breeds = generator.random(total) < yearly["breeding_probability"].values[cells]
    status = np.where(breeds, generator.choice(_REPRODUCTIVE, total), "inactive")
    # One plus a Poisson count keeps the mean, and leaves no pregnant female without a fetus.
    fetuses = 1 + generator.poisson((yearly["litter_size"].values[cells] - 1).clip(min=0))
    uncounted = np.flatnonzero(~opened | (status != "pregnant"))
    return [
        pl.Series("reproductive_status", status, pl.String).scatter(np.flatnonzero(~opened), None),
        pl.Series("fetuses", fetuses, pl.Int32).scatter(uncounted, None),
    ]


def _rows(
    animals: Animals, unit: str, first_season: int, names: list[str], limits_kg: Array
) -> pl.DataFrame:
    edges = np.hstack([0.3 * limits_kg[:, :1], limits_kg, 1.6 * limits_kg[:, -1:]])
    # The margins keep a rounded mass off the limits.
    low = edges[animals["sex"], animals["size"]] + 0.1
    high = edges[animals["sex"], animals["size"] + 1] - 0.1
    number = pl.lit(pl.Series(animals["tag"].copy()))
    return pl.DataFrame(
        {
            "unit": pl.Series([unit] * len(animals), dtype=pl.String),
            "season": pl.Series(animals["step"] + first_season, dtype=pl.Int32),
            "sex": pl.Series(SEXES).gather(animals["sex"].copy()),
            "size_class": pl.Series(names).gather(animals["size"].copy()),
            "mass_kg": np.round(low + animals["filled"] * (high - low), 1),
        }
    ).with_columns(tag=pl.when(number > 0).then(f"{unit}-" + number.cast(pl.String).str.zfill(4)))


def _dates(
    years: NDArray[np.int64], first_day: str, days: int, generator: np.random.Generator
) -> pl.Series:
    starts = np.char.add(years.astype(str), f"-{first_day}").astype("datetime64[D]")
    return pl.Series(starts + generator.integers(days, size=len(years)), dtype=pl.Date)


def _class_names(classes: int, by_age: bool) -> list[str]:
    if by_age:
        return [*map(str, range(classes - 1)), f"{classes - 1}+"]
    usual = {2: ["small", "large"], 3: ["small", "medium", "large"]}
    return usual.get(classes, [f"class{rank}" for rank in range(1, classes + 1)])


def _limits_kg(classes: int) -> Array:
    return np.linspace([30, 45], [50, 75], classes - 1).T.round(1)
