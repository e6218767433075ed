"""A region's hunting days, simulated from the catch-effort model."""

import numpy as np
import polars as pl


def simulate_bags(days: pl.DataFrame, dispersion: float, seed: int) -> pl.DataFrame:
    """Add each day's `bag` to unit-days that are in the order of time within each unit and season.

    days has unit, season, hunters, catchability, and abundance: the animals before the first day.
    The day's pressure is beta around 1 − exp(−catchability · hunters), and the bag binomial.
    """
    generator = np.random.default_rng(seed)
    mean = -np.expm1(-(days["catchability"] * days["hunters"]).to_numpy())
    pressure = generator.beta(mean * dispersion, (1 - mean) * dispersion)
    population, order = (
        days.select(
            population=pl.struct("unit", "season").rank("dense") - 1,
            order=pl.int_range(pl.len()).over("unit", "season"),
        )
        .to_numpy()
        .T
    )
    left = np.zeros(population.max() + 1, dtype=np.int64)
    left[population] = days["abundance"].to_numpy()
    bag = np.zeros(len(days), dtype=np.int64)
    for day in range(order.max() + 1):
        rows = np.flatnonzero(order == day)
        bag[rows] = generator.binomial(left[population[rows]], pressure[rows])
        left[population[rows]] -= bag[rows]
    return days.with_columns(bag=bag)
