"""Building a new warehouse beside the old one, and renaming it into place."""

import glob
from pathlib import Path
from typing import Literal

import duckdb

from assets.atomic import replacing
from assets.fits.planning import Planner
from assets.study import Study
from assets.summary._renewing import renew_if_incomplete
from assets.warehouse.results import result_tables
from assets.warehouse.views import views_over
from schemas import quality, summary
from schemas.errors import RunError
from schemas.sources import SOURCES
from schemas.tables import Table

PARQUET_TABLES = (
    *(source.table for source in SOURCES.values()),
    *quality.TABLES.values(),
    *summary.TABLES.values(),
)

# Analysts' R and Python clients are often older than Sounder's own DuckDB.
_READABLE_FROM = "v1.2.0"


def publish(planner: Planner) -> dict[str, int]:
    """Replace the warehouse, and return each table's number of rows."""
    study = planner.study
    renew_if_incomplete(study, PARQUET_TABLES)
    waiting = study.warehouse.with_suffix(".new.duckdb")
    with replacing(waiting) as path:
        counts = _build(path, planner)
    _swap(waiting, study)
    return counts


def _build(path: Path, planner: Planner) -> dict[str, int]:
    counts = {}
    config: dict[str, str | bool | int | float | list[str]] = {
        "storage_compatibility_version": _READABLE_FROM
    }
    with duckdb.connect(path, config=config) as connection:
        connection.begin()
        for table in PARQUET_TABLES:
            # DuckDB would read [ or * in a folder's name as a pattern, and a=b as a column.
            pattern = glob.escape(str(planner.study.parquet(table.schema, table.name)))
            rows = connection.read_parquet(pattern, hive_partitioning=False)
            counts[table.qualified_name] = _create_table(connection, table, rows)
        for table, frame in result_tables(planner):
            rows = connection.from_arrow(frame)
            counts[table.qualified_name] = _create_table(connection, table, rows)
        for view, query in views_over(counts):
            connection.execute(f"CREATE SCHEMA IF NOT EXISTS {_quoted(view.schema)}")
            connection.execute(f"CREATE VIEW {_name(view)} AS {query}")
            _comment(connection, view, "VIEW")
        connection.commit()
        # Closing would checkpoint too, but would keep quiet about a full disk.
        connection.execute("CHECKPOINT")
    return counts


def _create_table(
    connection: duckdb.DuckDBPyConnection, table: Table, rows: duckdb.DuckDBPyRelation
) -> int:
    columns = ", ".join(f"{_quoted(column.name)} {column.type}" for column in table.columns)
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {_quoted(table.schema)}")
    connection.execute(f"CREATE TABLE {_name(table)} ({columns})")
    _comment(connection, table, "TABLE")
    rows.select(", ".join(map(_quoted, table.column_names))).insert_into(table.qualified_name)
    return len(connection.table(table.qualified_name))


def _comment(
    connection: duckdb.DuckDBPyConnection, table: Table, kind: Literal["TABLE", "VIEW"]
) -> None:
    """COMMENT takes no bound parameters. The names and texts are Sounder's own, never a user's."""
    subjects = {f"{kind} {_name(table)}": table.description}
    for column in table.columns:
        subjects[f"COLUMN {_name(table)}.{_quoted(column.name)}"] = column.description
    connection.execute(
        ";".join(
            f"COMMENT ON {subject} IS {duckdb.ConstantExpression(text)}"
            for subject, text in subjects.items()
        )
    )


def _swap(new: Path, study: Study) -> None:
    try:
        new.replace(study.warehouse)
    except PermissionError:
        raise RunError(
            f"{study.warehouse.name} is open in another program, and this system cannot replace "
            f"an open file. The new warehouse is kept as {new.name}. Close that program and run "
            "again; nothing will be refitted."
        ) from None
    # Left by someone who wrote to the old file; DuckDB would replay it into the new one.
    Path(f"{study.warehouse}.wal").unlink(missing_ok=True)


def _name(table: Table) -> str:
    return f"{_quoted(table.schema)}.{_quoted(table.name)}"


def _quoted(identifier: str) -> str:
    return f'"{identifier}"'
