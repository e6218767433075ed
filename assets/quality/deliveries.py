"""Each season's delivery judged as a whole, by Great Expectations, against the study's history."""

from datetime import date
from html import escape
from pathlib import Path

import polars as pl

from assets.quality.comparisons import compare
from assets.quality.great_expectations import run_suite
from assets.records.corrections.applying import without_accepted
from assets.records.corrections.file import readable_corrections
from assets.records.shared.correction import Correction
from assets.records.validation import validate_source
from assets.store.atomic import replacing
from assets.store.cache import Note, fingerprint
from assets.store.frames import conform
from assets.store.held_files import held_files, unless_held
from assets.store.study import Study
from models.result import Check
from schemas.rules.catalogue import deliveries
from schemas.rules.cells import season_of
from schemas.rules.conditions import say
from schemas.sources.catalogue import SOURCES
from schemas.tables.quality import FINDINGS

REVIEWED = tuple(name for name, source in SOURCES.items() if source.is_tallied)
CHECK_NAMES = tuple(rule.name for rule in deliveries.RULES)

_OF_WHOLE_SEASONS = ("season_rows", "season_months", "season_missing", "carcasses_against_logbooks")
_MESSAGES_SHOWN = 5


def data_docs_path(study: Study) -> Path:
    return study.reports / "data_docs" / "index.html"


def review_deliveries(study: Study, today: date | None = None) -> list[Check]:
    """A check for each of CHECK_NAMES. Great Expectations, which takes seconds to import, is run
    only when the tallies or the settings have changed.
    """
    today = today or date.today()
    finished_through = study.settings.calendar.finished_everywhere
    if finished_through is None:
        finished_through = season_of(today, study.settings) - 1
    for name in REVIEWED:
        validate_source(study, name, today)
    tallies = pl.concat(
        pl.read_parquet(study.parquet("tallies", name), glob=False) for name in REVIEWED
    )
    unfinished = sorted(set(tallies.filter(pl.col("season") > finished_through)["season"]))
    limits = study.settings.quality.deliveries
    version = fingerprint(tallies.write_csv(), unfinished, limits.model_dump())
    stored, page = study.parquet("tallies", "comparisons"), data_docs_path(study)
    note = Note(stored.with_suffix(".json"), version, lambda: [stored, page])
    if not note.recall():
        comparisons = _validate(study, compare(tallies, finished_through, limits))
        with replacing(stored) as partial:
            comparisons.write_parquet(partial)
        note.keep(not held_files(study))
    compared = load_comparisons(study)["rule"]
    found, _ = open_delivery_findings(study)
    return [
        _check(rule, found.filter(rule=rule), int((compared == rule).sum()), unfinished)
        for rule in CHECK_NAMES
    ]


def load_comparisons(study: Study) -> pl.DataFrame:
    """The rows of `quality.deliveries`, with each one's `complaint` and whether it `failed`."""
    return pl.read_parquet(study.parquet("tallies", "comparisons"), glob=False)


def open_delivery_findings(study: Study) -> tuple[pl.DataFrame, list[Correction]]:
    """The findings that no correction accepts, and the corrections about deliveries."""
    lines = readable_corrections(study.corrections)
    corrections = [line for line in lines if line.source and line.about_delivery]
    found = _as_findings(load_comparisons(study).filter("failed"))
    frames = [
        without_accepted(
            found.filter(source=name), [line for line in corrections if line.source == name], source
        )
        for name, source in SOURCES.items()
    ]
    return pl.concat(frames), corrections


def _label() -> pl.Expr:
    units = pl.col("unit").fill_null("all units")
    return say(pl.col("source"), ", ", units, ", season ", pl.col("season"))


def _validate(study: Study, comparisons: pl.DataFrame) -> pl.DataFrame:
    """Run the suite, write its Data Docs, and mark the comparisons that failed."""
    path = data_docs_path(study)
    if comparisons.is_empty():
        with unless_held(study, path):
            path.unlink(missing_ok=True)
        return comparisons.with_columns(failed=pl.Series([], dtype=pl.Boolean))
    labels = comparisons.select(_label()).to_series()
    escaped = pl.Series([escape(label, quote=False).replace("$", "＄") for label in labels])
    labelled = comparisons.with_columns(delivery=escaped)
    wide = labelled.pivot("rule", index="delivery", values="departure", aggregate_function="first")
    failures, page = run_suite(wide)
    with unless_held(study, path), replacing(path) as partial:
        partial.write_text(page, encoding="utf-8")
    failed = [pair in failures for pair in labelled.select("delivery", "rule").iter_rows()]
    return comparisons.with_columns(failed=pl.Series(failed))


def _as_findings(failed: pl.DataFrame) -> pl.DataFrame:
    """A fault of all units together is reported once, unless a unit or two account for it."""
    fault = ("source", "season", "rule")
    together = pl.col("unit").is_null()
    widespread = together.any().over(fault) & ((~together).sum().over(fault) > 2)
    alone = together.all().over("source", "season")
    reported = failed.filter(pl.when(together).then(widespread | alone).otherwise(~widespread))
    found = reported.with_columns(
        value=pl.col("observed").cast(pl.String).str.replace(r"\.0$", ""),
        severity=pl.lit("warning"),
        blocks=False,
        message=say(
            _label(),
            ": ",
            pl.col("complaint"),
            " If the season was really so, accept the warning in corrections.csv.",
        ),
    )
    return conform(found, FINDINGS)


def _check(rule: str, found: pl.DataFrame, compared: int, unfinished: list[int]) -> Check:
    lines = found["message"].head(_MESSAGES_SHOWN).to_list()
    if found.height > _MESSAGES_SHOWN:
        lines.append(f"{found.height - _MESSAGES_SHOWN} more are in quality.findings.")
    if not lines:
        nothing = "There is nothing to compare yet."
        lines = [f"No open warning in {compared:,} comparisons." if compared else nothing]
    if unfinished:
        how = "not judged" if rule in _OF_WHOLE_SEASONS else "compared only in the months it has"
        lines.append(f"Season {', '.join(map(str, unfinished))} is not finished, and is {how}.")
    return Check(rule, found.is_empty(), "\n".join(lines))
