"""Opening the published warehouse so that no statement can write, there or anywhere else."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from assets.store.study import Study
from schemas.errors import RunError, UsageError

# DESCRIBE, SHOW and SUMMARIZE count as SELECT; PIVOT is MULTI.
_READING = {"SELECT", "EXPLAIN", "PRAGMA", "CALL", "MULTI"}


def connect(study: Study) -> duckdb.DuckDBPyConnection:
    if not study.warehouse.exists():
        raise UsageError(
            f"The study has no warehouse yet. Make it with: sounder check {study.root}"
        )
    try:
        return duckdb.connect(
            study.warehouse,
            read_only=True,
            config={
                # Read-only guards the database alone: COPY TO, ATTACH and INSTALL write elsewhere.
                "enable_external_access": False,
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "temp_directory": "",
                "lock_configuration": True,
            },
        )
    except duckdb.Error as error:
        if any(sign in str(error) for sign in ("set lock", "already open in")):
            raise RunError(
                "Another program has the warehouse open for writing. Close it there, or have it "
                "connect read-only."
            ) from None
        raise RunError(
            f"The warehouse cannot be read ({error}). Rebuild it with: sounder check {study.root}"
        ) from None


@contextmanager
def reading(study: Study, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection for a user's query, if that only reads. Its faults are the user's errors."""
    with connect(study) as connection:
        try:
            statements = connection.extract_statements(sql)
            if not statements:
                raise UsageError("The query is empty.")
            if any(statement.type.name not in _READING for statement in statements):
                raise UsageError(
                    "query is read-only. To save tables for a spreadsheet, use `sounder export`."
                )
            yield connection
        except duckdb.PermissionException:
            raise UsageError("query is read-only, and reads nothing but the warehouse.") from None
        except duckdb.Error as error:
            raise UsageError(str(error)) from None


def attach(study: Study) -> duckdb.DuckDBPyConnection:
    """For a run's own later steps. `connect` would hand back the replaced file if anything else
    in this process still has it open."""
    connection = duckdb.connect()
    path = duckdb.ConstantExpression(
        str(study.waiting_warehouse if study.waiting_warehouse.exists() else study.warehouse)
    )
    connection.execute(f"ATTACH {path} AS warehouse (READ_ONLY); USE warehouse")
    return connection
