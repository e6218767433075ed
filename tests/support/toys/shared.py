"""Analyses that take milliseconds. Files in the study's folder hold them up or crash them."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import xarray as xr

from assets.analyses.shared.analysis import Task
from models.estimates import summarise
from models.result import CannotFit, Convergence, Result


def count_task(inputs, rows, column):
    totals = rows.group_by("unit", "season").sum().sort("unit", "season")
    counts = totals.select("unit", "season", column).to_pandas().set_index(["unit", "season"])
    data = xr.Dataset({"count": counts[column].to_xarray().fillna(0)})
    # The encoding reaches the fit but not its hash.
    data.encoding = {"root": str(inputs.study.root), "scope": inputs.scope}
    sampler = inputs.settings.sampler
    return Task(data, {"seed": sampler.seed, "draws": min(sampler.max_draws, 200)})


def obey_orders(model, task):
    """Log the start of a fit, and do what a file named after it says."""
    root, name = Path(task.data.encoding["root"]), f"{model}-{task.data.encoding['scope']}"
    with (root / "started.log").open("a", encoding="utf-8") as log:
        log.write(f"{name} {os.getppid()}\n")
    for path in (root / f"{name}.order", root / "all.order"):
        order = path.read_text() if path.exists() else None
        if order == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if order == "raise":
            raise ZeroDivisionError("as ordered")
        if order == "refuse":
            raise CannotFit("The bag is above the limit.")
        while order == "wait" and path.exists():
            time.sleep(0.1)


def poisson_rates(task, **more):
    counts, draws = task.data["count"], task.options["draws"]
    generator = np.random.default_rng(task.options["seed"])
    rates = generator.gamma(counts.values + 1, size=(4, draws, *counts.shape))
    posterior = xr.Dataset(
        {"rate": (("chain", "draw", *counts.dims), rates)},
        {"chain": range(4), "draw": range(draws), **counts.coords},
    )
    convergence = Convergence(4.0 * draws, 1.0, 0, 4 * draws, seconds=0.25, cpu_seconds=0.5)
    return Result(summarise(posterior), posterior, convergence, **more)
