"""One writer at a time in a study. The system frees the lock when its holder dies."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from assets.store.study import Study, open_study

logger = logging.getLogger(__name__)


@contextmanager
def writing(study: Study) -> Iterator[None]:
    """Hold the study, after waiting for any other run and clearing what a killed one left."""
    if not study.root.is_dir():
        open_study(study.root)  # It raises the error that says what to do.
    study.check_format()
    study.store.mkdir(exist_ok=True)
    lock = FileLock(study.store / "lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        logger.info("Another run is using this study; waiting for it to finish")
        lock.acquire(poll_interval=0.25)
    try:
        _remove_partial_files(study)
        study.stamp_format()
        yield
    finally:
        lock.release()


def _remove_partial_files(study: Study) -> None:
    leftovers: list[Path] = [
        *study.root.glob(".partial-*"),
        *study.store.glob(".partial-*"),
        *study.store.glob("*/.partial-*"),
        *study.store.glob("*/*/.partial-*"),
        *study.reports.rglob(".partial-*"),
    ]
    for path in leftovers:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
