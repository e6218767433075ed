"""The workbook of open findings: written for the steward, and taken back into corrections.csv."""

import json
import logging
import zipfile
from datetime import datetime
from pathlib import Path

import polars as pl
import xlsxwriter

from assets.raw.formats.files import digest, kind_of, read_bytes, read_grids
from assets.raw.shared.grid import Refusal
from assets.records.corrections.file import (
    ACTIONS,
    COLUMNS,
    append_corrections,
    interpret,
    read_corrections,
)
from assets.records.shared.correction import Correction
from assets.store.atomic import replacing
from assets.store.cache import fingerprint
from assets.store.held_files import unless_held
from assets.store.study import Study
from schemas.errors import RunError
from schemas.settings.intake import Layout

MOST_ERRORS_OF_A_RULE = 10_000
MOST_WARNINGS_OF_A_RULE = 2_000

_WIDTHS = {
    "severity": 9,
    "message": 80,
    "old_value": 14,
    "action": 9,
    "new_value": 14,
    "reason": 30,
    "rule": 22,
    "source_file": 28,
    "source_sheet": 14,
    "source_row": 12,
    "column_name": 18,
    "unit": 14,
    "season": 9,
    "source_column": 14,
}
_TO_FILL = ("action", "new_value", "reason")
_HELP = (
    "Fill in the yellow cells of the findings that you can settle, and leave the others empty.",
    "set: puts new_value in the cell that column_name names. An empty new_value empties it.",
    "drop: leaves the row out, or the whole file if the finding has no source_row.",
    "accept: says that a warning was looked at and the record is right. Errors cannot be accepted.",
    "Every decision needs a reason. Write dates as 2019-11-30, and figures in the file's own unit.",
    "To set another cell of the row, change column_name, and put that cell's text in old_value.",
    "Save the workbook, then run: sounder correct STUDY WORKBOOK",
    "The raw files are never changed. Your decisions are added to corrections.csv.",
)

logger = logging.getLogger(__name__)


def workbook_path(study: Study) -> Path:
    return study.reports / "findings.xlsx"


def set_aside(study: Study) -> list[Path]:
    """Filled-in workbooks that a later check moved out of its way."""
    return sorted(study.reports.glob("findings-filled-*.xlsx"))


def write_workbook(study: Study, found: pl.DataFrame) -> None:
    """A workbook that holds decisions not yet taken back is set aside, never overwritten."""
    rank = pl.int_range(pl.len()).over("source", "rule")
    is_error = pl.col("severity") == "error"
    most = pl.when(is_error).then(MOST_ERRORS_OF_A_RULE).otherwise(MOST_WARNINGS_OF_A_RULE)
    shown = found.filter(rank < most).with_columns(
        old_value="value", source_file=pl.coalesce("source_file", "source")
    )
    version = fingerprint(shown.write_csv(), found.height)
    path, note = workbook_path(study), study.parquet("findings", "workbook").with_suffix(".json")
    try:
        written = json.loads(note.read_bytes())
    except (OSError, ValueError):
        written = {}
    with unless_held(study, path):
        filled = path.exists() and digest(path) != written.get("sha256")
        if written.get("version") == version and _is_whole(path):
            return
        if filled and path.stat().st_size and _has_news(study, path):
            aside = path.with_name(f"findings-filled-{datetime.now():%Y%m%d-%H%M%S}.xlsx")
            path.rename(aside)
            logger.warning("%s had been filled in, and is kept as %s.", path.name, aside.name)
        with replacing(path) as partial:
            _write(partial, shown, found.height - shown.height)
        with replacing(note) as partial:
            partial.write_text(json.dumps({"version": version, "sha256": digest(path)}))


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as book:
            return book.testzip() is None
    except Exception:  # Each kind of damage raises an error of its own.
        return False


def _has_news(study: Study, path: Path) -> bool:
    try:
        return bool(_new_lines(study, path)[0])
    except RunError:
        return True


