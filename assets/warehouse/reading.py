"""Opening the published warehouse so that no statement can write, there or anywhere else."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from assets.store.study import Study
from schemas.errors import RunError, UsageError

# DESCRIBE, SHOW and SUMMARIZE count as SELECT; PIVOT is MULTI.
_READING = {"SELECT", "EXPLAIN", "PRAGMA", "CALL", "MULTI"}
# Read-only guards the database alone: COPY TO, ATTACH and INSTALL write elsewhere.
_GUARDS = """
    DETACH memory;
    SET temp_directory = '';
    SET autoinstall_known_extensions = false;
    SET autoload_known_extensions = false;
    SET enable_external_access = false;
    SET lock_configuration = true;
"""


def attach(study: Study) -> duckdb.DuckDBPyConnection:
    """For a run's own later steps: the new warehouse, even if it could not take its place."""
    return _open(study.waiting_warehouse if study.waiting_warehouse.exists() else study.warehouse)


def _open(path: Path) -> duckdb.DuckDBPyConnection:
    """The file as it is now. `duckdb.connect(path)` would share any connection that this process
    has to it, with its settings, even to a file since replaced."""
    connection = duckdb.connect()
    try:
        _use(connection, path)
    except duckdb.Error as error:
        if "file handle conflict" not in str(error):
            raise
        # This process has it open for writing, and DuckDB then allows no second handle.
        with tempfile.TemporaryDirectory(prefix="sounder-", ignore_cleanup_errors=True) as folder:
            with suppress(FileNotFoundError):
                shutil.copy(f"{path}.wal", folder)
            _use(connection, shutil.copy(path, folder))
    return connection


def _use(connection: duckdb.DuckDBPyConnection, path: Path | str) -> None:
    name = duckdb.ConstantExpression(str(path))
    connection.execute(f"ATTACH {name} AS warehouse (READ_ONLY); USE warehouse")


def connect(study: Study) -> duckdb.DuckDBPyConnection:
    if not study.warehouse.exists():
        raise UsageError(
            f"The study has no warehouse yet. Make it with: sounder check {study.root}"
        )
    try:
        return _open(study.warehouse).execute(_GUARDS)
    except (duckdb.Error, PermissionError) as error:
        # Windows does not let a file be copied while it is open for writing.
        if isinstance(error, PermissionError) or re.search("set lock|already open in", str(error)):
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
