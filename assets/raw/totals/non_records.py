"""Taking the rows that are no records out of a source's table, and saying which they were."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from assets.raw.headers.glossary import Glossary
from assets.raw.shared.cells import among, distinct
from assets.raw.shared.decisions import about_rows, name_rows
from assets.raw.shared.manifest import Part, RawFile, Remark
from assets.raw.totals import blanks_and_notes
from assets.raw.totals.sums import Verdict
from assets.raw.totals.total_rows import find_totals
from schemas.settings.intake import Layout
from schemas.sources.source import Source
from schemas.sources.words import ALL, ERROR_CELL, UNCALCULATED, class_key

_FEWEST_UNUSED = 3
_SAYS_SOMETHING = ~pl.col("text").str.contains(rf"^(?:0(?:[.,]0+)?|{UNCALCULATED})$|{ERROR_CELL}")
_OFF = "set find_totals = false for this file in study.toml"
_WARNINGS = {
    "doubtful": ("total_row", "left out as a total: {why}. If it is a record, " + _OFF + "."),
    "mismatch": (
        "total_mismatch",
        "left out as a total, but {why}. Check that no row is missing or mistyped. This compares "
        "the file as it was sent, so accept the warning even after you have corrected a figure.",
    ),
    "kept": (
        "possible_total",
        "read as a record, though {why}. If it is a total, drop it in corrections.csv or name it "
        "in `leave_out`, or in `ignore` if it heads a column. If not, accept the warning.",
    ),
}


@dataclass(frozen=True)
class Origins:
    """Where the rows came from. A row's `part` is a place in `parts` and in `layouts`.

    files: by name. What is left out is noted in them.
    """

    source: Source
    files: Mapping[str, RawFile]
    parts: list[Part]
    layouts: list[Layout]
    glossaries: list[Glossary]


def only_records(origins: Origins, rows: pl.DataFrame) -> pl.DataFrame:
    source = origins.source
    rows = rows.with_row_index("position")
    words = blanks_and_notes.words_by_field(rows, source)
    found, reordered = blanks_and_notes.find_headers(rows, words, origins.glossaries)
    message = (
        "a second header, with the columns in another order, so the rows below it would be "
        "misread. Ask for the two tables as separate files or sheets."
    )
    _warn(origins, rows.filter(reordered), "ambiguous_column", message)
    _record(
        origins,
        rows.filter(found & ~reordered),
        "repeated_header",
        "left out as the header again.",
    )
    plain = [number for number, layout in enumerate(origins.layouts) if not layout.find_totals]
    searched = ~found & ~rows["part"].is_in(plain)
    silent = _silent(rows, source) & searched
    unused = _prefilled(origins, rows, silent)
    message = (
        "these look like unused rows of a form, with only what was filled in beforehand, and are "
        f"left out. If they are records, {_OFF}."
    )
    _warn(origins, rows.filter(unused), "unused_rows", message, together=True)
    searched &= ~unused
    verdicts = list(
        find_totals(
            rows if searched.all() else rows.filter(searched),
            source,
            _labels(origins, rows, words),
        )
    )
    rows, totals = _carry_out(origins, rows, verdicts)
    found = (found | unused).scatter(totals, True) if totals else found | unused
    notes = blanks_and_notes.find_notes(rows.with_columns(left_out=found), source)
    if notes:
        found = found.scatter(sorted(notes), True)
    for position in notes:
        message = "this looks like a remark below the table, and is left out. Check that it is."
        _warn(origins, rows[position], "note_row", message)
    _doubt_bare_rows(origins, rows, silent, found)
    for (number,), gone in rows.filter(found).partition_by("part", as_dict=True).items():
        file = origins.files[origins.parts[number].file]
        file.rows_filtered += gone.height
        # A short last line that is a total or a note was not cut off.
        cut = [each for each in file.remarks if each.rule == "truncated_file"]
        file.remarks = [
            each for each in file.remarks if each not in cut or each.row not in gone["source_row"]
        ]
    return rows.filter(~found) if found.any() else rows


def _labels(
    origins: Origins, rows: pl.DataFrame, words: dict[str, pl.DataFrame]
) -> dict[str, pl.DataFrame]:
    """The texts that could be a total's label. A class may be called "all", and a code "sum"."""
    labels = dict(words)
    if "team" in rows and rows["team"].count():
        labels["team"] = distinct(rows["team"])
    for name in set(labels) & {"sex", "size_class"}:
        meant = {
            class_key(text)
            for each in origins.glossaries
            for text in (*each.classes, *each.layout.codes.get(name, ()))
        }
        free = [class_key(text) not in meant for text in labels[name]["text"]]
        labels[name] = labels[name].filter(pl.Series(free, dtype=pl.Boolean))
    return labels