def _write(path: Path, shown: pl.DataFrame, left_out: int) -> None:
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet("findings")
        text = {"num_format": "@", "valign": "top"}
        styles = dict.fromkeys(_WIDTHS, book.add_format(text))
        # Long text in a cell formatted as text shows as #### in some spreadsheets.
        styles["message"] = book.add_format({"text_wrap": True, "valign": "top"})
        styles["source_row"] = styles["season"] = book.add_format({"valign": "top"})
        yellow = book.add_format(text | {"bg_color": "#FFF6CC", "border": 4})
        styles |= dict.fromkeys(_TO_FILL, yellow)
        heading = book.add_format({"bold": True, "bottom": 1})
        for column, (name, width) in enumerate(_WIDTHS.items()):
            sheet.set_column(column, column, width)
            sheet.write_string(0, column, name, heading)
            cells = [None] * shown.height if name in _TO_FILL else shown[name]
            for row, value in enumerate(cells, start=1):
                if value is None:
                    sheet.write_blank(row, column, None, styles[name])
                elif isinstance(value, int):
                    sheet.write_number(row, column, value, styles[name])
                else:
                    sheet.write_string(row, column, value, styles[name])
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, shown.height, len(_WIDTHS) - 1)
        action = list(_WIDTHS).index("action")
        choices = {"validate": "list", "source": list(ACTIONS)}
        sheet.data_validation(1, action, max(shown.height, 1), action, choices)
        guide = book.add_worksheet("how to")
        guide.set_column(0, 0, 110)
        more = f"{left_out:,} more findings of the commonest rules are in quality.findings only."
        for row, line in enumerate([*_HELP, more] if left_out else _HELP):
            guide.write_string(row, 0, line)


def take_back(study: Study, path: Path) -> tuple[int, int]:
    """Add the workbook's decisions to corrections.csv: all of them, or none if one is at fault.

    Returns how many were added, and how many were there already.
    """
    lines, known = _new_lines(study, path)
    if lines:
        append_corrections(study.corrections, lines)
    return len(lines), known


def _new_lines(study: Study, path: Path) -> tuple[list[dict[str, str]], int]:
    try:
        seen = {_gist(line) for line in read_corrections(study.corrections) if not line.problem}
    except Refusal as refusal:
        raise RunError(f"{study.corrections.name}: {refusal}") from None
    lines, problems, known = [], [], 0
    for row, cells in _decisions(path):
        correction = interpret(row, cells)
        if correction.problem:
            problems.append(f"{path.name} row {row}: {correction.problem}.")
        elif correction.new_value and correction.action != "set":
            problems.append(f"{path.name} row {row}: a new_value goes only with the action set.")
        elif _gist(correction) in seen:
            known += 1
        else:
            seen.add(_gist(correction))
            located = {} if correction.about_delivery else {"unit": "", "season": ""}
            lines.append(cells | located)
    if problems:
        more = [f"... and {len(problems) - 20} more."] if len(problems) > 20 else []
        raise RunError("\n".join([*problems[:20], *more, "Nothing was added to corrections.csv."]))
    return lines, known


def _gist(line: Correction) -> tuple:
    place = (
        line.source_file,
        line.source_sheet,
        line.source_row,
        line.source_column,
        line.column_name,
    )
    delivery = (line.unit, line.season) if line.about_delivery else None
    rule = line.rule if line.action == "accept" else None
    return *place, line.action, line.old_value, line.new_value, rule, delivery


def _decisions(path: Path) -> list[tuple[int, dict[str, str]]]:
    """The rows in which anything was filled in, from a workbook saved in any format we read."""
    try:
        data = read_bytes(path)
        grids = list(read_grids(data, kind_of(data), Layout(), lambda row: "action" in row))
        tables = [[row[:-1] for batch in grid.batches for row in batch.rows()] for grid in grids]
    except Refusal as refusal:
        raise RunError(f"{path.name}: {refusal}") from None
    for table in tables:
        headers = [(cell or "").strip().lower() for cell in table[0][:-1]] if table else []
        if not {"source_file", "source_row", "old_value", *_TO_FILL} <= set(headers):
            continue
        decisions = []
        for *raw, row in table[1:]:
            named = dict(zip(headers, raw, strict=False))
            cells = {name: (named.get(name) or "").strip() for name in COLUMNS}
            cells["new_value"] = cells["new_value"].removesuffix(" 00:00:00")
            cells["action"] = cells["action"].lower() or ("set" if cells["new_value"] else "")
            if any(cells[name] for name in _TO_FILL):
                decisions.append((row, cells))
        return decisions
    raise RunError(f"{path.name} is not the workbook of findings that `sounder check` writes.")
