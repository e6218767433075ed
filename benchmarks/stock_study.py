"""Bias and interval coverage of stock: `python -m benchmarks.stock_study`.

Each simulated region has 8 units of unequal size and 12 seasons, unless its case says otherwise.
"""

import argparse
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import polars as pl
import xarray as xr

from benchmarks.markdown import print_table
from models.engine.priors import POSITIVE, Prior
from models.stock.assumptions import Assumptions
from models.stock.fit import fit
from tests.support.simulators.stock import Simulated, World, simulate

Recording = Callable[[Simulated, np.random.Generator], xr.Dataset]
_CELLS = ("unit", "season")


def as_simulated(truth: Simulated, generator: np.random.Generator) -> xr.Dataset:
    return truth.data


def with_gaps(truth: Simulated, generator: np.random.Generator) -> xr.Dataset:
    """A fifth of the seasons are lost. One unit starts halfway, and one in the last season."""
    kept = generator.random(truth.data["bag"].shape) > 0.2
    kept[0, : kept.shape[1] // 2], kept[1] = False, False
    kept[:2, -1] = True
    names = ("bag", "effort", "counted")
    return truth.data.assign(
        {n: truth.data[n].where(xr.DataArray(kept, dims=_CELLS)) for n in names}
    )


def with_bags_alone(truth: Simulated, generator: np.random.Generator) -> xr.Dataset:
    """Half of the units record no effort."""
    kept = xr.DataArray(np.arange(truth.data.sizes["unit"]) % 2 == 0, dims="unit")
    return truth.data.assign({name: truth.data[name].where(kept) for name in ("effort", "counted")})


def with_road_kills(truth: Simulated, generator: np.random.Generator) -> xr.Dataset:
    """No effort, but a count of about one animal in twenty."""
    numbers = truth.abundance[:, :-1]
    share = 0.05 * generator.lognormal(0, 0.15, numbers.shape)
    share *= generator.lognormal(0, 0.08, numbers.shape[1])
    counts = generator.poisson(numbers * share)[None].astype(float)
    index = xr.DataArray(counts, {"index_name": ["road kills"]}, ("index_name", *_CELLS))
    return truth.data.drop_dims("effort_kind").assign(index_value=index, index_cv=index * np.nan)


def with_surveys(truth: Simulated, generator: np.random.Generator, every: int = 3) -> xr.Dataset:
    """One unit in three is counted in three seasons, with a CV of 0.15."""
    numbers, variance = truth.abundance[:, :-1], np.log1p(0.15**2)
    counts = np.full(numbers.shape, np.nan)
    error = generator.lognormal(-variance / 2, variance**0.5, numbers.shape)
    counts[::every, 2::4] = (numbers * error)[::every, 2::4]
    survey = xr.DataArray(counts[None], {"timing": ["before_hunt"]}, ("timing", *_CELLS))
    return truth.data.assign(survey=survey, survey_se=0.15 * survey)


def with_surveys_alone(truth: Simulated, generator: np.random.Generator) -> xr.Dataset:
    return with_surveys(truth, generator, every=1).drop_dims("effort_kind")


@dataclass(frozen=True)
class Case:
    title: str
    world: World = field(default_factory=World)
    recording: Recording = as_simulated
    assumptions: Assumptions = field(default_factory=Assumptions)


_MAIN = ("prior", "slow", "fast", "movement")
_SLOW, _FAST = float(np.log(1.25)), float(np.log(2.9))
CASES = {
    "prior": Case("Growth drawn from its prior"),
    "slow": Case("Growth 1.25, below its prior", World(log_growth=_SLOW, between_units=0.04)),
    "fast": Case("Growth 2.9, above its prior", World(log_growth=_FAST)),
    "movement": Case("A fifth of the survivors move", World(movement=0.2, imbalance=0.25)),
    "crowding": Case("Growth falls with density", World(crowding=0.5)),
    "steady effort": Case("Effort ignores numbers", World(effort_response=0)),
    "keen": Case("Effort follows numbers closely", World(effort_response=0.5)),
    "gear": Case("Catchability rises 4% a year", World(catchability_trend=0.04)),
    "one unit": Case("One unit", World(units=1)),
    "short": Case("Four seasons", World(seasons=4)),
    "small": Case("Bags of about five", World(density=0.12)),
    "gaps": Case("Lost seasons and late units", recording=with_gaps),
    "bags": Case("Half of the units have no effort", recording=with_bags_alone),
    "index": Case("Road kills in place of effort", recording=with_road_kills),
    "surveys": Case("Surveys in three units", recording=with_surveys),
    "surveys alone": Case("Surveys in place of effort", recording=with_surveys_alone),
    "slow surveys": Case(
        "Growth 1.25, and surveys in three units",
        World(log_growth=_SLOW, between_units=0.04),
        with_surveys,
    ),
    "slow stated": Case(
        "Growth 1.25, with a prior to match",
        World(log_growth=_SLOW, between_units=0.04),
        assumptions=Assumptions(Prior("log_normal", (_SLOW, 0.05), POSITIVE)),
    ),
}


def score(truth: Simulated, draws: xr.Dataset) -> pl.DataFrame:
    """A row for each estimate: its error, its width, and whether its interval holds the truth."""
    numbers = truth.abundance
    total = numbers.sum(axis=0)[:-1]
    centred = np.arange(len(total)) - (len(total) - 1) / 2
    region = draws["region_abundance"][..., :-1]
    steady = (numbers[:, -1] * -np.expm1(-truth.log_growth)).sum()
    pairs = {
        "numbers": (draws["abundance"].values[..., :-1], numbers[:, :-1]),
        "next season": (draws["abundance"].values[..., -1], numbers[:, -1]),
        "steady bag": (draws["region_steady_bag"].values, steady),
        "trend": (
            np.exp(np.log(region.values) @ centred / (centred @ centred)),
            np.exp(np.log(np.maximum(total, 0.5)) @ centred / (centred @ centred)),
        ),
    }
    frames = []
    for name, (values, true) in pairs.items():
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], axis=(0, 1))
        true = np.maximum(true, 0.5)
        columns = {
            "error": median / true - 1,
            "width": upper / lower,
            "held": (lower <= true) & (true <= upper),
        }
        rows = pl.DataFrame({key: np.ravel(column) for key, column in columns.items()})
        frames.append(rows.drop_nans("error").with_columns(quantity=pl.lit(name)))
    return pl.concat(frames)


