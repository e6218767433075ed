"""One file read and judged in memory, as a check would, for the steward to look at."""

from dataclasses import dataclass
from datetime import date
from glob import escape
from pathlib import Path

import polars as pl

from assets.raw.formats import files
from assets.raw.gathering import Gathering, gather, source_in
from assets.raw.headers.match import Header
from assets.raw.shared.decisions import toml, toml_key
from assets.raw.shared.grid import Refusal
from assets.raw.strays import likeliest_source
from assets.records import report
from assets.records.corrections.file import read_corrections
from assets.records.screening import Context, screen_rows
from assets.records.shared.decisions import decisions_of
from assets.records.shared.ledger import Ledger
from assets.records.units import boundaries, names
from assets.store.study import Study
from schemas.errors import UsageError
from schemas.sources.catalogue import SOURCES

MOST_BYTES = 2**20
_MOST_CODES = 12


@dataclass(frozen=True)
class Preview:
    """name: what findings call the file. placed: whether it is in its source's folder already.
    cut: whether only its start was read. settings: lines to add to study.toml.
    """

    source: str
    name: str
    placed: bool
    cut: bool
    headers: list[tuple[str | None, Header]]
    totals: report.FileReport
    records: pl.DataFrame
    findings: pl.DataFrame
    decisions: pl.DataFrame
    settings: list[str]


def preview(study: Study, path: Path, source: str | None = None) -> Preview:
    home, name = _whereabouts(study, path)
    source = source or home or likeliest_source(study, f"{path.parent.name}/{path.name}", path)
    if source is None:
        raise UsageError(
            f"The headers of {path.name} fit no source. Name one with --source: "
            f"{', '.join(SOURCES)}."
        )
    name = name if source == home else f"{source}/{path.name}"
    settings = study.settings
    gathering = Gathering(
        source_in(study, source), getattr(settings.sources, source), settings.classes
    )
    gathering.add(name, path, MOST_BYTES)
    file = gathering.files[name]
    cut = (file.format or "").startswith("text") and path.stat().st_size > MOST_BYTES
    file.sha256 = None if cut else files.digest(path)
    ledger = _judged(study, gathering, () if gathering.source.lists_units else _listed(study))
    totals = report.account_for_files(ledger)
    found = report.open_findings(ledger, totals, settings.quality)
    lines = list(
        dict.fromkeys([*file.remedies, *ledger.remedies, *_remedies(found, source, gathering)])
    )
    table = f"[sources.{source}.files.{toml(escape(name.partition('/')[2]))}]"
    return Preview(
        source,
        name,
        source == home,
        cut,
        gathering.headers,
        totals[0],
        _shown(ledger),
        found,
        decisions_of(ledger),
        [table, *_once_each(lines)] if lines else [],
    )


def _shown(ledger: Ledger) -> pl.DataFrame:
    """A shape is shown by its area."""
    source = ledger.source
    hidden = ["geometry"] if source.holds_shapes else [each.name for each in source.worked_out]
    return ledger.standing.select(source.table.column_names).drop(hidden)


def _whereabouts(study: Study, path: Path) -> tuple[str | None, str]:
    for source in SOURCES:
        for name, own in files.list_files(study.raw(source)).items():
            if own.name == path.name and own.exists() and own.samefile(path):
                return source, name
    return None, path.name


def _judged(study: Study, gathering: Gathering, listed: tuple[str, ...]) -> Ledger:
    rows = gathering.table()
    manifest = gathering.manifest(rows)
    try:
        corrections = [
            line
            for line in read_corrections(study.corrections)
            if line.source_file in gathering.files
        ]
    except Refusal:
        corrections = []
    spellings = names.as_listed(listed) if listed else names.commonest_spellings([manifest.units])
    areas = {}
    if gathering.source.lists_units and (shapes := gather(study, "boundaries")).parts:
        areas = boundaries.areas_by_name(_judged(study, shapes, ()), study.settings.units)
    context = Context(study.settings, date.today(), spellings, listed, areas)
    ledger = screen_rows(rows, manifest, corrections, context, hurried=True)
    if gathering.source.holds_shapes and ledger.rows.height:
        boundaries.settle_boundaries(ledger, listed, {}, study.settings.units)
    return ledger


def _listed(study: Study) -> tuple[str, ...]:
    gathering = gather(study, "units")
    return tuple(report.units_named(_judged(study, gathering, ()))) if gathering.files else ()


def _remedies(found: pl.DataFrame, source: str, gathering: Gathering) -> list[str]:
    """Settings for faults that run through a column. A single slip is for corrections.csv."""
    lines = []
    kinds = found.partition_by("rule", "column_name", as_dict=True)
    for (rule, column), rows in kinds.items():
        values = rows["value"].drop_nulls().unique(maintain_order=True).head(_MOST_CODES)
        if rule == "unknown_code":
            own = next(each for each in SOURCES[source].fields if each.name == column)
            choices = "one of your classes" if column == "size_class" else ", ".join(own.codes)
            lines += [
                f'codes.{column}.{toml_key(text)} = ""   # {choices}, or "" for unknown'
                for text in values
            ]
        elif rule in ("ambiguous_date", "swapped_date"):
            compact = values.str.contains(r"^\d+(?:\.0)?$").all()
            first, second = ("%d%m%y", "%m%d%y") if compact else ("%d/%m/%Y", "%m/%d/%Y")
            line = f'date_format = "{first}"   # or "{second}" if the month comes first'
            if values.str.contains(r"^\d\d\D\d\d\D\d\d$").all():
                line += ', or "%y/%m/%d" if the year does'
            lines.append(line)
        elif (
            rule == "invalid_date"
            and column == "date"
            and values.str.contains(r"^\d{6}$|^\d{8}$").all()
        ):
            year = "%y" if len(values[0]) == 6 else "%Y"
            lines.append(f'date_format = "%d%m{year}"   # check the order')
        elif rule == "ambiguous_number":
            counted = column in ("bag", "count", "fetuses", "abundance", "effort") or any(
                part.scales.get(column, 1) < 1 for part in gathering.parts
            )
            mark = "," if ("," in values[0]) != counted else "."
            lines.append(f'decimal = "{mark}"   # the decimal mark; check it')
        elif rule == "missing_value" and column == "bag":
            texts = rows["value"].fill_null("").unique(maintain_order=True)
            lines += [f'codes.bag.{toml(text)} = "0"   # only if it means 0' for text in texts]
        elif rule == "out_of_range" and column == "cv" and rows.height > 1:
            lines.append("# cv_percent = true   # only if 20 means 20%")
        elif rule == "mass_kind":
            lines.append(
                "# Under [classes], set dressed_ratio: the dressed mass over the live one."
            )
        elif rule == "missing_value" and column in ("unit", "date", "season") and rows.height > 1:
            empty = [
                name for kind, name in kinds if kind == rule and name in ("unit", "date", "season")
            ]
            lines.append(f'fill_down = {toml(empty)}   # only if an empty cell means "as above"')
        elif rule == "missing_column" and column == "date" and SOURCES[source].stand_ins:
            lines.append('# columns.season = "..."   # or, if the file gives only the season')
    return lines


def _once_each(lines: list[str]) -> list[str]:
    """TOML refuses a key that is set twice, so a second choice is left as a comment."""
    keys, result = set(), []
    for line in lines:
        key = line.partition(" = ")[0]
        result.append(f"# {line}" if key in keys and not line.startswith("#") else line)
        keys.add(key)
    return result
