"""sounder diff: what changed in the data and the estimates between two fits or assessments."""

import argparse
from typing import TYPE_CHECKING, Any

from pipelines.cli.shared.fits import add_filters, describe_correction, name_fit, print_section
from pipelines.cli.shared.refreshing import add_study_command
from pipelines.cli.shared.tables import format_table
from schemas.errors import UsageError

if TYPE_CHECKING:
    from assets.fits.history.store import Fit
    from assets.store.study import Study


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "say what changed in the data and the estimates between two fits or assessments"
    details = "With one fit or none, each is set against the fit before it."
    parser = add_study_command(subparsers, "diff", summary, run, details)
    parser.add_argument("old", metavar="OLD", nargs="?", help="a fit's id, or a season")
    parser.add_argument("new", metavar="NEW", nargs="?", help="likewise")
    add_filters(parser)
    parser.add_argument(
        "--limit", type=int, default=10, metavar="N", help="lines in each list; 0 for all"
    )


def run(arguments: argparse.Namespace) -> int:
    from assets.store.study import open_study

    pairs = _pairs(open_study(arguments.study), arguments)
    for old, new in pairs:
        _compare(old, new, max(arguments.limit, 0) or None)
    if not pairs:
        print("There is no earlier fit to compare with.")
    return 0


def _pairs(study: "Study", arguments: argparse.Namespace) -> list[tuple["Fit", "Fit"]]:
    from assets.fits.history import lookup

    def is_season(name: str | None) -> bool:
        return name is None or (len(name) == 4 and name.isdecimal())

    def find(name: str | None) -> list["Fit"]:
        if name is not None and not is_season(name):
            return [lookup.by_id(study, name)]
        return lookup.published(study, arguments.model, arguments.scope, int(name or 0) or None)

    if arguments.new is None:
        fits = find(arguments.old)
        before = lookup.predecessors(study, fits)
        return [(before[fit.fit_id], fit) for fit in fits if fit.fit_id in before]
    olds, news = find(arguments.old), find(arguments.new)
    if not is_season(arguments.old) and not is_season(arguments.new):
        return [(olds[0], news[0])]
    places = {(fit.record.model, fit.scope): fit for fit in olds}
    pairs = [(old, new) for new in news if (old := places.get((new.record.model, new.scope)))]
    if not pairs:
        raise UsageError(f"{arguments.old} and {arguments.new} have no model and scope in common.")
    return pairs


def _compare(old: "Fit", new: "Fit", limit: int | None) -> None:
    from assets.fits.history import comparison

    print(f"From {name_fit(old)}\n  to {name_fit(new)}")
    files = comparison.changed_files(old, new)
    print_section("Files", _cut([f"{name}: {how}" for name, how in files.items()], limit))
    corrections = [
        f"{word}: {describe_correction(correction)}"
        for word, fit, other in (("new", new, old), ("withdrawn", old, new))
        for correction in comparison.corrections_only_in(fit, other)
    ]
    print_section("Corrections", _cut(corrections, limit))
    settings = comparison.changed_settings(old, new).items()
    print_section("Settings", [f"{name}: {was} -> {now}" for name, (was, now) in settings])
    data = [_data_line(change) for change in comparison.changed_data(old, new)]
    print_section("Data", _cut(data, limit), "no change")
    print_section("Estimates", _estimate_lines(old, new, limit))
    print()


def _data_line(change: dict[str, Any]) -> str:
    place = " ".join(str(change[n]) for n in ("table", "unit", "season") if change[n] is not None)
    totals = "".join(f"; {name} {was} -> {now}" for name, (was, now) in change["totals"].items())
    return f"{place}: rows -{change['gone']} +{change['added']}{totals}"


def _estimate_lines(old: "Fit", new: "Fit", limit: int | None) -> list[str]:
    import polars as pl

    from assets.fits.history.comparison import changed_estimates

    if unusable := [fit for fit in (old, new) if not fit.record.usable]:
        return [f"{fit.fit_id} has none: it is {fit.record.status}" for fit in unusable]
    rows = changed_estimates(old, new)
    shared = rows.filter("in_old", "in_new")
    moved = shared.filter(pl.col("old").ne_missing(pl.col("new")))
    lines = [
        f"{moved.height} of {shared.height} moved, {(moved['shift'].abs() > 1).sum()} by more than "
        f"one SD; {(~rows['in_old']).sum()} are new and {(~rows['in_new']).sum()} gone"
    ]
    if ("M" in old.estimates["sex"]) != ("M" in new.estimates["sex"]):
        lines.append("Only one of the fits has males, so no estimate of both sexes is compared")
    if moved.is_empty():
        return lines
    largest = moved.head(limit or moved.height).select(
        pl.exclude("old_sd", "in_old", "in_new", "shift", "change"),
        (100 * pl.col("change")).round(1).alias("change %"),
        pl.col("shift").round(2).alias("shift in SDs"),
    )
    if "M" in rows["sex"]:
        largest = largest.with_columns(pl.col("sex").fill_null("both"))
    largest = largest.select(column for column in largest if column.null_count() < len(column))
    return [*lines, format_table(largest.columns, largest.iter_rows())]


def _cut(lines: list[str], limit: int | None) -> list[str]:
    rest = lines[limit:] if limit else []
    return [*lines[:limit], f"and {len(rest)} more (--limit 0 shows all)"] if rest else lines
