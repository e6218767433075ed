"""sounder preview: how one file would be read. Nothing is written."""

import argparse
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize

from pipelines.cli.shared.refreshing import add_study_command
from pipelines.cli.shared.tables import cell_text, format_table
from schemas.errors import UsageError

if TYPE_CHECKING:
    from assets.raw.headers.header import Header
    from assets.records.preview import Preview
    from assets.store.study import Study

_MOST_HEADERS, _MOST_COLUMNS, _MOST_LINES, _OF_A_RULE = 4, 60, 30, 3
_WIDTH = 100


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "show how one file would be read, and the settings that it still needs"
    parser = add_study_command(subparsers, "preview", summary, run)
    parser.add_argument("file", metavar="FILE", help="a file under the study's raw/, or any other")
    parser.add_argument("--source", help="read it as this source (default: by folder or headers)")
    parser.add_argument("--rows", type=int, default=8, help="rows to show (default: %(default)s)")


def run(arguments: argparse.Namespace) -> int:
    from assets.records.preview import preview
    from assets.store.study import open_study
    from schemas.sources.catalogue import SOURCES

    study = open_study(arguments.study)
    if arguments.source not in (None, *SOURCES):
        raise UsageError(f"--source must be one of {', '.join(SOURCES)}.")
    given = Path(arguments.file).expanduser()
    places = (given, study.root / given, study.root / "raw" / given)
    forms = (Path(normalize(form, str(each))) for each in places for form in ("NFC", "NFD"))
    path = next((each for each in (*places, *forms) if each.is_file()), None)
    if path is None:
        raise UsageError(f"There is no file {arguments.file}.")
    seen = preview(study, path.absolute(), arguments.source)
    sections = {
        f"{cell_text(path.name)} is read as {seen.source}": _summary(seen),
        "What each header became": _headers(seen),
        "The first rows, as understood": _rows(seen, max(arguments.rows, 0)),
        "Changed or left out": _decisions(seen),
        "Findings": _findings(seen),
    }
    for title, part in sections.items():
        if lines := list(part):
            print("\n  ".join([title, *lines]), end="\n\n")
    print("\n".join(_settings(seen, study)))
    return 0


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(cell_text(text), _WIDTH, subsequent_indent="    ", break_on_hyphens=False)


def _summary(seen: "Preview") -> Iterator[str]:
    from assets.records.preview import MOST_BYTES

    totals = seen.totals
    if not seen.placed:
        yield f"It is not in raw/{seen.source}/. A check reads it once you have put it there."
    if totals.format:
        yield f"Format: {totals.format}"
    if seen.cut:
        yield f"It is long, so only its first {MOST_BYTES // 2**20} MB is shown."
    yield (
        f"{totals.rows_read:,} rows: {totals.rows_accepted:,} accepted, "
        f"{totals.rows_quarantined:,} quarantined, {totals.rows_filtered:,} left out"
    )
    if seen.findings["blocks"].any():
        yield "As it is, it would block the models."


def _headers(seen: "Preview") -> Iterator[str]:
    from assets.raw.shared.decisions import letter, quoted

    alike: dict[tuple, list[str]] = {}
    for sheet, header in seen.headers:
        rows = tuple(
            (letter(at), name[:50], _fate(header, at))
            for at, name in enumerate(header.names)
            if name or _fate(header, at) != "not read"
        )
        alike.setdefault(rows, []).extend(filter(None, [sheet]))
    for rows, sheets in list(alike.items())[:_MOST_HEADERS]:
        if sheets:
            yield f"Sheet {cell_text(quoted(dict.fromkeys(sheets)))}:"
        yield from format_table(("column", "header", "becomes"), rows[:_MOST_COLUMNS]).split("\n")
        if len(rows) > _MOST_COLUMNS:
            yield f"... and {len(rows) - _MOST_COLUMNS:,} more columns"
    if len(alike) > _MOST_HEADERS:
        yield f"... and {len(alike) - _MOST_HEADERS:,} more headers"


def _fate(header: "Header", at: int) -> str:
    if at == header.side:
        return "the name of each row's figures"
    if at in header.across:
        labels = ", ".join(f"{name} {text}" for name, text in header.across[at].items())
        return f"{'the figures' if header.down else header.measure} of {labels}"
    uses = [name for name, place in header.positions.items() if place == at]
    uses += [f"a part of {name}" for name, places in header.sums.items() if at in places]
    if at in header.date_parts:
        uses.append(f"the {('year', 'month', 'day')[header.date_parts.index(at)]} of date")
    others = {
        "a tag": header.tags,
        "a choice of rows": [*header.keep, *header.leave_out],
        "a drive's name": header.drive,
        "nothing: a person's name is never kept": header.private,
    }
    return (
        ", ".join([*uses, *(use for use, places in others.items() if at in places)]) or "not read"
    )


def _rows(seen: "Preview", count: int) -> Iterator[str]:
    records = seen.records.drop("source_file").rename(
        {"source_sheet": "sheet", "source_row": "row"}
    )
    places = [name for name in ("sheet", "row") if records[name].count()]
    others = [name for name in records.columns if records[name].count() and name not in places]
    if records.height and count:
        shown = records.select(*places, *others).head(count)
        yield from format_table(shown.columns, shown.rows()).split("\n")


def _decisions(seen: "Preview") -> Iterator[str]:
    for row in seen.decisions.head(_MOST_LINES).iter_rows(named=True):
        where = [f'sheet "{row["source_sheet"]}"'] * bool(row["source_sheet"]) + [
            row["column_name"]
        ] * bool(row["column_name"])
        yield from _wrapped(f"[{', '.join(where)}] " * bool(where) + row["message"])
    if seen.decisions.height > _MOST_LINES:
        yield f"... and {seen.decisions.height - _MOST_LINES:,} more"


def _findings(seen: "Preview") -> Iterator[str]:
    for (severity, rule), rows in seen.findings.partition_by(
        "severity", "rule", as_dict=True
    ).items():
        most = _MOST_LINES if rows["source_row"].is_null().all() else _OF_A_RULE
        for message in rows["message"].head(most):
            yield from _wrapped(
                f"{severity} ({rule}): {message.removeprefix(seen.name).lstrip(' ,:')}"
            )
        if rows.height > most:
            yield f"... and {rows.height - most:,} more of {rule}"
    if seen.findings.is_empty():
        yield "None in this file alone. A check also compares it with the other files."


def _settings(seen: "Preview", study: "Study") -> Iterator[str]:
    if not seen.settings:
        yield (
            "No setting is needed."
            if seen.findings.is_empty()
            else "No setting is suggested. Settle the findings as they say."
        )
        return
    table, *lines = seen.settings
    if table in study.settings_text():
        yield f"Check these lines, then add them under {table} in study.toml:\n"
    else:
        yield f"Check these lines, then add them at the end of study.toml:\n\n{table}"
    yield from lines
