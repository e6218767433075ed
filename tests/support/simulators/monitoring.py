"""Further records of a simulated forest, each as the rows of its source."""

import numpy as np
import polars as pl

from models.simulation.forest import Forest
from models.simulation.rates import SEXES

Generator = np.random.Generator


def collars(
    forest: Forest, each_sex: int, generator: Generator, classed: bool = True
) -> pl.DataFrame:
    """So many of the animals alive at each season's start, with the fates that its rates give."""
    truth, rows = forest.truth, []
    names = truth["size_class"].values.tolist()
    for season in truth["season"].values.tolist():
        for sex in SEXES:
            own = truth.sel(season=season, sex=sex)
            march = own["march_abundance"].values + 0.5
            for start in generator.choice(len(names), each_sex, p=march / march.sum()):
                reached = generator.choice(len(names), p=own["growth"].values[start])
                died = generator.random() < own["natural_mortality"].values[reached]
                shot = not died and generator.random() < own["hunting_mortality"].values[reached]
                size_class = names[reached if forest.rates.by_age else start] if classed else None
                rows.append(
                    (season, sex, size_class, int(shot), int(died), int(not (shot or died)))
                )
    columns = {"season": pl.Int32, "sex": pl.String, "size_class": pl.String}
    fates = dict.fromkeys(("shot", "died", "survived"), pl.Int32)
    animals = pl.DataFrame(rows, {**columns, **fates}, orient="row")
    return _of_unit(forest, animals.group_by(*columns, maintain_order=True).sum())


def surveys(forest: Forest, cv: float, every: int, generator: Generator) -> pl.DataFrame:
    """Unbiased counts of both sexes, by turns before and after the hunt."""
    truth = forest.truth.sum(["sex", "size_class"]).isel(season=slice(1, None, every))
    after = np.arange(truth.sizes["season"]) % 2 == 1
    true = (truth["october_abundance"] - after * truth["harvested"]).values
    rows = {
        "season": truth["season"].values,
        "abundance": (true * _error(cv, len(true), generator)).round(),
        "cv": cv,
        "timing": np.where(after, "after_hunt", "before_hunt"),
    }
    return _of_unit(forest, pl.DataFrame(rows))


def indices(forest: Forest, share: float, cv: float, generator: Generator) -> pl.DataFrame:
    true = forest.truth["october_abundance"].sum(["sex", "size_class"])
    counts = generator.poisson(share * true.values * _error(cv, len(true), generator))
    rows = {"season": true["season"].values, "index": "road kills", "value": counts}
    return _of_unit(forest, pl.DataFrame(rows))


def efforts(forest: Forest, cv: float, generator: Generator) -> pl.DataFrame:
    """In proportion to the females' hunting hazard, but for an error."""
    hunting = forest.truth["hunting_mortality"].isel(sex=0, size_class=-1)
    effort = -1000 * np.log1p(-hunting.values) * _error(cv, len(hunting), generator)
    rows = {"season": hunting["season"].values, "effort": effort.round(1)}
    return _of_unit(forest, pl.DataFrame(rows))


def reporting(forest: Forest, checked: int, generator: Generator) -> pl.DataFrame:
    true = forest.truth["reporting_probability"]
    reported = generator.binomial(checked, true.values)
    rows = {"season": true["season"].values, "checked": checked, "reported": reported}
    return _of_unit(forest, pl.DataFrame(rows))


def totals_and_samples(
    forest: Forest, share: float, generator: Generator
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of harvest_counts, antlerless and antlered, and those of the share that was aged."""
    youngest = pl.col("size_class") == forest.truth["size_class"].values[0]
    bag = forest.necropsy.with_columns(sex=pl.when(youngest).then(pl.lit("F")).otherwise("sex"))
    aged = forest.necropsy.filter(pl.Series(generator.random(bag.height) < share))
    cell = ["unit", "season", "sex"]
    totals, samples = (
        bag.group_by(cell).len("count"),
        aged.group_by(*cell, "size_class").len("count"),
    )
    return totals.sort(cell), samples.sort(*cell, "size_class")


def _error(cv: float, size: int, generator: Generator) -> np.ndarray:
    variance = np.log1p(cv**2)
    return generator.lognormal(-variance / 2, variance**0.5, size)


def _of_unit(forest: Forest, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select(pl.lit(forest.mast["unit"][0]).alias("unit"), pl.all())
