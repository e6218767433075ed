"""What has changed since the last assessment, and since the fit that this one replaced."""

from collections.abc import Iterator

import polars as pl

from assets.fits.history.comparison import (
    changed_estimates,
    changed_files,
    changed_settings,
    corrections_only_in,
)
from assets.fits.history.store import Fit
from assets.listing import listing
from assets.reports.assessment.shared.animal_names import animals
from assets.reports.assessment.shared.blocks import Block, figures_table
from assets.reports.figures.charts import Chart, Panel, estimated
from assets.reports.shared import words
from assets.reports.shared.published import Place, PublishedFit, totals_of

_MOST_REVISIONS = 8
_LONGEST_SETTING = 40


def changes(place: Place) -> Iterator[Block]:
    for fit in place.headlined:
        earlier = list(_earlier(place, fit))
        yield from (_compared(old, fit, fit is place.headlined[0]) for old in earlier)
        if not earlier:
            text = f"This is the first fit of {fit.model} here, so there is nothing to compare."
            yield Block(place.name, text=text)


def _earlier(place: Place, fit: PublishedFit) -> Iterator[Fit]:
    usable = place.history.filter(
        pl.col("status").is_in(["ok", "warning"]),
        pl.col("fit_id") != fit.stored.fit_id,
        model=fit.model,
        scope=fit.scope,
    ).sort("assessment", ~pl.col("superseded"), "fitted_at")
    assessment = pl.col("assessment")
    for when in (assessment < fit.assessment, assessment == fit.assessment):
        ids = usable.filter(when)["fit_id"].tail(1)
        found = filter(None, map(place.store.get, ids))
        yield from (old for old in found if "estimates.parquet" not in old.damaged_files())


def _compared(old: Fit, fit: PublishedFit, leads: bool) -> Block:
    assert fit.headline
    parameter, quantity = fit.headline.parameter, fit.headline.quantity
    sex = _shared_sex(old, fit.stored, parameter)
    own = pl.col("size_class").is_null() & pl.col("sex").eq_missing(sex)
    quantity += f", {animals(sex)} only" if sex else ""
    revisions = changed_estimates(old, fit.stored).filter(
        "in_old", "in_new", own, parameter=parameter
    )
    rows = [
        [
            ", ".join(
                filter(None, [row["unit"] or fit.scope, words.spaced(row["category"] or "")])
            ),
            str(row["season"] or "all"),
            *(words.figure(row[name]) for name in ("old", "new")),
            words.change(row["change"]),
            words.decimal(row["shift"]),
        ]
        for row in revisions.head(_MOST_REVISIONS).iter_rows(named=True)
    ]
    heads = ["Unit", "Season", "Mean then", "Mean now", "Change", "In SDs"]
    same = old.assessment == fit.assessment
    fitted = words.moment(old.record.fitted_at)
    block = Block(
        f"Since the replaced fit of {fitted}" if same else f"Since assessment {old.assessment}",
        fit,
        f"{quantity}, then and now. The table has the largest revisions.",
        tables=[figures_table(heads, rows)],
        notes=list(_causes(old, fit.stored)),
    )
    if fit.totals(parameter).height:
        series = [
            estimated(
                "band", totals_of(one.estimates.filter(own), parameter), label=label, style=style
            )
            for style, (label, one) in enumerate({"Now": fit.stored, "Then": old}.items())
        ]
        name = "since-refit" if same else "since-last-assessment"
        name += "" if leads else f"-{fit.model}"
        block.chart = Chart(name, [Panel(series, quantity)], height=2.5)
    return block


def _shared_sex(old: Fit, new: Fit, parameter: str) -> str | None:
    """Both sexes together if each fit has them. If only one has the males, it is the females."""
    before, after = (set(one.estimates.filter(parameter=parameter)["sex"]) for one in (old, new))
    return None if None in (shared := before & after) else min(shared, default=None)


def _causes(old: Fit, new: Fit) -> Iterator[str]:
    files = changed_files(old, new)
    for fate in ("added", "changed", "gone"):
        if names := [name for name in files if files[name] == fate]:
            yield f"Files {fate}: {listing(names)}."
    for fate, pair in {"added": (new, old), "withdrawn": (old, new)}.items():
        if lines := corrections_only_in(*pair):
            yield f"{words.count(len(lines), 'correction')} {fate}."
    settings = [
        f"{name} ({then} to {now})" if len(f"{then}{now}") <= _LONGEST_SETTING else name
        for name, (then, now) in changed_settings(old, new).items()
    ]
    if settings:
        yield f"Settings and versions changed: {listing(settings)}."
    yield f"For every difference: sounder diff STUDY {old.fit_id[:12]} {new.fit_id[:12]}"
