"""One chain of a BUGS model in the `jags` program: the papers' own tool, as a baseline."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

Arrays = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class JagsRun:
    """draws: by JAGS's own names, such as `density[3]`. cpu_seconds: all of the run."""

    draws: dict[str, NDArray[np.float64]]
    cpu_seconds: float
    seconds_per_iteration: float


def run_jags(
    model: str, data: Arrays, start: Arrays, monitors: Sequence[str], *, adapt: int, draws: int
) -> JagsRun:
    """NaN stands for NA. The time of an iteration is net of a run that only compiles."""
    if shutil.which("jags") is None:
        raise SystemExit("This baseline needs the jags program: install Debian's package jags.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "model.bug").write_text(model)
        (folder / "data.R").write_text(r_dump(data))
        seed = '".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n'
        (folder / "start.R").write_text(r_dump(start) + seed)
        setup = ['model in "model.bug"', 'data in "data.R"', "compile, nchains(1)"]
        setup += ['parameters in "start.R"', "initialize"]
        setup_seconds = _execute(folder, setup)
        watch = [f"monitor {name}" for name in monitors]
        seconds = _execute(folder, [*setup, f"adapt {adapt}", *watch, f"update {draws}", "coda *"])
        return JagsRun(_read_coda(folder), seconds, (seconds - setup_seconds) / (adapt + draws))


def r_dump(arrays: Arrays) -> str:
    lines = []
    for name, given in arrays.items():
        values = np.asarray(given, dtype=float)
        cells = ", ".join("NA" if np.isnan(x) else f"{x:.17g}" for x in values.ravel(order="F"))
        text = f"c({cells})" if values.ndim else cells
        if values.ndim > 1:
            text = f"structure({text}, .Dim = c({', '.join(map(str, values.shape))}))"
        lines.append(f'"{name}" <- {text}\n')
    return "".join(lines)


def _execute(folder: Path, commands: Sequence[str]) -> float:
    """The CPU seconds that JAGS takes over a script."""
    (folder / "script").write_text("\n".join([*commands, "exit\n"]))
    before = os.times()
    done = subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True)
    after = os.times()
    output = done.stdout + done.stderr
    if done.returncode or "error" in output.lower():
        raise RuntimeError(f"JAGS failed:\n{output}")
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def _read_coda(folder: Path) -> dict[str, NDArray[np.float64]]:
    values = np.loadtxt(folder / "CODAchain1.txt", usecols=1, ndmin=1)
    index = (line.split() for line in (folder / "CODAindex.txt").read_text().splitlines())
    return {name: values[int(first) - 1 : int(last)] for name, first, last in index}
