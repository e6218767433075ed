"""Simulated regions whose numbers are known, also in ways that the stock model does not assume."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from models.stock.dynamics import grown, moved


@dataclass(frozen=True)
class World:
    """SDs are of logarithms.

    log_growth: the region's; None draws it from the wild boar's prior.
    growth_sd, catchability_sd: from season to season, as (a unit's own, the region's).
    catchability_trend: the yearly change of log catchability.
    effort_response: effort goes as density to this power, which keeps numbers within bounds.
    crowding: how far log growth falls for each rise of one in the log of the survivors.
    movement: the share of the survivors that settle anew, evenly over the region's ground.
    imbalance: the SD of the factor by which a unit's usual hazard misses its growth.
    die_off: the share of the animals that die just before the hunt of one season.
    die_off_season: its position, from the end of the data if it is negative.
    die_off_units: how many of the units it strikes, counted from the first; None is all.
    """

    units: int = 8
    seasons: int = 12
    density: float = 8.0
    log_growth: float | None = None
    between_units: float = 0.1
    growth_sd: tuple[float, float] = (0.09, 0.12)
    catchability_sd: tuple[float, float] = (0.09, 0.06)
    catchability_trend: float = 0.0
    effort_response: float = 0.2
    crowding: float = 0.0
    movement: float = 0.0
    imbalance: float = 0.08
    die_off: float = 0.0
    die_off_season: int = -1
    die_off_units: int | None = None


@dataclass(frozen=True)
class Simulated:
    """data: for `models.stock.fit.fit`. abundance: (unit, season), to one season past the data.
    catchability: the hazard of one unit of effort on each km². usual: the numbers before a hunt
    at which crowding neither slows nor speeds growth.
    """

    data: xr.Dataset
    abundance: NDArray[np.float64]
    log_growth: NDArray[np.float64]
    catchability: NDArray[np.float64]
    usual: NDArray[np.float64]


def simulate(world: World, generator: np.random.Generator) -> Simulated:
    """Whole animals are born, die, move and are shot by chance."""
    units = world.units
    area = np.asarray(generator.lognormal(np.log(90), 0.6, units))
    region = generator.normal(0.64, 0.15) if world.log_growth is None else world.log_growth
    log_growth = np.maximum(generator.normal(region, world.between_units, units), 0.05)
    usual_hazard = log_growth * generator.lognormal(0, world.imbalance, units)
    catchability = generator.lognormal(np.log(0.007), 0.15, units)
    usual = world.density * area * generator.lognormal(0, 0.3, units)
    numbers = [1 + generator.poisson(usual)]
    efforts, bags = [], []

    def yearly(sds: tuple[float, float]) -> NDArray[np.float64]:
        return np.asarray(generator.normal(0, sds[0], units) + generator.normal(0, sds[1]))

    for season in range(world.seasons):
        if world.die_off and season == world.die_off_season % world.seasons:
            struck = slice(world.die_off_units)
            numbers[-1][struck] = generator.binomial(numbers[-1][struck], 1 - world.die_off)
        keenness = ((numbers[-1] + 1) / usual) ** world.effort_response
        efforts.append(usual_hazard * area / catchability * keenness * np.exp(yearly((0.1, 0.05))))
        drift = world.catchability_trend * (season - world.seasons / 2)
        hazard = catchability * efforts[-1] / area * np.exp(yearly(world.catchability_sd) + drift)
        bags.append(generator.binomial(numbers[-1], -np.expm1(-hazard)))
        survivors = moved(numbers[-1] - bags[-1], world.movement, area, generator)
        crowding = world.crowding * (np.log((survivors + 1) / usual) + log_growth)
        growth = np.exp(log_growth + yearly(world.growth_sd) - crowding)
        numbers.append(grown(survivors, growth, generator))

    cells, bag = ("unit", "season"), np.transpose(bags).astype(float)
    data = xr.Dataset(
        {
            "bag": (cells, bag),
            "area_km2": (cells, np.tile(area[:, None], world.seasons)),
            "effort": (("effort_kind", *cells), np.transpose(efforts)[None]),
            "counted": (("effort_kind", *cells), bag[None].copy()),
        },
        {
            "unit": [f"unit{index:02}" for index in range(units)],
            "season": 2000 + np.arange(world.seasons),
            "effort_kind": ["efforts"],
        },
    )
    return Simulated(data, np.transpose(numbers).astype(float), log_growth, catchability, usual)
