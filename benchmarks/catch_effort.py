"""Speed of the catch-effort fit: `python -m benchmarks.catch_effort DATA_FOLDER`.

On DATA_FOLDER/ardeche: the tuned fit to convergence, then single chains of Stan, plain PyMC and
JAGS. Each is as long as an ESS of 100 needs, or takes about ten minutes. They start from a
posterior draw, so they are spared finding it, and two run at a time, as two of the tuned chains do.
On simulated regions: the cost of a gradient at ten times the rows, units and seasons.
"""

import argparse
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import xarray as xr
from scipy.special import expit, logit

from assets.analyses.catch_effort.data import logbook_arrays
from assets.fits.planning.inputs import StudyInputs
from benchmarks.jags import run_jags
from benchmarks.markdown import print_table
from benchmarks.speed import held_bytes, print_speeds, seconds_of, speed_row
from benchmarks.stan import run_stan
from benchmarks.studies import copy_raw, inputs_of
from models.catch_effort.fit import JUDGED, fit, labelled
from models.catch_effort.inputs.assumptions import Assumptions
from models.catch_effort.inputs.logbooks import Logbooks
from models.catch_effort.kernel.coordinates import coordinates_of
from models.catch_effort.kernel.likelihood import DAYS_AT_ONCE
from models.catch_effort.kernel.posterior import log_density, parameters
from models.catch_effort.plain import plain_model
from models.engine import backend, diagnostics
from models.engine.samplers.sampling import Sampler, Tuning, sample_compiled
from tests.support.simulators.logbooks import simulate_region

PAPER = Assumptions()
_JAGS_SECONDS, _JAGS_TRIAL_DRAWS = 600, 80


def read_ardeche(data: Path) -> Logbooks:
    with tempfile.TemporaryDirectory() as scratch:
        study = inputs_of(copy_raw(data / "ardeche", Path(scratch)), "", 2016).study
        units = pl.read_parquet(study.parquet("records", "units"))["unit"].to_list()
        inputs = StudyInputs(study, "ardeche", 2016, units)
        return Logbooks(logbook_arrays(inputs, inputs.table("summary.effort"))[0])


def plain_pymc(books: Logbooks, start: xr.Dataset, draws: int) -> dict[str, Any]:
    model = plain_model(books, PAPER)
    cells, room = len(books.cell_type), PAPER.ceiling(books) - books.total_bag
    survivors = books.stock_draws(start["density"])[0] * books.area - books.total_bag
    catchability = books.cell_draws(start["catchability"])[0]
    point = np.r_[logit(catchability), np.log(start["dispersion"].item()), logit(survivors / room)]

    def expand(points: np.ndarray, _: np.random.Generator) -> xr.Dataset:
        abundance = books.total_bag + room * expit(points[:, cells + 1 :])
        return labelled(books, expit(points[:, :cells]), np.exp(points[:, cells]), abundance)

    sampler, tuning = Sampler(chains=1, max_draws=draws), Tuning(150, draws)
    compiled = backend.compile_model(model)
    done = sample_compiled(compiled, lambda _: point, expand, sampler, tuning, JUDGED).convergence
    gradient = seconds_of(lambda: compiled.logp_func(point))
    return speed_row("Plain PyMC", done.draws, done.min_ess, done.cpu_seconds, gradient)


