"""How long the commands take from start to exit: `python -m benchmarks.commands [DATA_FOLDER]`.

The study is Ardèche, or without the reference data a simulated region of its size. Once it is
fitted, a check also asks of every fit whether it is still up to date.
"""

import argparse
import shutil
import tempfile
from pathlib import Path
from statistics import median

import polars as pl

from benchmarks.country import write_country
from benchmarks.markdown import print_table
from benchmarks.processes import Cost, python, sounder
from benchmarks.studies import copy_raw

IMPORTS = "Importing Dagster, DuckDB and polars"


def add_small_file(root: Path, number: int) -> None:
    """Twenty drives that come late, in the last unit's last season."""
    last = max(path for path in (root / "raw/logbooks").iterdir() if "late" not in path.name)
    rows = pl.scan_csv(last).tail(20).collect()
    late = rows.with_columns(hunters=pl.col("hunters") + 1 + number, bag=pl.col("bag") // 2)
    late.write_csv(root / f"raw/logbooks/late{number}.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="the folder that holds ardeche/")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, "study")
        copy_raw(arguments.data / "ardeche", root) if arguments.data else write_country(root, 1)
        unfitted = shutil.copytree(root, root.with_name("unfitted"))
        sounder("check", unfitted)
        sounder("run", root)
        # Interleaved, so that a busy spell on the machine falls on all alike.
        costs: dict[str, list[Cost]] = {}
        for _ in range(arguments.repeats):
            for name, command in {
                "`sounder --help`": ("--help",),
                "`sounder query`": ("query", root, "SELECT * FROM results.fits"),
                "`sounder check`, nothing changed": ("check", root),
                "`sounder run`, nothing changed": ("run", root),
            }.items():
                costs.setdefault(name, []).append(sounder(*command))
        for number in range(arguments.repeats):
            costs.setdefault(IMPORTS, []).append(python("-c", "import dagster, duckdb, polars"))
            for study, state in ((unfitted, "no fits"), (root, "fitted")):
                add_small_file(study, number)
                name = f"`sounder check`, one small file added, {state}"
                costs.setdefault(name, []).append(sounder("check", study))
    seconds = {name: median(cost.seconds for cost in own) for name, own in costs.items()}
    rows = [(name, each, each / seconds[IMPORTS]) for name, each in seconds.items()]
    table = pl.DataFrame(rows, ["Work", "Seconds", "Over the imports"], orient="row")
    print_table(table, f"Commands: medians of {arguments.repeats}")


if __name__ == "__main__":
    main()
