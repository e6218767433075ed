"""Where each model, scope and assessment stands: its latest attempt, and its last good fit.

Each has a small file of its own, so that fits on many machines never write to the same one.
"""

import logging
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from assets.fits.history.identity import Target
from assets.fits.history.store import FitStatus, FitStore
from assets.store.atomic import replacing
from assets.store.digests import digest
from assets.store.study import Study
from models.result import Skip
from schemas.errors import RunError

logger = logging.getLogger(__name__)


class Standing(BaseModel):
    """Scope or assessment is None where a model is skipped for want of one.

    through: the last season that the attempt was allowed to see.
    tables: a digest of the tables, whole, when Dagster last recorded this partition.
    published, published_through: the last good fit, and what it was allowed to see.
    """

    model_config = ConfigDict(frozen=True)

    model: str
    scope: str | None
    assessment: int | None
    status: FitStatus
    reason: str | None = None
    skip: Skip | None = None
    fit_id: str | None = None
    through: int | None = None
    tables: str | None = None
    published: str | None = None
    published_through: int | None = None
    decided_at: datetime = Field(default_factory=lambda: datetime.now(UTC))

    @property
    def target(self) -> Target | None:
        if self.scope is None or self.assessment is None:
            return None
        return Target(self.model, self.scope, self.assessment)


@dataclass(frozen=True)
class Standings:
    study: Study

    def get(self, place: Target | Standing) -> Standing | None:
        path = self._path(place)
        return _read(path) if path.exists() else None

    def all(self, model: str = "*") -> list[Standing]:
        found = map(_read, (self.study.store / "standings").glob(f"{model}/[!.]*.json"))
        return sorted(found, key=lambda one: (one.model, one.scope or "", one.assessment or 0))

    def record(self, attempt: Standing) -> Standing:
        """Note an attempt. Only a good one displaces the published fit."""
        before = self.get(attempt)
        if attempt.status in ("ok", "warning"):
            kept = {"published": attempt.fit_id, "published_through": attempt.through}
        else:
            kept = before.model_dump(include={"published", "published_through"}) if before else {}
        standing = attempt.model_copy(update=kept)
        if before and before == standing.model_copy(update={"decided_at": before.decided_at}):
            return before
        self._write(standing)
        return standing

    def forget(self, standing: Standing) -> None:
        self._path(standing).unlink(missing_ok=True)

    def unpublish(self, target: Target) -> None:
        if standing := self.get(target):
            self._write(standing.model_copy(update={"published": None, "published_through": None}))

    def mend(self) -> None:
        """A standing that is damaged or lost is made again, for its place's newest good fit."""
        for path in list((self.study.store / "standings").glob("*/[!.]*.json")):
            if not self._is_sound(path):
                logger.warning("%s was damaged, and is made again from the fits", path)
                path.unlink()
        for fit in reversed(FitStore(self.study).all()):
            record = fit.record
            if record.usable and not self._path(record.target).exists() and not fit.damaged_files():
                outcome = record.model_dump(include={"status", "reason", "fit_id"})
                self.record(Standing(**vars(record.target), **outcome))

    def _is_sound(self, path: Path) -> bool:
        try:
            return self._path(_read(path)) == path
        except RunError:
            return False

    def _write(self, standing: Standing) -> None:
        with replacing(self._path(standing)) as path:
            path.write_text(standing.model_dump_json(indent=1), encoding="utf-8")

    def _path(self, place: Target | Standing) -> Path:
        # A scope's name may hold any character, and some file systems ignore letter case.
        name = f"{digest(place.scope)[:16]}-{place.assessment}.json"
        return self.study.store / "standings" / place.model / name


def _read(path: Path) -> Standing:
    try:
        return Standing.model_validate_json(path.read_bytes())
    except ValidationError:
        raise RunError(f"{path} is damaged. `sounder check` mends it; no fit is lost.") from None
