"""sounder export: the warehouse's tables, or the result of a query, as files."""

import argparse
import difflib
from pathlib import Path
from typing import TYPE_CHECKING

from pipelines.cli.shared.refreshing import add_study_command
from schemas.errors import UsageError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation

    from assets.store.study import Study

# Millions of values, which nobody wants unasked.
_ONLY_BY_NAME = ("results.draws", "results.draw_lists")
_FORMATS = ("csv", "parquet", "xlsx", "geojson")


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "write tables of the warehouse, or a query's rows, as CSV, Parquet, xlsx or GeoJSON"
    parser = add_study_command(subparsers, "export", summary, run)
    parser.add_argument(
        "tables",
        metavar="TABLE",
        nargs="*",
        help="such as latest.abundance, or a whole schema such as summary (default: all but draws; "
        "for GeoJSON, the hunting plan)",
    )
    parser.add_argument("--sql", help="export the result of this query instead")
    parser.add_argument("--format", choices=_FORMATS, help="default: as --to ends, or else csv")
    parser.add_argument(
        "--to", metavar="PATH", help="a folder, or one file (default: exports/ in the study)"
    )
    parser.add_argument(
        "--verbatim",
        action="store_true",
        help="in CSV, put no apostrophe before text that a spreadsheet would run as a formula",
    )


def run(arguments: argparse.Namespace) -> int:
    import duckdb

    from assets.store.study import open_study
    from assets.warehouse import exporting, geojson
    from assets.warehouse.reading import connect

    study = open_study(arguments.study)
    to, form, is_file = _destination(study, arguments)
    with connect(study) as connection:
        try:
            if form == "geojson" and not arguments.tables and arguments.sql is None:
                tables = {"hunting_plan": connection.sql(geojson.PLAN_BY_UNIT)}
            else:
                tables = _chosen(connection, arguments)
            if form == "xlsx":
                path = to if is_file else to / ("query.xlsx" if arguments.sql else "warehouse.xlsx")
                counts = exporting.write_workbook(tables, path)
                print(f"{path}: {sum(counts.values()):,} rows of {', '.join(counts)}")
                return 0
            if is_file and len(tables) > 1:
                raise UsageError(f"A {form} file holds one table. Name one, or give --to a folder.")
            for name, rows in tables.items():
                path = to if is_file else to / f"{name}.{form}"
                shapeless = 0
                if form == "csv":
                    count = exporting.write_csv(rows, path, arguments.verbatim)
                elif form == "geojson":
                    count, shapeless = geojson.write_geojson(rows, connection, path)
                else:
                    count = exporting.write_parquet(rows, path)
                print(
                    f"{path}: {count:,} rows" + f", {shapeless:,} with no shape" * bool(shapeless)
                )
        except duckdb.PermissionException:
            raise UsageError("export reads nothing but the warehouse.") from None
        except duckdb.Error as error:
            raise UsageError(str(error)) from None
    return 0


def _destination(study: "Study", arguments: argparse.Namespace) -> tuple[Path, str, bool]:
    """The path, the format, and whether the path is a file."""
    to = Path(arguments.to).expanduser().resolve() if arguments.to else study.root / "exports"
    ending = to.suffix.lower().removeprefix(".")
    is_file = ending in _FORMATS and not to.is_dir()
    if is_file and arguments.format not in (None, ending):
        raise UsageError(f"--format is {arguments.format}, but --to names a .{ending} file.")
    if not is_file and to.is_file():
        endings = ", ".join(f".{each}" for each in _FORMATS)
        raise UsageError(f"{to} is a file. Give a folder, or a file that ends in one of {endings}.")
    own = (study.root / "raw", study.store, study.reports, study.corrections)
    if any(to.is_relative_to(path.resolve()) for path in own):
        raise UsageError(f"{to} is one of the study's own places. Export somewhere else.")
    return to, ending if is_file else arguments.format or "csv", is_file


def _chosen(
    connection: "DuckDBPyConnection", arguments: argparse.Namespace
) -> dict[str, "DuckDBPyRelation"]:
    if arguments.sql is not None:
        if arguments.tables:
            raise UsageError("Give either tables or --sql, not both.")
        if [one.type.name for one in connection.extract_statements(arguments.sql)] not in (
            ["SELECT"],
            ["MULTI"],
        ):
            raise UsageError("--sql takes one query, and is read-only.")
        rows = connection.sql(arguments.sql)
        if len(set(rows.columns)) < len(rows.columns):
            raise UsageError("Two columns of the query have the same name. Rename one with AS.")
        return {"query": rows}
    listed = connection.sql("SELECT table_schema, table_name FROM information_schema.tables")
    known = sorted(".".join(row) for row in listed.fetchall())
    usual = [name for name in known if name not in _ONLY_BY_NAME]
    names = [] if arguments.tables else usual
    for asked in arguments.tables:
        found = [asked] if asked in known else [n for n in usual if n.startswith(f"{asked}.")]
        if not found:
            close = difflib.get_close_matches(asked, known, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise UsageError(f"There is no table {asked}.{hint}")
        names += found
    return {
        name: connection.sql("FROM query_table($name)", params={"name": name}) for name in names
    }
