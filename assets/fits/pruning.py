"""Freeing the space of superseded fits. Only their arrays go, which are nearly all of it.

The record, estimates, tables and inputs of each fit stay, because `explain`, `diff`, the reports
and results.fit_history read them.
"""

from collections.abc import Collection, Iterable
from itertools import chain
from pathlib import Path

from assets.fits.history.standings import Standings
from assets.fits.history.store import Fit
from assets.fits.planning.planner import Planner

# Every fit is stored with data.nc, but not with draws. So data.nc goes first, and a fit that a kill
# left half pruned is never taken for a whole one.
_ARRAYS = ("data.nc", "draws.nc")


def prunable(planner: Planner, superseded: Collection[str]) -> list[Fit]:
    """Oldest first.

    superseded: as the warehouse has it. After a killed run it still publishes fits that have no
        standing, and does not yet know of others that the next run will want.
    """
    fits = {fit.fit_id: fit for fit in planner.store.all()}
    needed = [*(fits.keys() - superseded), *filter(None, _standing_or_called_for(planner))]
    kept: set[str] = set()
    while needed:
        if (name := needed.pop()) in fits and name not in kept:
            kept.add(name)
            needed += chain(*fits[name].record.upstream.values())
    return [fit for name, fit in fits.items() if name not in kept and _arrays(fit)]


def size(fits: Iterable[Fit]) -> int:
    """The bytes that pruning them frees."""
    return sum(path.stat().st_size for fit in fits for path in _arrays(fit))


def prune(fit: Fit) -> None:
    fit.damaged_files()  # A fit without checksums gains them, and so still tells what it had.
    for path in _arrays(fit):
        path.unlink()


def _arrays(fit: Fit) -> list[Path]:
    return [path for name in _ARRAYS if (path := fit.folder / name).exists()]


def _standing_or_called_for(planner: Planner) -> Iterable[str | None]:
    """Once a correction is undone and checked, a fit without a standing is called for."""
    for standing in Standings(planner.study).all():
        yield from (standing.fit_id, standing.published)
        if standing.target and standing.model in planner.catalogue:
            for through in {standing.through, standing.published_through}:
                fit = planner.stored(standing.target, through)
                yield fit.fit_id if fit else None
