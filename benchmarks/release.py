"""This checkout against the first release: `python -m benchmarks.release [DATA_FOLDER]`.

The demo runs first, from empty caches. That leaves each version its compiled kernels for the rest.
Of work that is repeated, the median is given.
"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import polars as pl

from benchmarks.markdown import print_table
from benchmarks.processes import CHECKOUT, empty_caches, python, released_code, sounder
from benchmarks.studies import copy_raw

SEEDS, TURNS = 5, 3
# Both versions have these names.
_IPM = """
import json, sys
from pathlib import Path
from assets.fits.analyses import ipm
from assets.fits.analyses._ipm import design_of
from benchmarks.studies import inputs_of
from models.engine.sampling import Sampler
from models.ipm.sampling import sample_design

root = Path(sys.argv[1])
design = design_of(ipm.prepare(inputs_of(root, "forest", 2016)))
fits = [sample_design(design, Sampler(seed + 1)).convergence for seed in range(int(sys.argv[2]))]
(root / "fits.json").write_text(json.dumps([(fit.min_ess, fit.cpu_seconds) for fit in fits]))
"""


def measure(code: Path, data: Path | None, scratch: Path) -> Iterator[tuple[str, float]]:
    caches = empty_caches(scratch)
    demo = sounder("demo", scratch / "demo", code=code, **caches)
    print(code, demo, flush=True)
    yield "`sounder demo` from empty caches, seconds", demo.seconds
    if data is None:
        return

    for turn in range(TURNS):
        ardeche = copy_raw(data / "ardeche", scratch / f"ardeche{turn}")
        sounder("check", ardeche, code=code, **caches)
        only = ("--only=catch_effort_checks", "--only=catch_effort_retrospective")
        run = sounder("run", ardeche, *only, code=code, **caches)
        print(code, run, flush=True)
        yield "`catch_effort` with its checks and retrospective, CPU seconds", run.cpu_seconds
    with duckdb.connect(ardeche / "warehouse.duckdb", read_only=True) as warehouse:
        print(warehouse.sql("SELECT model, status, draws, min_ess, max_r_hat FROM results.fits"))

    forest = copy_raw(data / "forest", scratch / "forest")
    python("-c", _IPM, forest, str(SEEDS), code=code, **caches)
    ess, seconds = zip(*json.loads((forest / "fits.json").read_text()), strict=True)
    print("ipm:", [(round(e), round(s, 1)) for e, s in zip(ess, seconds, strict=True)], flush=True)
    yield f"`ipm`, least ESS per CPU second over {SEEDS} seeds", sum(ess) / sum(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="holds ardeche/ and forest/")
    data = parser.parse_args().data
    with tempfile.TemporaryDirectory() as scratch, released_code() as released:
        # The two take turns, so that a busy spell on the machine falls on both alike.
        turns = zip(
            measure(released, data, Path(scratch, "before")),
            measure(CHECKOUT, data, Path(scratch, "now")),
            strict=True,
        )
        rows = [(work, before, now) for (work, before), (_, now) in turns]
    table = pl.DataFrame(rows, ["Work", "First release", "Now"], orient="row")
    medians = table.group_by("Work", maintain_order=True).median()
    ratio = pl.col("Now") / pl.col("First release")
    print_table(medians.with_columns(Ratio=ratio), "Against the first release")


if __name__ == "__main__":
    main()
