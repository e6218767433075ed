"""sounder prune: free the space of fits that nothing published or planned rests on."""

import argparse
import sys
from typing import TYPE_CHECKING

from pipelines.cli.shared.refreshing import add_study_command
from pipelines.cli.shared.tables import format_table
from schemas.errors import RunError, UsageError

if TYPE_CHECKING:
    from assets.fits.history.store import Fit
    from assets.store.study import Study


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "free the space of fits that nothing published or planned rests on"
    details = "It first lists them, and at a terminal it asks before it goes on."
    parser = add_study_command(subparsers, "prune", summary, run, details)
    parser.add_argument("--dry-run", action="store_true", help="list them, and remove nothing")
    parser.add_argument("--yes", action="store_true", help="do not ask")


def run(arguments: argparse.Namespace) -> int:
    from assets.store.locking import writing
    from assets.store.study import open_study

    study = open_study(arguments.study)
    with writing(study):
        listed = _survey(study)
        _announce(listed)
        if not listed or arguments.dry_run:
            return 0
        if arguments.yes or not (sys.stdin and sys.stdin.isatty()):
            return _remove(listed)
    # The study is not held meanwhile, or a question left unanswered would stop the yearly refit.
    print("Remove them? [y/N] ", end="", flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        print("Nothing was removed.")
        return 0
    with writing(study):
        still = _survey(open_study(study.root))
        agreed = {fit.fit_id for fit in listed}
        return _remove([fit for fit in still if fit.fit_id in agreed])


def _survey(study: "Study") -> list["Fit"]:
    from assets.analyses.catalogue import discover
    from assets.fits.planning.planner import Planner
    from assets.fits.pruning import prunable
    from assets.warehouse.reading import connect

    if not study.parquet("summary", "seasons").exists():
        raise UsageError(f"The records have not been read. First run: sounder check {study.root}")
    with connect(study) as warehouse:
        rows = warehouse.table("results.fit_history").filter("superseded").select("fit_id")
        superseded = {name for (name,) in rows.fetchall()}
    return prunable(Planner(study, discover()), superseded)


def _announce(listed: list["Fit"]) -> None:
    from assets.fits.pruning import size

    rows = [
        (fit.fit_id[:12], fit.record.model, fit.scope, fit.assessment, round(size([fit]) / 1e6, 2))
        for fit in listed
    ]
    if rows:
        print(format_table(("fit", "model", "scope", "assessment", "MB"), rows))
        print(f"\nPruning removes the draws and arrays of these fits: {_amount(size(listed))}.")
        print("Their estimates, tables and history stay.")
    else:
        print("There is nothing to remove.")
    sys.stdout.flush()


def _remove(fits: list["Fit"]) -> int:
    from assets.fits.pruning import prune, size

    before, refused = size(fits), []
    for fit in fits:
        try:
            prune(fit)
        except OSError as error:
            refused.append(f"{error.filename}: {error.strerror}")
    print(f"Freed {_amount(before - size(fits))}.")
    if refused:
        opening = "These could not be removed. Close them or make them writable, and prune again:"
        raise RunError("\n  ".join([opening, *refused]))
    return 0


def _amount(size: int) -> str:
    return f"{size / 1e6:,.{1 if size >= 1e6 else 2}f} MB"