def run_case(name: str, seed: int) -> pl.DataFrame:
    case, generator = CASES[name], np.random.default_rng(seed)
    truth = simulate(case.world, generator)
    fitted = fit(case.recording(truth, generator), case.assumptions, seed)
    return score(truth, fitted.draws).with_columns(seed=seed, ok=fitted.convergence.status == "ok")


def summary(scores: pl.DataFrame) -> dict[str, float]:
    def of(quantity: str, figure: pl.Expr) -> float:
        return scores.filter(quantity=quantity).select(figure).item()

    held = 100 * pl.mean("held")
    return {
        "Converged, %": 100 * scores.unique("seed").select(pl.mean("ok")).item(),
        "Numbers held, %": of("numbers", held),
        "Bias, %": of("numbers", 100 * pl.median("error")),
        "Error, %": of("numbers", 100 * pl.col("error").abs().median()),
        "Upper / lower": of("numbers", pl.median("width")),
        "Next season held, %": of("next season", held),
        "Trend held, %": of("trend", held),
        "Steady bag held, %": of("steady bag", held),
        "Its bias, %": of("steady bag", 100 * pl.median("error")),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--regions", type=int, help="unset, 100 for the main cases and 30 for others"
    )
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    arguments = parser.parse_args()
    rows = []
    with ProcessPoolExecutor(arguments.processes, multiprocessing.get_context("spawn")) as pool:
        for name in arguments.cases:
            count = arguments.regions or (100 if name in _MAIN else 30)
            seeds = range(arguments.first_seed, arguments.first_seed + count)
            scores = pl.concat(pool.map(run_case, [name] * len(seeds), seeds))
            rows.append({"Case": CASES[name].title, "Regions": count, **summary(scores)})
    print_table(pl.from_dicts(rows), "Stock, on simulated regions")


if __name__ == "__main__":
    main()
