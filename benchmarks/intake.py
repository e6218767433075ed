"""`sounder check` on millions of simulated drives, beside DuckDB's read_csv and GROUP BY.

    python -m benchmarks.intake [--rows 4000000] [--repeats 3] [--steps]

Each measurement is a process of its own on a fresh study. Start-up is the same command on a study
of 2,000 drives, and is taken off both sides. The least of the repeats is reported.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

START_UP_ROWS = 2_000
SEASONS = 11
DRIVES_A_UNIT = 14_000

BASELINE = """
import sys, duckdb
duckdb.execute(
    "CREATE TABLE days AS SELECT unit, date, sum(hunters), sum(bag) FROM read_csv(?) GROUP BY ALL",
    [sys.argv[1]],
)
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float

    def net_of(self, start_up: "Cost") -> "Cost":
        return Cost(self[0] - start_up[0], self[1] - start_up[1], self.gigabytes)


def write_study(root: Path, rows: int) -> None:
    """Drives with every optional column, and one row in 10,000 in error."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(1)
    units = max(2, rows // DRIVES_A_UNIT)
    unit = np.sort(random.integers(units, size=rows))
    opening = np.array([f"{2006 + step}-09-01" for step in range(SEASONS)], dtype="datetime64[D]")
    hunters = 5 + random.poisson(15, rows)
    team = unit * 20 + random.integers(20, size=rows)
    hour = random.integers(7, 14, rows)
    drives = pl.DataFrame(
        {
            "unit": unit,
            "date": random.choice(opening, rows) + random.integers(180, size=rows),
            "hunters": np.where(random.random(rows) < 1e-4, -1, hunters),
            "bag": random.poisson(hunters * 0.06),
            "team": team,
            "municipality": team // 2,
            "start": hour,
            "end": hour + random.integers(2, 5, rows),
            "organiser": team,
        }
    ).with_columns(
        pl.format("MU{}", "unit").alias("unit"),
        pl.format("team {}", "team").alias("team"),
        pl.format("commune {}", "municipality").alias("municipality"),
        pl.format("{}:00", "start").alias("start"),
        pl.format("{}:30", "end").alias("end"),
        pl.format("person {}", "organiser").alias("organiser"),
    )
    listed = drives.select(
        pl.col("unit").unique().sort(), region=pl.lit("r"), area_km2=90, territory_type=pl.lit("t")
    )
    for source, table in (("logbooks", drives.sort("unit", "date")), ("units", listed)):
        (root / "raw" / source).mkdir(parents=True)
        table.write_csv(root / "raw" / source / f"{source}.csv")


def measure(*arguments: str | Path) -> Cost:
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{arguments} exited with {process.returncode}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9)


def clear(root: Path) -> None:
    for path in root.iterdir():
        if path.name != "raw":
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def measure_study(root: Path) -> dict[str, Cost]:
    clear(root)
    return {
        "DuckDB": measure("-c", BASELINE, root / "raw" / "logbooks" / "logbooks.csv"),
        "check": measure("-m", "pipelines", "check", root),
    }


def time_steps(root: Path) -> None:
    """Where the time goes before the summaries, with the imports done beforehand."""
    import great_expectations  # noqa: F401
    import pandera.polars  # noqa: F401

    from assets.raw.reading import read_source
    from assets.records.deliveries import review_deliveries
    from assets.records.quality import gather_quality
    from assets.records.validation import validate_source
    from assets.study import Study

    clear(root)
    study = Study(root)
    steps = {
        "read": lambda: read_source(study, "logbooks"),
        "validate": lambda: validate_source(study, "logbooks"),
        "deliveries": lambda: review_deliveries(study),
        "quality tables, workbook": lambda: gather_quality(study),
    }
    for name, step in steps.items():
        began, began_cpu = time.perf_counter(), time.process_time()
        step()
        seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - began_cpu
        print(f"| {name} | {seconds:.2f} s | {cpu_seconds:.2f} CPU s |")


def report(best: dict[int, dict[str, Cost]], unchanged: Cost) -> None:
    start_up, *sizes = best
    print("| Drives | Work | Net seconds | Net CPU seconds | Peak GB |\n|---|---|---|---|---|")
    net = {}
    for rows in sizes:
        for work, cost in best[rows].items():
            net[rows, work] = each = cost.net_of(best[start_up][work])
            print(f"| {rows:,} | {work} | {each[0]:.2f} | {each[1]:.2f} | {each[2]:.2f} |")
    small, large = sizes
    ratios = {
        "check over DuckDB (target: 8)": (net[large, "check"], net[large, "DuckDB"]),
        "ten times the rows, start-up included (target: 12)": (
            best[large]["check"],
            best[small]["check"],
        ),
        "ten times the rows, net": (net[large, "check"], net[small, "check"]),
    }
    print(f"\nStart-up of check: {best[start_up]['check'].seconds:.1f} s")
    print(f"check again with nothing changed: {unchanged.seconds:.1f} s, start-up included")
    for name, pair in ratios.items():
        wall, cpu, memory = (above / below for above, below in zip(*pair, strict=True))
        print(f"{name}: {wall:.1f} x the time, {cpu:.1f} x the CPU, {memory:.1f} x the memory")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=4_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--steps", action="store_true", help="also time each step of the intake")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sizes = (START_UP_ROWS, arguments.rows // 10, arguments.rows)
        roots = {rows: Path(folder, str(rows)) for rows in sizes}
        for rows, root in roots.items():
            # In a process of its own: a child's peak memory starts from its parent's.
            call = f"write_study(Path({json.dumps(str(root))}), {rows})"
            measure("-c", f"from benchmarks.intake import *; {call}")
        runs = [
            {rows: measure_study(root) for rows, root in roots.items()}
            for _ in range(arguments.repeats)
        ]
        best = {
            rows: {
                work: Cost(*map(min, zip(*(run[rows][work] for run in runs), strict=True)))
                for work in runs[0][rows]
            }
            for rows in sizes
        }
        report(best, measure("-m", "pipelines", "check", roots[arguments.rows]))
        if arguments.steps:
            time_steps(roots[arguments.rows])


if __name__ == "__main__":
    main()
