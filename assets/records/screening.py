"""A source's rows corrected, parsed, and judged by every rule that needs no other source's rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from assets.raw.cells import distinct
from assets.raw.files import layout_for
from assets.raw.manifest import Manifest, Remark
from assets.raw.reading import load_raw
from assets.records import units
from assets.records.applying import correct_cells, dropped_files
from assets.records.corrections import Correction
from assets.records.ledger import ACCEPTED, FILTERED, QUARANTINED, Ledger
from assets.records.parsing import parse
from assets.study import Study
from schemas.rules import repeats
from schemas.rules.cells import cell_conditions, spelling_conditions, unit_conditions
from schemas.rules.conditions import fault_of, text_of
from schemas.rules.rows import row_conditions
from schemas.settings import Settings
from schemas.sources import SOURCES, Source

_NAMES_IN_ANY_CASE = ("region", "territory_type", "covariate")


@dataclass(frozen=True)
class Context:
    """spellings: a unit's proper name by its lower case. listed: the names in the units files."""

    today: date
    spellings: Mapping[str, str]
    listed: tuple[str, ...]


def screen(
    study: Study, manifest: Manifest, corrections: list[Correction], context: Context
) -> Ledger:
    source, settings = SOURCES[manifest.source], study.settings
    ledger = _parsed(study, source, manifest, corrections)
    _name_units(ledger, settings, context)
    _convert_masses(ledger, settings)
    if ledger.rows.is_empty():
        return ledger
    conditions = [
        *cell_conditions(source, settings, context.today),
        *row_conditions(source, settings),
    ]
    for name in ("unit", *_NAMES_IN_ANY_CASE):
        if name in source.field_names:
            found = distinct(ledger.rows[name]).sort(-pl.col("count").cast(pl.Int64), "text")[
                "text"
            ]
            if name == "unit" and context.listed:
                conditions += unit_conditions(found, context.listed)
            else:
                conditions += spelling_conditions(name, found)
    ledger.judge(ledger.rows, conditions)
    if "date" in source.field_names:
        _judge_twins(ledger)
    if source.key:
        ledger.judge(*repeats.repeated_keys(ledger.standing, source))
    if source.name == "necropsy":
        ledger.judge(*repeats.duplicate_carcasses(ledger.standing))
    if source.may_be_undated and _mixes_dated_and_undated(ledger.rows):
        ledger.judge(*repeats.mixed_day_orders(ledger.standing))
    return ledger


def _parsed(
    study: Study, source: Source, manifest: Manifest, corrections: list[Correction]
) -> Ledger:
    raw = load_raw(study, source.name)
    raw = raw.with_row_index("position").with_columns(fate=pl.lit(ACCEPTED, pl.UInt8))

    def typed(rows: pl.DataFrame) -> pl.DataFrame:
        return _with_identity(parse(rows, source, manifest.parts, study.settings), source)

    ledger = Ledger(source, manifest, corrections, raw, dropped_files(manifest.files, corrections))
    remarks = [(file.name, remark) for file in manifest.files for remark in file.remarks]
    cut = {(name, each.row or 0) for name, each in remarks if each.rule == "truncated_file"}
    corrected, dropped = correct_cells(raw, source, corrections, cut)
    ledger.rows = typed(corrected)
    # Copies are told by what was delivered, or correcting one would make it differ from the other.
    if len(manifest.parts) > 1:
        _leave_out_copies(ledger, ledger.rows if corrected is raw else typed(raw))
    ledger.settle(dropped, FILTERED)
    for name in ledger.dropped_files:
        ledger.settle(raw.filter(source_file=name)["position"], FILTERED)
    for name, remark in remarks:
        if remark.rule == "truncated_file":
            row = ledger.rows.filter(source_file=name, source_row=remark.row)
            ledger.settle(row["position"], QUARANTINED)
            if FILTERED in row["fate"]:
                continue
        ledger.remarks.append((name, remark))
    return ledger


