"""The warehouse beside analysts' own clients: old ones, and those in Sounder's process."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import sounder
from assets.store.study import Study
from assets.warehouse.dictionary import declared
from assets.warehouse.reading import attach
from pipelines.cli.main import main
from tests.support.reports import copy_of, republish

ROOT = Path(__file__).parents[3]
OLDEST = Path(os.environ.get("SOUNDER_TEST_CLIENT", Path(sys.prefix, "oldest-client")))
SAVE = """
import json, sys, duckdb
assert duckdb.__version__.startswith("1.")
with duckdb.connect(sys.argv[1], read_only=True) as warehouse:
    for name, sql in json.load(sys.stdin).items():
        print(name, file=sys.stderr)
        warehouse.sql(sql).write_parquet(f"{name}.parquet")
"""


@pytest.fixture
def saved_by_oldest(demo_study, tmp_path):
    """Has the oldest client save the rows of each query, as NAME.parquet."""
    if not OLDEST.is_dir():
        absent = "the oldest DuckDB is absent: make install puts it in place"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(absent)

    def save(queries):
        done = subprocess.run(
            [sys.executable, "-c", SAVE, demo_study / "warehouse.duckdb"],
            input=json.dumps(queries),
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(OLDEST)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr[-1000:]
        return {name: str(tmp_path / f"{name}.parquet") for name in queries}

    return save


def test_the_oldest_client_gets_the_same_rows_of_every_table_and_view(demo_study, saved_by_oldest):
    names = [table.qualified_name for table in declared()]
    files = saved_by_oldest({name: f"FROM {name}" for name in names})
    with attach(Study(demo_study)) as warehouse:
        for name, file in files.items():
            own, old = warehouse.table(name), warehouse.read_parquet(file)
            assert (old.columns, len(old)) == (own.columns, len(own)), name
            differing = warehouse.execute(f"FROM {name} EXCEPT ALL FROM read_parquet(?)", [file])
            assert differing.fetchmany(1) == [], name


def test_the_oldest_client_answers_the_worked_queries(demo_study, saved_by_oldest):
    page = (ROOT / "docs/queries.md").read_text(encoding="utf-8")
    queries = dict(enumerate(re.findall(r"```sql\n(.*?)```", page, flags=re.DOTALL)))
    with attach(Study(demo_study)) as warehouse:
        for number, file in saved_by_oldest(queries).items():
            own, old = warehouse.sql(queries[number]), warehouse.read_parquet(file)
            assert old.shape == own.shape, queries[number]


@pytest.mark.parametrize("read_only", [True, False])
def test_sounder_reads_the_latest_file_beside_a_connection(demo_study, tmp_path, read_only):
    root = copy_of(demo_study, tmp_path / "it's [a]")
    study, sql = sounder.open(root), "SELECT count(*) FROM latest.fits"
    with duckdb.connect(root / "warehouse.duckdb", read_only=read_only) as own:
        [(fits,)] = own.sql(sql).fetchall()
        assert study.query(sql).item() == fits > 0
        assert "march_total" in study.draws("ipm").posterior
        assert main(["export", str(root), "latest.fits", "--to", str(tmp_path / "fits.csv")]) == 0
        for wrong in (
            "DROP VIEW latest.fits",
            "EXPLAIN ANALYZE DELETE FROM records.units",
            f"EXPLAIN ANALYZE COPY latest.fits TO '{tmp_path / 'other.csv'}'",
            f"FROM '{tmp_path / 'fits.csv'}'",
        ):
            with pytest.raises(sounder.UsageError, match="read-only"):
                study.query(wrong)

        shutil.rmtree(root / "store/standings")
        republish(root)
        assert study.query(sql).item() == 0
        assert own.sql(sql).fetchall() == [(fits,)]
        assert len(own.read_csv(tmp_path / "fits.csv")) == fits
