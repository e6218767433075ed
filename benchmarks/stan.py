"""One chain of a Stan model through rstan, as a baseline. Its parameter is a vector, `point`."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.jags import Arrays, r_dump
from models.engine.kernel import Matrix, Vector

# Debian keeps Boost's headers with the system's, where rstan does not look. Short trees and
# an early first window keep the warm-up cheap.
_SCRIPT = """
given <- new.env()
sys.source("data.R", given)
given <- as.list(given)
boost <- if (system.file("include", package = "BH") == "") "/usr/include"
model <- rstan::stan_model("model.stan", boost_lib = boost)
cpu <- function() sum(proc.time()[c("user.self", "sys.self")])
control <- list(
  adapt_delta = given$accept, max_treedepth = 5, adapt_init_buffer = 20, adapt_term_buffer = 30
)
began <- cpu()
fit <- rstan::sampling(
  model, given, chains = 1, warmup = given$tune, iter = given$tune + given$draws, seed = 1,
  init = list(list(point = given$start)), control = control, refresh = 0
)
seconds <- cpu() - began
steps <- sum(rstan::get_sampler_params(fit)[[1]][, "n_leapfrog__"])
write(c(seconds, steps), "costs", 1)
write.table(as.matrix(fit), "draws", row.names = FALSE, col.names = FALSE)
"""


@dataclass(frozen=True)
class StanRun:
    """cpu_seconds: of warm-up and sampling, without compiling."""

    points: Matrix
    log_densities: Vector
    cpu_seconds: float
    seconds_per_gradient: float


def run_stan(
    model: str, data: Arrays, start: Vector, *, tune: int, draws: int, target_accept: float
) -> StanRun:
    if shutil.which("Rscript") is None:
        raise SystemExit("This baseline needs rstan: install Debian's package r-cran-rstan.")
    choices: Arrays = {"start": start, "tune": tune, "draws": draws, "accept": target_accept}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "model.stan").write_text(model)
        (folder / "data.R").write_text(r_dump({**data, **choices}))
        (folder / "run.R").write_text(_SCRIPT)
        (folder / "Makevars").write_text("CXX14FLAGS = -O3\n")
        command = ["env", f"R_MAKEVARS_USER={folder / 'Makevars'}", "Rscript", "run.R"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(
                f"Stan exited with {done.returncode}:\n{(done.stdout + done.stderr)[-3000:]}"
            )
        seconds, steps = np.loadtxt(folder / "costs")
        table = np.loadtxt(folder / "draws")
    return StanRun(table[:, :-1], table[:, -1], seconds, seconds / steps)