def _carry_out(
    origins: Origins, rows: pl.DataFrame, verdicts: Sequence[Verdict]
) -> tuple[pl.DataFrame, list[int]]:
    groups: dict[tuple[str, str, bool], list[int]] = defaultdict(list)
    wholes: dict[str, list[int]] = defaultdict(list)
    gone = {each.position for each in verdicts if each.outcome not in ("kept", "whole")}
    for each in verdicts:
        if each.outcome != "kept" or each.position not in gone:
            groups[each.outcome, each.why, each.of_unit].append(each.position)
        for name in each.columns:
            wholes[name].append(each.position)
    for (outcome, why, of_unit), positions in groups.items():
        if outcome in _WARNINGS:
            rule, message = _WARNINGS[outcome]
            _warn(origins, rows[sorted(positions)], rule, message.format(why=why), together=of_unit)
    _record(origins, rows[sorted(gone)], "total_rows", "left out as totals of other rows.")
    for name, positions in wholes.items():
        whole = pl.when(pl.col("position").is_in(positions)).then(pl.lit(ALL, pl.Categorical))
        rows = rows.with_columns(whole.otherwise(name).alias(name))
    return rows, sorted(gone)


def _silent(rows: pl.DataFrame, source: Source) -> pl.Series:
    """Rows with nothing that could not have been written before the season."""
    silent = ~rows["malformed"] & ("date" in source.field_names)
    observed = [
        each.name
        for each in source.fields
        if each.kind in ("number", "mass", "count", "code", "time")
        and each.name not in ("day_order", "cause")
    ]
    observed += [] if source.may_be_undated else ["date"]
    observed += ["tag"] if source.holds_carcasses else []
    for name in observed:
        if silent.any() and rows[name].count():
            silent &= ~among(rows[name], _SAYS_SOMETHING)
    return silent


def _prefilled(origins: Origins, rows: pl.DataFrame, silent: pl.Series) -> pl.Series:
    """A form may have its unit, its season or its dates on every row before any is used.

    A drive with neither hunters nor bag says nothing, wherever it stands. Other such rows could
    be records, so they are taken only at the end of a unit's rows. A sheet that has nothing else
    is a plain list of kills, unless it has a column for the dates.
    """
    if silent.sum() < _FEWEST_UNUSED:
        return silent & False
    own = pl.col("silent")
    dated = [number for number, part in enumerate(origins.parts) if "date" in part.columns]
    is_form = ~own.all().over("part") | (
        pl.col("part").is_in(dated) & ~pl.lit(origins.source.may_be_undated)
    )
    rows = rows.with_columns(silent=silent, block=pl.struct("part", "unit").rle_id())
    ending = own.reverse().cum_min().reverse()
    unused = ending.over("part")
    if origins.source.may_be_undated:
        unused |= own & pl.col("bag").is_null() & pl.col("hunters").is_null()
    else:
        rows = rows.with_columns(ends_block=ending.over("block"))
        unused |= pl.col("ends_block") & (
            pl.col("ends_block").sum().over("block") >= _FEWEST_UNUSED
        )
    marked = rows.select("part", unused=unused & (is_form | origins.source.may_be_undated))
    return marked.select(
        pl.col("unused") & (pl.col("unused").sum().over("part") >= _FEWEST_UNUSED)
    ).to_series()


def _doubt_bare_rows(
    origins: Origins, rows: pl.DataFrame, silent: pl.Series, gone: pl.Series
) -> None:
    """Rows that count as kills only because the form, or `constants`, gives them a season."""
    if not origins.source.holds_carcasses:
        return
    constant = pl.col("part").is_in(
        [number for number, layout in enumerate(origins.layouts) if "season" in layout.constants]
    )
    own, undated = pl.col("silent"), pl.col("date").is_null()
    bare = own & ~own.all().over("part") & (constant | pl.col("season").is_not_null())
    trailing = undated.reverse().cum_min().reverse().over("part") & ~undated.all().over("part")
    message = (
        "counted as a kill, though it has no date and may be a form's unused row or a summary. "
        "Drop it, or accept the warning, in corrections.csv."
    )
    rows = rows.with_columns(silent=silent).filter(~gone).filter(bare | (constant & trailing))
    _warn(origins, rows, "bare_row", message, together=True)


def _record(origins: Origins, rows: pl.DataFrame, kind: str, text: str) -> None:
    for (number,), own in rows.partition_by("part", as_dict=True).items():
        part, numbers = origins.parts[number], own["source_row"].unique().sort().to_list()
        origins.files[part.file].decisions.append(about_rows(kind, numbers, text, part.sheet))


def _warn(
    origins: Origins, rows: pl.DataFrame, rule: str, message: str, together: bool = False
) -> None:
    """A finding for each row, or with `together` for each sheet."""
    for (number,), own in rows.partition_by("part", as_dict=True).items():
        part, numbers = origins.parts[number], own["source_row"].unique().sort().to_list()
        for row in numbers[:1] if together else numbers:
            text = f"{name_rows(numbers)}: {message}" if together and len(numbers) > 1 else message
            origins.files[part.file].remarks.append(
                Remark(rule=rule, message=text, sheet=part.sheet, row=row)
            )
