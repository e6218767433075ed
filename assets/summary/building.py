"""Aggregating the accepted records into the summary tables, each by its own SQL file."""

import contextlib
import glob
import re
from datetime import date
from importlib.resources import files

import duckdb

from assets.store.atomic import replacing
from assets.store.cache import Note, fingerprint
from assets.store.digests import file_digest
from assets.store.study import Study
from schemas.settings import Settings
from schemas.tables.summary import TABLES

READS: dict[str, tuple[str, ...]] = {
    "harvest": (
        "records.necropsy",
        "records.trapping",
        "records.harvest_counts",
        "records.samples",
    ),
    "reproduction": ("records.necropsy", "records.trapping"),
    "histories": ("records.trapping", "records.necropsy"),
    "captures": ("summary.histories",),
    "m_array": ("summary.histories", "records.trapping", "records.necropsy"),
    "effort": ("records.logbooks",),
    "seasons": (
        "summary.effort",
        "summary.harvest",
        "records.necropsy",
        "records.trapping",
        "records.units",
        "records.harvest_counts",
    ),
}

# The files in steps/ that make the temporary tables which a summary's own file reads.
_STEPS: dict[str, tuple[str, ...]] = {
    "harvest": ("animals", "carcasses"),
    "reproduction": ("animals", "carcasses"),
    "histories": ("animals",),
    "m_array": ("animals",),
    "seasons": ("early_stops",),
}


def build_summary(study: Study, name: str, today: date | None = None) -> int:
    """Write one summary table from the tables in `READS[name]`, and return its number of rows.

    A table whose inputs are as before is kept. Only `seasons` depends on `today`.
    """
    parameters = _parameters(study.settings, today or date.today())
    queries = [*(_sql(f"steps/{step}") for step in _STEPS.get(name, ())), _sql(name)]
    read = [file_digest(study.parquet(*each.split("."))) for each in READS[name]]
    path = study.parquet("summary", name)
    inputs = fingerprint(read, _used_by("\n".join(queries), parameters))
    note = Note(path.with_suffix(".json"), inputs, lambda: [path])
    if (count := note.recall()) is None:
        note.keep(count := _build(study, name, parameters))
    return int(count)


def _build(study: Study, name: str, parameters: dict[str, object]) -> int:
    with duckdb.connect() as connection:
        # In a notebook without ipywidgets there is no bar, and DuckDB refuses to be told so.
        with contextlib.suppress(duckdb.InvalidInputException):
            connection.execute("SET enable_progress_bar = false")
        connection.execute(_sql("steps/setup"))
        for qualified_name in READS[name]:
            _attach(connection, study, qualified_name)
        for step in _STEPS.get(name, ()):
            query = _sql(f"steps/{step}")
            connection.execute(query, _used_by(query, parameters))
        query = _sql(name)
        rows = connection.sql(query, params=_used_by(query, parameters)).select(
            *(
                duckdb.ColumnExpression(column.name)
                .cast(connection.sqltype(column.type))
                .alias(column.name)
                for column in TABLES[name].columns
            )
        )
        rows.create("result")
        result = connection.table("result")
        with replacing(study.parquet("summary", name)) as path:
            result.to_parquet(str(path))
        return len(result)


def _parameters(settings: Settings, today: date) -> dict[str, object]:
    calendar, classes = settings.calendar, settings.classes
    last_hunting_month = max(calendar.hunting_months or calendar.months, key=calendar.months.index)
    return {
        "class_names": list(classes.names),
        "female_limits": classes.least_masses("F"),
        "male_limits": classes.least_masses("M"),
        "by_age": classes.by_age,
        "only_class": classes.names[0] if len(classes.names) == 1 else None,
        "antlerless": classes.antlerless,
        "carcasses_are_samples": classes.carcasses_are_samples,
        "start_month": calendar.season_start_month,
        "months_to_close": calendar.months.index(last_hunting_month) + 1,
        "finished_everywhere": calendar.finished_everywhere,
        "finished_names": list(calendar.finished_in),
        "finished_seasons": list(calendar.finished_in.values()),
        "today": today,
    }


def _attach(connection: duckdb.DuckDBPyConnection, study: Study, qualified_name: str) -> None:
    schema, name = qualified_name.split(".")
    # DuckDB would read [ or * in a folder's name as a pattern, and a=b as a column.
    pattern = glob.escape(str(study.parquet(schema, name)))
    connection.execute("SET schema = $schema", {"schema": schema})
    connection.read_parquet(pattern, hive_partitioning=False).create_view(name)
    connection.execute("RESET schema")


def _sql(name: str) -> str:
    return files("assets.summary").joinpath(f"{name}.sql").read_text(encoding="utf-8")


def _used_by(query: str, parameters: dict[str, object]) -> dict[str, object]:
    """DuckDB refuses a parameter that the query does not use."""
    return {name: parameters[name] for name in re.findall(r"\$(\w+)", query)}