def jags(books: Logbooks, start: xr.Dataset, draws: int) -> dict[str, Any]:
    """It makes fewer than `draws` where a short trial shows that they would take too long."""
    catchability = books.cell_draws(start["catchability"])[0]
    data = {
        "cells": len(catchability),
        "stocks": len(books.days),
        "days": len(books.bag),
        "d_max": PAPER.d_max,
        "cell": books.cell + 1,
        "stock": books.stock + 1,
        **{name: getattr(books, name) for name in ("total_bag", "area", "hunters", "bag")},
        "shot_before": books.shot_before,
    }
    density, dispersion = books.stock_draws(start["density"])[0], start["dispersion"].item()
    expected = -np.expm1(-catchability[books.cell] * books.hunters)
    spared = (density * books.area)[books.stock] - books.shot_before - books.bag
    pressure = np.random.default_rng(1).beta(
        expected * dispersion + books.bag, (1 - expected) * dispersion + spared
    )
    values = {
        "catchability": catchability,
        "density": density,
        "log_dispersion": np.log(dispersion),
        "pressure": np.maximum(pressure, 1e-12),
    }
    model = Path(__file__).with_suffix(".bug").read_text()
    trial = run_jags(model, data, values, JUDGED, adapt=1, draws=min(draws, _JAGS_TRIAL_DRAWS))
    iterations = int(_JAGS_SECONDS / trial.seconds_per_iteration)
    draws = min(draws, iterations * 8 // 9)
    run = run_jags(model, data, values, JUDGED, adapt=draws // 8, draws=draws)
    ess = diagnostics.ess_and_r_hat(np.array(list(run.draws.values()))[:, None])[0].min()
    return speed_row("JAGS", draws, ess, run.cpu_seconds, run.seconds_per_iteration)


def stan(books: Logbooks, start: xr.Dataset, draws: int) -> dict[str, Any]:
    """Its log density is held to the kernel's at every draw, but for a constant."""
    density = log_density(books, PAPER)
    days, frame = density.data.days, density.data.frame
    cells, stocks = len(frame.kind), len(days.total_bag)
    hunter_days = np.zeros((stocks, cells))
    hunter_days[days.visit_stock, days.visit_cell] = days.visit_hunters
    same_type = frame.kind[:, None] == frame.kind
    data = {
        **frame._asdict(),
        **{name: value for name, value in days._asdict().items() if np.size(value)},
        "cells": cells,
        "stocks": stocks,
        "groups": len(days.group_days),
        "tallies": len(days.tally_days),
        "days": len(days.day_bag),
        "reflection": np.eye(cells) - 2 * same_type * np.outer(frame.mirror, frame.mirror),
        "hunter_days": hunter_days,
        "group_cell": np.repeat(np.arange(cells), np.diff(days.cell_bounds)) + 1,
        "tally_group": days.tally_group + 1,
        "day_group": days.day_group + 1,
        "day_stock": books.stock + 1,
    }
    rates = np.r_[books.cell_draws(start["catchability"])[0], start["dispersion"].item()]
    point = np.r_[coordinates_of(frame, books, PAPER, rates), np.zeros(stocks)]
    model = Path(__file__).with_suffix(".stan").read_text()
    run = run_stan(model, data, point, tune=200, draws=draws, target_accept=0.65)
    if np.ptp([density(each)[0] for each in run.points] - run.log_densities) > 0.01:
        raise SystemExit("The Stan program is not the same model.")
    found = diagnostics.by_chain(labelled(books, *parameters(density, run.points)), 1)
    ess = diagnostics.worst(found[list(JUDGED)])[0]
    return speed_row("Stan", draws, ess, run.cpu_seconds, run.seconds_per_gradient)


def compare(books: Logbooks, plain_draws: int, jags_draws: int, stan_draws: int) -> None:
    density = log_density(books, PAPER)
    gradient = seconds_of(lambda: density(np.zeros(density.size)))
    posterior = fit(books, PAPER, Sampler())
    done, start = posterior.convergence, posterior.draws.isel(chain=[0], draw=[-1])
    print(f"Tuned: {done.status} (R-hat {done.max_r_hat:.3f}) in {done.seconds:.0f} s of wall time")
    rows = [speed_row("Tuned", done.draws, done.min_ess, done.cpu_seconds, gradient)]
    baselines = {jags: jags_draws, plain_pymc: plain_draws, stan: stan_draws}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        runs = [pool.submit(run, books, start, draws) for run, draws in baselines.items() if draws]
        rows += [run.result() for run in reversed(runs)]
    print_speeds(rows, "catch_effort on Ardèche, warm-up included")


def scaling() -> None:
    """Memory is the kernel's data and work space, which is all that a gradient touches."""
    rows = []
    for name, units, seasons, days in [
        ("Base", 28, 11, 3),
        ("10 × rows", 28, 11, 30),
        ("10 × units", 280, 11, 3),
        ("10 × seasons", 28, 110, 3),
    ]:
        generator = np.random.default_rng(1)
        truth = generator.uniform(3, 25, (units, seasons))
        books = simulate_region(generator, truth, types=3, days_a_month=days).books
        density = log_density(books, PAPER)
        point = np.zeros(density.size)
        seconds = seconds_of(lambda: density(point))  # noqa: B023
        rows.append((name, len(books.bag), 1000 * seconds, _bytes(density.data) / 1e6))
    table = pl.DataFrame(rows, ["Region", "Rows", "ms", "MB"], orient="row")
    ratios = [(pl.col(name) / pl.first(name)).alias(f"{name} / base") for name in ("ms", "MB")]
    print_table(table.with_columns(ratios), "One gradient, on simulated regions")


def _bytes(data: Any) -> int:
    days = data.days
    groups, stocks = len(days.group_hunters), len(days.total_bag)
    work = 7 * max(groups, stocks) + 2 * max(groups, stocks, len(days.tally_bag))
    return held_bytes(data) + 8 * (work + 7 * (days.most_days + DAYS_AT_ONCE) + 6 * stocks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the folder that holds ardeche/")
    parser.add_argument("--plain-draws", type=int, default=2600, help="0 leaves plain PyMC out")
    parser.add_argument("--jags-draws", type=int, default=8000, help="0 leaves JAGS out")
    parser.add_argument("--stan-draws", type=int, default=1600, help="0 leaves Stan out")
    arguments = parser.parse_args()
    if arguments.data:
        lengths = arguments.plain_draws, arguments.jags_draws, arguments.stan_draws
        compare(read_ardeche(arguments.data), *lengths)
    scaling()


if __name__ == "__main__":
    main()
