"""sounder query: one read-only SQL query on the warehouse."""

import argparse
import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from pipelines.cli.shared.console import write_for_programs
from pipelines.cli.shared.refreshing import add_study_command
from pipelines.cli.shared.tables import format_table

_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.,]*$))")

Rows = Iterable[Sequence[Any]]


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "run a read-only SQL query on the warehouse"
    parser = add_study_command(subparsers, "query", summary, run)
    parser.add_argument("sql", metavar="SQL", help='such as "SELECT * FROM results.fits"')
    parser.add_argument(
        "--format", choices=("table", "csv", "json"), default="table", help="default: table"
    )


def run(arguments: argparse.Namespace) -> int:
    from assets.store.study import open_study
    from assets.warehouse.reading import reading

    with reading(open_study(arguments.study), arguments.sql) as connection:
        cursor = connection.execute(arguments.sql)
        names = [column[0] for column in cursor.description]
        write = {"table": _write_table, "csv": _write_csv, "json": _write_json}
        write[arguments.format](names, _fetch(cursor))
    return 0


def _fetch(cursor: Any) -> Iterator[Sequence[Any]]:
    while rows := cursor.fetchmany(10_000):
        yield from rows


def _write_table(names: list[str], rows: Rows) -> None:
    print(format_table(names, rows))


def _write_csv(names: list[str], rows: Rows) -> None:
    write_for_programs()
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    formulas = False
    for row in rows:
        writer.writerow(str(cell).lower() if isinstance(cell, bool) else cell for cell in row)
        formulas = formulas or any(isinstance(cell, str) and _FORMULA.match(cell) for cell in row)
    if formulas:
        print(
            "sounder: a spreadsheet would run some of this text as a formula. For a file to open "
            "in one, use `sounder export --sql`.",
            file=sys.stderr,
        )


def _write_json(names: list[str], rows: Rows) -> None:
    keys: list[str] = []
    for name in names:
        while name in keys:
            name += "_"
        keys.append(name)
    opening = "["
    for row in rows:
        record = dict(zip(keys, map(_as_json, row), strict=True))
        print(opening, json.dumps(record), sep="\n ", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def _as_json(value: Any) -> Any:
    if isinstance(value, Decimal | float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _as_json(item) for key, item in value.items()}
    return value if value is None or isinstance(value, int | str) else str(value)
