"""What became of a source's rows, and whether its models may run."""

from typing import Any

import polars as pl
from pydantic import BaseModel

from assets.raw.shared.cells import among, is_missing
from assets.raw.shared.manifest import RawFile, Remark
from assets.records.corrections.applying import DIGEST_SHOWN, without_accepted
from assets.records.shared import findings
from assets.records.shared.correction import Correction
from assets.records.shared.ledger import ACCEPTED, FILTERED, QUARANTINED, Ledger
from schemas.rules.catalogue import RULES
from schemas.rules.conditions import text_of
from schemas.settings.intake import Quality

SAMPLE_SIZE = 50
FEWEST_ROWS_OF_A_LOST_FILE = 30
_ALWAYS_BLOCKING = (
    "missing_column",
    "ambiguous_column",
    "mass_kind",
    "unreadable_corrections",
    "changing_file",
)
_MOST_REASONS = 10
_MODELLED = (
    "date",
    "month",
    "day_order",
    "hunters",
    "mass_kg",
    "tag",
    "reproductive_status",
    "fetuses",
)


class FileReport(BaseModel):
    source_file: str
    sha256: str | None
    format: str | None
    rows_read: int
    rows_accepted: int
    rows_quarantined: int
    rows_filtered: int


class SourceReport(BaseModel):
    """fingerprint: changes whenever the records or the findings may have.
    inputs: the same without today's date, which matters only while `dated_ahead`.
    blocked: why the models that read this source must not run; empty if they may.
    sample: the first findings, the gravest first, as rows of `quality.findings`.
    units: for the source `units`, every name listed, those of quarantined rows included.
    """

    source: str
    fingerprint: str
    inputs: str
    dated_ahead: bool
    rows_read: int
    rows_accepted: int
    rows_quarantined: int
    rows_filtered: int
    errors: int
    warnings: int
    blocked: list[str]
    sample: list[dict[str, Any]]
    files: list[FileReport]
    corrections: list[Correction]
    units: list[str] = []


def account_for_files(ledger: Ledger) -> list[FileReport]:
    fates: dict[tuple[str, int], int] = {}
    for number, fate, count in ledger.rows.group_by("part", "fate").len().rows():
        key = (ledger.manifest.parts[number].file, fate)
        fates[key] = fates.get(key, 0) + count

    def account(file: RawFile) -> FileReport:
        dropped = file.name in ledger.dropped_files
        refused = {FILTERED if dropped else QUARANTINED: file.rows_refused}
        rows = [fates.get((file.name, fate), 0) + refused.get(fate, 0) for fate in range(3)]
        return FileReport(
            source_file=file.name,
            sha256=file.sha256,
            format=file.format,
            rows_read=file.rows_read,
            rows_accepted=rows[ACCEPTED],
            rows_quarantined=rows[QUARANTINED],
            rows_filtered=rows[FILTERED] + file.rows_filtered,
        )

    return [account(file) for file in ledger.manifest.files]


def units_named(ledger: Ledger) -> list[str]:
    return sorted(ledger.rows.filter(pl.col("fate") != FILTERED)["unit"].unique().drop_nulls())


