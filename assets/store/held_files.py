"""Published files that cannot be replaced, as on Windows while another program has them open."""

import errno
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from assets.store.atomic import replacing
from assets.store.study import Study

logger = logging.getLogger(__name__)

_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY, errno.EISDIR)


@contextmanager
def unless_held(study: Study, path: Path) -> Iterator[None]:
    """Gives up the block if the file is held, and notes its name, so that the run can go on."""
    try:
        yield
    except OSError as error:
        if not isinstance(error, PermissionError) and error.errno not in _HELD:
            raise
        name = path.relative_to(study.root).as_posix()
        logger.warning("%s could not be replaced", name)
        with replacing(_list(study)) as partial:
            partial.write_text(json.dumps(sorted({*held_files(study), name})), encoding="utf-8")


def held_files(study: Study) -> list[str]:
    """Those that were met since `forget_held_files`, by their path in the study."""
    try:
        return list(json.loads(_list(study).read_bytes()))
    except (OSError, ValueError):
        return []


def forget_held_files(study: Study) -> None:
    _list(study).unlink(missing_ok=True)


def _list(study: Study) -> Path:
    return study.store / "held.json"
