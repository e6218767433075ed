"""The fits that are being made side by side, one in each worker.

A fit is stored as soon as it is made. Its standing is recorded only by the step that asks for it,
so a fit that is abandoned leaves no trace.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from pathlib import Path

from assets.fits.history.store import Fit
from assets.store.study import Study
from assets.workers import relay
from assets.workers.pool import WORKERS

_FITS: dict[tuple[Path, str], Future[Fit]] = {}


def begin(study: Study, fit_id: str, make: Callable[[], Fit]) -> None:
    """Fits are taken in the order in which they are begun."""
    if (study.root, fit_id) not in _FITS:
        _FITS[study.root, fit_id] = _threads().submit(make)


def collect(study: Study, fit_id: str) -> Fit | None:
    """Wait for a fit, and raise what its making raised. None if it was not begun."""
    if (future := _FITS.get((study.root, fit_id))) is None:
        return None
    # In short waits, since on Windows a long one cannot be interrupted.
    while wait([future], timeout=0.1).not_done:
        relay.pass_on_messages()
    relay.pass_on_messages()
    return _FITS.pop((study.root, fit_id)).result()


def abandon(study: Study) -> None:
    """After this, nothing more is written to the study."""
    futures = [_FITS.pop(key) for key in list(_FITS) if key[0] == study.root]
    running = [future for future in futures if not future.cancel()]
    while wait(running, timeout=0.1).not_done:
        WORKERS.interrupt()
    relay.pass_on_messages()


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(len(WORKERS.each), "fit", relay.hold_back_messages)