def open_findings(ledger: Ledger, files: list[FileReport], quality: Quality) -> pl.DataFrame:
    remarks = [(name, each) for name, each in ledger.remarks if name not in ledger.dropped_files]
    explained = {name for name, each in remarks if each.rule in _ALWAYS_BLOCKING}
    for frame in ledger.findings:
        explained.update(frame.filter("blocks")["source_file"].unique())
    for file in files:
        lost = not file.rows_accepted and file.rows_quarantined >= FEWEST_ROWS_OF_A_LOST_FILE
        if lost and file.source_file not in explained:
            message = (
                f"all its {file.rows_quarantined:,} records are quarantined, so a setting is "
                "probably needed. See their findings, or drop the file in corrections.csv."
            )
            remarks.append((file.source_file, Remark(rule="quarantined_file", message=message)))
    remarks += _unusable_columns(ledger)
    digests = {file.source_file: file.sha256 for file in files}

    def value(name: str, remark: Remark) -> str | None:
        """A finding about a whole file shows its hash, which a correction gives as old value."""
        about_a_part = remark.row or remark.rule == "unknown_column"
        digest = None if about_a_part else digests.get(name)
        return f"sha256:{digest[:DIGEST_SHOWN]}" if digest else None

    about_files = findings.of_files(
        ledger.source.name, ((name, value(name, each), each) for name, each in remarks)
    )
    frames = [about_files, *(_unless_few(frame, files, quality) for frame in ledger.findings)]
    if not quality.block_on_lost_file:
        still = pl.col("rule").is_in(_ALWAYS_BLOCKING)
        frames = [frame.with_columns(blocks=still) for frame in frames]
    corrections = [each for each in ledger.corrections if not each.about_delivery]
    return without_accepted(findings.together(frames), corrections, ledger.source)


def _unusable_columns(ledger: Ledger) -> list[tuple[str, Remark]]:
    """Bad cells cost no rows, so a whole column in the wrong unit or form would pass."""
    sparing = [name for name, rule in RULES.items() if rule.spares]
    found = pl.concat([pl.DataFrame(schema=findings.SCHEMA), *ledger.findings])
    found = found.filter(
        pl.col("rule").is_in(sparing),
        pl.col("value").is_not_null(),
        pl.col("rule") != "missing_value",
        severity="warning",
    )
    counts = found.group_by("source_file", "column_name", maintain_order=True).agg(
        pl.len(), pl.first("message")
    )
    remarks = []
    for file, column, bad, example in counts.filter(
        pl.col("len") >= FEWEST_ROWS_OF_A_LOST_FILE
    ).rows():
        rows = ledger.rows.filter(source_file=file)
        filled = int(among(rows[text_of(column)], ~is_missing(pl.col("text"))).sum())
        if 2 * bad > filled and (
            column in _MODELLED or (column == "size_class" and not rows["mass_kg"].count())
        ):
            message = (
                f"{bad:,} of its {filled:,} values cannot be used, so a setting is probably "
                f"needed. For instance, {example}"
            )
            remarks.append((file, Remark(rule="unusable_column", message=message, column=column)))
    return remarks


def _unless_few(found: pl.DataFrame, files: list[FileReport], quality: Quality) -> pl.DataFrame:
    """A few ambiguous dates among plain ones lose no more than any other slip."""
    if not found["blocks"].any():
        return found
    sizes = {file.source_file: file.rows_accepted + file.rows_quarantined for file in files}
    share = pl.len().over("source_file") / pl.col("source_file").replace_strict(sizes)
    return found.with_columns(blocks=share > quality.max_quarantined_share)


def reasons_to_block(
    source: str, found: pl.DataFrame, files: list[FileReport], quality: Quality
) -> list[str]:
    blocking = found.filter("blocks").unique(
        ("source_file", "rule", "column_name"), keep="first", maintain_order=True
    )
    reasons = blocking["message"].head(_MOST_REASONS).to_list()
    if blocking.height > _MOST_REASONS:
        reasons.append(f"{source}: {blocking.height - _MOST_REASONS} more, in quality.findings.")
    quarantined = sum(file.rows_quarantined for file in files)
    judged = quarantined + sum(file.rows_accepted for file in files)
    if judged and quarantined / judged > quality.max_quarantined_share:
        errors = found.filter(severity="error")
        commonest = errors.filter(rule=errors["rule"].mode().min())["message"].head(1).to_list()
        example = "".join(f" For instance, {each}" for each in commonest if each not in reasons)
        reasons.append(
            f"{source}: {quarantined:,} of {judged:,} rows ({quarantined / judged:.0%}) are "
            f"quarantined, above the {quality.max_quarantined_share:.0%} of "
            f"quality.max_quarantined_share.{example}"
        )
    return reasons
