"""reports/quality.html, for stewards."""

import base64
import gzip
import json
from typing import Any

import polars as pl

from assets.listing import listing
from assets.reports.quality.coverage import coverage
from assets.reports.quality.new_findings import novelty
from assets.reports.shared.pages import Draft, Written, keep_current, render
from assets.store.digests import digest, file_digest
from assets.store.study import Study
from schemas.rules.catalogue import RULES
from schemas.rules.conditions import place, say

PAGE_SIZE = 100
MOST_FINDINGS = 250_000
MOST_LISTED = 300
_MOST_DECISIONS = 3000
_MOST_LOSSES = 20

_TABLES = ("findings", "files", "sources", "corrections", "decisions", "losses")
_COLUMNS = ("level", "file", "sheet", "row", "column", "value", "rule", "text", "new")


def write_quality(study: Study) -> Written:
    paths = {name: study.parquet("quality", name) for name in _TABLES}
    paths["seasons"] = study.parquet("summary", "seasons")
    digests = {name: file_digest(path) for name, path in paths.items()}

    def draft() -> Draft:
        tables = {name: pl.read_parquet(path, glob=False) for name, path in paths.items()}
        return _draft(study, tables, digest([digests["findings"], digests["files"]]))

    return keep_current(study, "quality", digests, draft)


def _draft(study: Study, tables: dict[str, pl.DataFrame], state: str) -> Draft:
    news = novelty(study, tables["findings"], state)
    findings = _as_shown(tables["findings"]).with_columns(new=news.new)
    sources = tables["sources"]
    gist = {
        "blocked": {
            source: reasons.split("\n")
            for source, reasons in sources.drop_nulls("blocked")["source", "blocked"].iter_rows()
        },
        "files": tables["files"].filter(pl.col("rows_read") > 0).height,
        "accepted": sources["rows_accepted"].sum(),
        "quarantined": sources["rows_quarantined"].sum(),
        "errors": findings.filter(pl.col("level") != "warning").height,
        "warnings": findings.filter(level="warning").height,
        "new": int(news.new.sum()),
        "resolved": news.resolved,
        "since": news.since,
    }
    groups = _groups(findings)
    embedded = _most_telling(findings)
    files = tables["files"].sort(pl.col("rows_quarantined") == 0, maintain_order=True)
    page = render(
        study,
        "quality",
        **gist,
        groups=groups.head(MOST_LISTED).to_dicts(),
        groups_left_out=max(groups.height - MOST_LISTED, 0),
        rules=RULES,
        first_findings=embedded.head(PAGE_SIZE).to_dicts(),
        findings_left_out=findings.height - embedded.height,
        packed=_packed(embedded),
        page_size=PAGE_SIZE,
        coverage=list(coverage(tables["seasons"], tables["findings"])),
        sources=sources.filter(pl.col("files") > 0).to_dicts(),
        file_rows=files.head(MOST_LISTED).to_dicts(),
        decisions=_by_file(tables["decisions"]),
        decision_count=tables["decisions"].height,
        losses=_losses(tables["losses"]),
        corrections=tables["corrections"].height,
        applied=tables["corrections"]["applied"].sum(),
    )
    return Draft({"quality.html": page}, gist)


def _by_file(decisions: pl.DataFrame) -> list[tuple[str, list[dict[str, Any]]]]:
    """What holds alike for several sheets stands once. Where there are still too many, each kind
    keeps its first ones, so that none is crowded out."""
    alike = decisions.group_by(
        "source_file", "decision", "column_name", "message", maintain_order=True
    )
    shown = alike.agg(sheets=pl.col("source_sheet").drop_nulls(), decisions=pl.len())
    turn = pl.int_range(pl.len()).over("decision")
    shown = shown.filter(turn.rank("ordinal") <= _MOST_DECISIONS)
    files: dict[str, list[dict[str, Any]]] = {}
    for row in shown.iter_rows(named=True):
        sheets = f"Sheet{'s' * (len(row['sheets']) > 1)} {listing(row['sheets'], 4)}."
        text = {"sheets": row["sheets"] and sheets, "message": row["message"].replace("`", "")}
        files.setdefault(row["source_file"], []).append(row | text)
    return list(files.items())


def _losses(losses: pl.DataFrame) -> list[dict[str, Any]]:
    share = pl.col("lost") / (pl.col("lost") + pl.col("counted"))
    worst = losses.filter(pl.col("lost") >= 0.5).with_columns(share=share)
    return worst.sort("share", descending=True, maintain_order=True).head(_MOST_LOSSES).to_dicts()


def _as_shown(findings: pl.DataFrame) -> pl.DataFrame:
    """The place has columns of its own, so it is taken off the front of the message."""
    opening = say(place(), pl.lit(", ") + pl.col("column_name"), ": ")
    # A whole file's value is its hash, which corrections need and a reader does not.
    of_file = pl.col("source_row").is_null() & pl.col("value").str.starts_with("sha256:")
    return findings.select(
        level=pl.when("blocks").then(pl.lit("blocks")).otherwise("severity"),
        file=pl.coalesce("source_file", pl.col("source") + " (all files)", pl.lit("the study")),
        sheet="source_sheet",
        row="source_row",
        column=pl.coalesce(
            pl.col("column_name") + " (" + pl.col("source_column") + ")", "column_name"
        ),
        value=pl.when(~of_file).then("value"),
        rule="rule",
        text=pl.col("message").str.strip_prefix(opening),
    )


def _groups(findings: pl.DataFrame) -> pl.DataFrame:
    """By file and rule: the gravest first, then the most frequent."""
    return (
        findings.group_by("level", "file", "rule")
        .agg(findings=pl.len(), new=pl.col("new").sum())
        .sort("level", -pl.col("findings").cast(pl.Int64), "file", "rule")
    )


def _most_telling(findings: pl.DataFrame) -> pl.DataFrame:
    """Where there are too many, the commonest kinds are cut short and the rare ones kept whole."""
    if findings.height <= MOST_FINDINGS:
        return findings
    turn = pl.int_range(pl.len()).over("file", "rule", "new")
    return findings.filter(turn.rank("ordinal") <= MOST_FINDINGS)


def _packed(findings: pl.DataFrame) -> str:
    """Compressed JSON in base 64: small enough to email, and no text in it can end its element."""
    columns: dict[str, Any] = {}
    for name in _COLUMNS:
        text = findings[name].cast(pl.String).fill_null("")
        codes = text.rank("dense") - 1
        columns[name] = {"values": text.unique().sort().to_list(), "codes": codes.to_list()}
    content = json.dumps(columns, separators=(",", ":")).encode()
    return base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode()