def _with_identity(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    values = [pl.col(name) for name in source.field_names if rows[name].count()]
    values += [
        pl.when(pl.col(fault_of(name)).is_not_null()).then(text_of(name))
        for name in source.field_names
        if rows[fault_of(name)].count()
    ]
    hashes = rows.select(values).hash_rows() if values else pl.lit(0, pl.UInt64)
    return rows.with_columns(identity=hashes)


def _leave_out_copies(ledger: Ledger, delivered: pl.DataFrame) -> None:
    """Of sheets with the same records, keep the one that is corrected, else the shortest name."""
    parts = ledger.manifest.parts
    digests = {file.name: file.sha256 for file in ledger.manifest.files}
    corrected = {each.source_file for each in ledger.corrections if not each.problem}
    contents = delivered.group_by("part").agg(pl.len(), (pl.col("identity") // 2**28).sum())
    twins: dict[tuple, list[int]] = {}
    for number, size, content in contents.rows():
        part = parts[number]
        if part.file not in ledger.dropped_files:
            # Two files of one row each can agree by chance.
            proof = None if size > 1 else (digests[part.file], part.sheet)
            twins.setdefault((size, content, proof), []).append(number)

    def preference(number: int) -> tuple:
        file = parts[number].file
        accepted_as_copy = any(
            each.source_file == file and each.rule == "duplicate_file"
            for each in ledger.corrections
        )
        return accepted_as_copy, file not in corrected, len(file), number

    copies = []
    for (size, *_), numbers in twins.items():
        kept, *others = sorted(numbers, key=preference) if len(numbers) > 1 else numbers
        original = parts[kept].file + (f' sheet "{parts[kept].sheet}"' if parts[kept].sheet else "")
        message = (
            f"its {size:,} rows are those of {original}, and count once. Remove one of the two."
        )
        for number in others:
            remark = Remark(rule="duplicate_file", message=message, sheet=parts[number].sheet)
            ledger.remarks.append((parts[number].file, remark))
        copies += others
    if copies:
        ledger.settle(ledger.rows.filter(pl.col("part").is_in(copies))["position"], FILTERED)


def _name_units(ledger: Ledger, settings: Settings, context: Context) -> None:
    for name in _NAMES_IN_ANY_CASE:
        if name in ledger.source.field_names:
            cells = ledger.rows[name]
            spellings = units.commonest_spellings([dict(cells.drop_nulls().value_counts().rows())])
            ledger.rows = ledger.rows.with_columns(units.respell(cells, spellings))
    if "unit" in ledger.source.field_names:
        ledger.rows = units.with_present_names(ledger.rows, context.spellings, settings.units)


def _convert_masses(ledger: Ledger, settings: Settings) -> None:
    """`weighed_kg` is the mass as weighed; `mass_kg` becomes the kind that the classes use."""
    if "mass_kg" not in ledger.source.field_names:
        return
    classes, layouts = settings.classes, getattr(settings.sources, ledger.source.name)
    factors = []
    for number, part in enumerate(ledger.manifest.parts):
        kind = layout_for(layouts, part.file).mass or part.mass_kind or classes.mass
        ratio = classes.dressed_ratio or 1.0
        factors.append(1.0 if kind == classes.mass else ratio if kind == "live" else 1 / ratio)
        if kind != classes.mass and classes.dressed_ratio is None:
            message = (
                f"its masses are {kind}, but the class limits are {classes.mass}. In study.toml, "
                f'under [classes], set dressed_ratio, or mass = "{kind}" if the limits are too.'
            )
            remark = Remark(rule="mass_kind", message=message, sheet=part.sheet, column="mass_kg")
            ledger.remarks.append((part.file, remark))
            ledger.settle(ledger.rows.filter(part=number)["position"], QUARANTINED)
    factor = pl.Series(factors, dtype=pl.Float64).gather(ledger.rows["part"])
    # Rounded, so that 24 kg at a ratio of 0.8 is on the 30 kg limit and not beside it.
    converted = (pl.col("mass_kg") * factor).round(6)
    ledger.rows = ledger.rows.with_columns(weighed_kg="mass_kg", mass_kg=converted)


def _judge_twins(ledger: Ledger) -> None:
    ordered = ledger.rows["identity"].sort()
    repeated = ordered.filter(ordered == ordered.shift())
    if repeated.is_empty():
        return
    is_twin = ledger.rows["identity"].is_in(repeated.implode())

    def twins() -> pl.DataFrame:
        return ledger.rows.filter(is_twin & (pl.col("fate") == ACCEPTED))

    if len(ledger.manifest.parts) > 1:
        ledger.judge(*repeats.repeated_rows(twins(), ledger.rows.group_by("part").len()))
    if ledger.source.name == "logbooks":
        ledger.judge(*repeats.duplicate_drives(twins()))


def _mixes_dated_and_undated(rows: pl.DataFrame) -> bool:
    return rows["date"].count() > 0 and rows["day_order"].count() > 0
