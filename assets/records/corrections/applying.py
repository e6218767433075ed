"""Corrections put into effect. Each is marked applied, or refused with the reason."""

import re
from collections.abc import Sequence

import polars as pl

from assets.raw.shared.cells import tidy
from assets.raw.shared.manifest import RawFile
from assets.records.corrections.file import same_value
from assets.records.shared.correction import Correction
from assets.records.shared.findings import LONGEST_VALUE
from schemas.sources.pseudonyms import PSEUDONYM
from schemas.sources.source import Source
from schemas.sources.vocabulary import same_text

DIGEST_SHOWN = 12


def _pending(corrections: Sequence[Correction], *actions: str) -> list[Correction]:
    return [each for each in corrections if each.action in actions and not each.problem]


def dropped_files(files: Sequence[RawFile], corrections: Sequence[Correction]) -> set[str]:
    """A file's old value is the start of its hash, so that a new copy under its name is read."""
    digests = {file.name: (file.sha256 or "")[:DIGEST_SHOWN] for file in files}
    dropped = set()
    for correction in _pending(corrections, "drop"):
        name, old = correction.source_file or "", correction.old_value or ""
        if correction.source_row:
            continue
        if name not in digests:
            correction.refuse(f"there is no file {name}")
        elif old.removeprefix("sha256:")[:DIGEST_SHOWN] != digests[name]:
            correction.refuse(
                f"to drop {name} as it is now, old_value must be sha256:{digests[name]}"
            )
        else:
            correction.applied = True
            dropped.add(name)
    return dropped


def correct_cells(
    raw: pl.DataFrame, source: Source, corrections: Sequence[Correction], cut: set[tuple[str, int]]
) -> tuple[pl.DataFrame, list[int]]:
    """The rows with their new values, and the positions to drop. `cut` are the truncated rows.

    Lines apply in order, so a later one may correct what an earlier one set.
    """
    wanted = [each for each in _pending(corrections, "set", "drop") if each.source_row]
    if not wanted:
        return raw, []
    places = pl.DataFrame(
        {
            "source_file": pl.Series([each.source_file for each in wanted], dtype=pl.Categorical),
            "source_row": pl.Series([each.source_row for each in wanted], dtype=pl.Int32),
        }
    )
    found: dict[tuple, list[dict]] = {}
    for named in raw.join(places, on=places.columns, how="semi").iter_rows(named=True):
        found.setdefault((named["source_file"], named["source_row"]), []).append(named)
    new_values = pl.Series([each.new_value for each in wanted], dtype=pl.String).to_frame("text")
    changed: dict[str, dict[int, object]] = {}
    dropped = []
    for correction, new in zip(
        wanted, new_values.select(tidy(pl.col("text")))["text"], strict=True
    ):
        place = (correction.source_file, correction.source_row)
        for row in _targets(correction, found.get(place, []), source, place in cut):
            correction.applied = True
            if correction.action == "drop":
                dropped.append(row["position"])
                continue
            column = correction.column_name or ""
            row[column] = changed.setdefault(column, {})[row["position"]] = new or None
            changed.setdefault("malformed", {})[row["position"]] = False
    for column, values in changed.items():
        position = pl.col("position")
        new_cells = pl.Series(list(values.values()), dtype=raw.schema[column])
        replaced = position.replace_strict(list(values), new_cells, default=None)
        raw = raw.with_columns(
            pl.when(position.is_in(list(values))).then(replaced).otherwise(column).alias(column)
        )
    return raw, dropped


def _targets(correction: Correction, rows: list[dict], source: Source, cut: bool) -> list[dict]:
    """One record or, in a wide table, all those of the row that share the cell."""
    place = f"{correction.source_file} row {correction.source_row}"
    for name in ("source_sheet", "source_column"):
        if given := getattr(correction, name):
            rows = [row for row in rows if same_text(row.get(name) or given) == same_text(given)]
    if not rows:
        correction.refuse(f"there is no record at {place}")
    elif len({row["source_sheet"] for row in rows}) > 1:
        correction.refuse(f"{place} is in several sheets: give source_sheet", "invalid_correction")
    elif correction.column_name:
        return _with_old_value(correction, rows, source, place)
    elif rows[0]["malformed"] or cut:
        return rows
    else:
        correction.refuse(
            f"to drop {place}, name one of its cells in column_name and old_value, so that the "
            "wrong row is not dropped when the file changes"
        )
    return []


def _with_old_value(
    correction: Correction, rows: list[dict], source: Source, place: str
) -> list[dict]:
    column = correction.column_name
    kind = next(field.kind for field in source.fields if field.name == column)
    cells = [(row[column] or "")[:LONGEST_VALUE] for row in rows]
    alike = [
        row
        for row, cell in zip(rows, cells, strict=True)
        if same_value(correction.old_value, cell, kind)
    ]
    if len(alike) > 1 and column == source.measure:
        correction.refuse(
            f"{place} has that figure in several columns: give source_column", "invalid_correction"
        )
        return []
    if not alike:
        old = (correction.old_value or "")[:80]
        correction.refuse(f'{place}, {column} holds "{cells[0][:80]}", not "{old}"')
    elif re.match(PSEUDONYM, correction.old_value or ""):
        correction.old_value = alike[0][column]
    return alike


def without_accepted(
    findings: pl.DataFrame, corrections: Sequence[Correction], source: Source
) -> pl.DataFrame:
    accepting = _pending(corrections, "accept")
    if not accepting:
        return findings
    kinds = {field.name: field.kind for field in source.fields}
    indexed = findings.with_row_index().with_columns(pl.col("source_file").fill_null(source.name))
    warnings = indexed.filter(severity="warning")
    candidates: dict[tuple, list[dict]] = {}
    named = [each for each in accepting if not each.every_row]
    for finding in warnings.filter(
        pl.col("rule").is_in(pl.Series([each.rule for each in named], dtype=pl.String).implode()),
        pl.col("source_row").fill_null(0).is_in([each.source_row or 0 for each in accepting]),
    ).iter_rows(named=True):
        key = (finding["source_file"], finding["source_row"], finding["rule"])
        candidates.setdefault(key, []).append(finding)
    accepted: list[int] = []
    for correction in accepting:
        if correction.every_row:
            matches = warnings.filter(source_file=correction.source_file, rule=correction.rule)
            indices = matches["index"].to_list()
        else:
            key = (correction.source_file, correction.source_row, correction.rule)
            indices = [
                finding["index"]
                for finding in candidates.get(key, [])
                if _accepts(correction, finding, kinds.get(finding["column_name"], "number"))
            ]
        accepted += indices
        correction.applied = bool(indices)
        if not indices:
            correction.refuse(
                f"there is no {correction.rule} warning with that value at that place"
            )
    return findings.filter(~indexed["index"].is_in(pl.Series(accepted, dtype=pl.UInt32).implode()))


def _accepts(correction: Correction, finding: dict, kind: str) -> bool:
    if correction.about_delivery and correction.season != finding["season"]:
        return False
    narrowing = (
        "source_sheet",
        "source_column",
        "column_name",
        *(["unit"] * correction.about_delivery),
    )
    return same_value(correction.old_value, finding["value"], kind) and all(
        same_text(given) == same_text(finding[name] or "")
        for name in narrowing
        if (given := getattr(correction, name))
    )
