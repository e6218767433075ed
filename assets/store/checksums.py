"""Telling whether stored files are still as they were written."""

import json
import logging
from collections.abc import Iterable
from pathlib import Path

from assets.store.atomic import replacing
from assets.store.cache import files_under
from assets.store.digests import file_digest
from assets.store.study import Study

logger = logging.getLogger(__name__)

CHECKSUMS = "checksums.json"
# The folders of the store that follow from the user's files and from the fits.
_DERIVED = (
    *("files", "raw", "records", "findings", "tallies", "decisions", "losses"),
    *("quality", "summary", "draws", "warehouse", "reports"),
)


def checksum(path: Path) -> str | None:
    """None for a file that is absent or cannot be read."""
    try:
        return file_digest(path)
    except OSError:
        return None


def write_checksums(folder: Path, paths: Iterable[Path]) -> None:
    sums = {path.relative_to(folder).as_posix(): checksum(path) for path in paths}
    with replacing(folder / CHECKSUMS) as partial:
        partial.write_text(json.dumps(sums, indent=1), encoding="utf-8")


def read_checksums(folder: Path) -> dict[str, str]:
    """By path under the folder. Empty if the list itself is absent or damaged."""
    try:
        return dict(json.loads((folder / CHECKSUMS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def vouch_for_derived(study: Study) -> None:
    write_checksums(study.store, _derived(study))


def discard_unvouched(study: Study) -> None:
    """Delete each derived file that is not as a run left it. Its step then makes it again."""
    sums = read_checksums(study.store)
    for path in _derived(study):
        vouched = sums.get(path.relative_to(study.store).as_posix())
        if vouched is None or vouched != checksum(path):
            logger.debug("%s will be made again", path)
            path.unlink()


def _derived(study: Study) -> list[Path]:
    return [path for name in _DERIVED for path in files_under(study.store / name)]
