"""`sounder check` on millions of simulated drives, beside DuckDB's read_csv and GROUP BY.

    python -m benchmarks.intake [--rows 4000000] [--repeats 3] [--steps]

Each measurement is a process of its own on a fresh study. Start-up is the same command on a study
of 2,000 drives, and is taken off both sides. The least of the repeats is reported.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.commands import add_small_file
from benchmarks.markdown import print_table
from benchmarks.processes import Cost, python, sounder

FULL, ADDED = "`check` from nothing", "`check`, one small file added"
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


def write_study(root: Path, rows: int) -> None:
    """Drives with every optional column, and one row in 10,000 in error."""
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


def clear(root: Path) -> None:
    for path in root.iterdir():
        if path.name != "raw":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    (root / "raw/logbooks/late0.csv").unlink(missing_ok=True)


def measure_study(root: Path) -> dict[str, Cost]:
    clear(root)
    costs = {
        "DuckDB": python("-c", BASELINE, root / "raw" / "logbooks" / "logbooks.csv"),
        FULL: sounder("check", root),
    }
    add_small_file(root, 0)
    return costs | {ADDED: sounder("check", root)}


def time_steps(root: Path) -> None:
    """Where the time goes before the summaries, with the imports done beforehand."""
    import great_expectations  # noqa: F401
    import pandera.polars  # noqa: F401

    from assets.quality.deliveries import review_deliveries
    from assets.quality.tables import gather_quality
    from assets.raw.reading import read_source
    from assets.records.validation import validate_source
    from assets.store.study import Study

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


def report(small: dict[str, Cost], large: dict[str, Cost], rows: int) -> None:
    net = {work: cost.net_of(small[work]) for work, cost in large.items()}
    table = [
        (work, large[work].seconds, cost.seconds, cost.seconds / net["DuckDB"].seconds, cost[2])
        for work, cost in net.items()
    ]
    columns = ["Work", "Seconds", "Net of start-up", "Net, over DuckDB", "Peak GB"]
    print_table(pl.DataFrame(table, columns, orient="row"), f"{rows:,} simulated drives")
    shares = (each[ADDED].seconds / each[FULL].seconds for each in (net, large))
    print("\nOne small file over the full check: {:.2f} net, {:.2f} in all".format(*shares))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=4_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--steps", action="store_true", help="also time each step of the intake")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sizes = (START_UP_ROWS, arguments.rows)
        roots = {rows: Path(folder, str(rows)) for rows in sizes}
        for rows, root in roots.items():
            write_study(root, rows)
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
        report(best[START_UP_ROWS], best[arguments.rows], arguments.rows)
        if arguments.steps:
            time_steps(roots[arguments.rows])


if __name__ == "__main__":
    main()
