"""Every fit ever made, each in a folder of its own that appears whole.

store/fits/<fit_id>/
    fit.json            the Record
    data.nc             the arrays that it was fitted to
    draws.nc            groups `posterior` and `sample_stats`, for ArviZ
    estimates.parquet
    tables/*.parquet    the model's own tables
    inputs/*.parquet    the scope's rows of the tables that it read
    checksums.json      of all these files
"""

import contextlib
import io
import json
import os
import shutil
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import polars as pl
import xarray as xr
from pydantic import BaseModel, ConfigDict

from assets.analyses.shared.remarks import Remark
from assets.fits.history import netcdf
from assets.fits.history.identity import Target, hash_data
from assets.fits.history.migration import migrated_record, migrated_table, required_files
from assets.store.cache import files_under
from assets.store.checksums import CHECKSUMS, checksum, read_checksums, write_checksums
from assets.store.study import Study
from models.result import Check, Convergence, Result, Skip

FitStatus = Literal["ok", "warning", "failed", "skipped"]


class Record(BaseModel):
    """What a fit was made from and how it went. A new field needs a default or a migration."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants", protected_namespaces=())

    fit_id: str
    model: str
    model_version: int
    scope: str
    assessment: int
    status: FitStatus
    reason: str | None
    skip: Skip | None = None
    fitted_at: datetime
    seconds: float
    convergence: Convergence | None
    checks: tuple[Check, ...]
    caveats: tuple[str, ...]
    data_hash: str
    options: dict[str, Any]
    remarks: tuple[Remark, ...]
    upstream: dict[str, list[str]]
    seed: int
    settings: dict[str, Any]
    versions: dict[str, str]
    files: list[dict[str, Any]]
    corrections: list[dict[str, Any]]

    @property
    def target(self) -> Target:
        return Target(self.model, self.scope, self.assessment)

    @property
    def usable(self) -> bool:
        return self.status in ("ok", "warning")


@dataclass(frozen=True)
class Fit:
    """A stored fit. Its files are read on first use."""

    folder: Path
    record: Record

    @property
    def fit_id(self) -> str:
        return self.record.fit_id

    @property
    def scope(self) -> str:
        return self.record.scope

    @property
    def assessment(self) -> int:
        return self.record.assessment

    @property
    def status(self) -> str:
        return self.record.status

    @property
    def reason(self) -> str | None:
        return self.record.reason

    @property
    def checks(self) -> tuple[Check, ...]:
        return self.record.checks

    @property
    def remarks(self) -> tuple[Remark, ...]:
        return self.record.remarks

    @property
    def options(self) -> Mapping[str, Any]:
        return self.record.options

    @property
    def draws_file(self) -> Path:
        return self.folder / "draws.nc"

    @property
    def had_draws(self) -> bool:
        """Also where they have since been pruned."""
        return self.draws_file.exists() or self.draws_file.name in read_checksums(self.folder)

    @cached_property
    def data(self) -> xr.Dataset:
        return netcdf.read(self.folder / "data.nc")

    @cached_property
    def draws(self) -> xr.Dataset:
        if not self.draws_file.exists():
            return xr.Dataset()
        draws = netcdf.read(self.draws_file, group="posterior")
        draws.attrs = {k: v for k, v in draws.attrs.items() if not str(k).startswith("sounder_")}
        return draws

    @cached_property
    def estimates(self) -> pl.DataFrame:
        return _read(self.folder / "estimates.parquet")

    def table(self, name: str) -> pl.DataFrame:
        """One of the model's own tables; without columns if the fit gave none."""
        name = name.removeprefix("results.")
        path = self.folder / "tables" / f"{name}.parquet"
        if not path.exists():
            return pl.DataFrame()
        return migrated_table(self.record.model, name, _read(path))

    def damaged_files(self) -> list[str]:
        """Those that are missing, or not as they were stored."""
        if sums := read_checksums(self.folder):
            return [name for name, stored in sums.items() if checksum(self.folder / name) != stored]
        # Releases 0.1 kept no checksums. Reading every file tells once what they would.
        names = {path.relative_to(self.folder).as_posix() for path in files_under(self.folder)}
        names = (names - {CHECKSUMS}) | required_files(self.record.model, self.record.usable)
        damaged = sorted(name for name in names if not self._can_be_read(name))
        if not damaged:
            with contextlib.suppress(OSError):
                write_checksums(self.folder, [self.folder / name for name in sorted(names)])
        return damaged

    def _can_be_read(self, name: str) -> bool:
        path = self.folder / name
        try:
            if name == "data.nc":
                return hash_data(netcdf.read(path)) == self.record.data_hash
            if name == "draws.nc":
                netcdf.read(path, group="posterior")
            elif path.suffix == ".parquet":
                _read(path)
        except (Exception, pl.exceptions.PanicException):
            return False
        return True

    def inputs(self) -> dict[str, pl.DataFrame]:
        return {path.stem: _read(path) for path in sorted(self.folder.glob("inputs/*.parquet"))}


@dataclass(frozen=True)
class FitStore:
    study: Study

    @property
    def folder(self) -> Path:
        return self.study.store / "fits"

    def get(self, fit_id: str | None) -> Fit | None:
        """None if its record is absent or damaged. Its other files are not looked at."""
        if fit_id is None:
            return None
        path = self.folder / fit_id / "fit.json"
        if read_checksums(path.parent).get(path.name) not in (None, checksum(path)):
            return None
        try:
            record = Record.model_validate(migrated_record(json.loads(path.read_bytes())))
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return None
        return Fit(path.parent, record) if record.fit_id == fit_id else None

    def whole(self, fit_id: str | None) -> Fit | None:
        """None unless all its files are as they were stored."""
        fit = self.get(fit_id)
        return fit if fit and not fit.damaged_files() else None

    def damage(self, fit_id: str) -> list[str]:
        """The fit's files that are missing or damaged, by their path in the study."""
        fit = self.get(fit_id)
        return [
            f"store/fits/{fit_id}/{name}" for name in (fit.damaged_files() if fit else ["fit.json"])
        ]

    def all(self) -> list[Fit]:
        """Oldest first."""
        fits = (self.get(path.name) for path in self.folder.glob("[!.]*") if path.is_dir())
        return sorted(filter(None, fits), key=lambda fit: fit.record.fitted_at)

    def add(self, record: Record, files: Mapping[str, bytes]) -> Fit:
        final = self.folder / record.fit_id
        partial = self.folder / f".partial-{uuid.uuid4().hex[:8]}-{record.fit_id}"
        try:
            described = {**files, "fit.json": record.model_dump_json(indent=1).encode()}
            for name, content in described.items():
                _write(partial / name, content)
            write_checksums(partial, [partial / name for name in described])
            # A worker that was given up for dead may have finished the same fit.
            if twin := self.whole(record.fit_id):
                return twin
            shutil.rmtree(final, ignore_errors=True)
            partial.rename(final)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        return Fit(final, record)


def serialise(
    record: Record, data: xr.Dataset, inputs: Mapping[str, pl.DataFrame], result: Result | None
) -> dict[str, bytes]:
    """The contents of a fit's files, by their place in its folder."""
    files = {"data.nc": netcdf.to_bytes(data)}
    files |= {f"inputs/{name}.parquet": _parquet(rows) for name, rows in inputs.items()}
    if result is None:
        return files
    files["estimates.parquet"] = _parquet(result.estimates)
    files |= {f"tables/{name}.parquet": _parquet(rows) for name, rows in result.tables.items()}
    if result.draws is not None:
        stamped = record.model_dump(mode="json", include=_STAMPED)
        draws = result.draws.assign_attrs({f"sounder_{k}": v for k, v in stamped.items()})
        files["draws.nc"] = netcdf.groups_to_bytes(
            {"posterior": draws, "sample_stats": result.sample_stats}
        )
    return files


_STAMPED = {
    *("fit_id", "model", "model_version", "scope", "assessment", "status"),
    *("data_hash", "options", "seed", "versions"),
}


def _parquet(rows: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    rows.write_parquet(buffer)
    return buffer.getvalue()


def _read(path: Path) -> pl.DataFrame:
    return pl.read_parquet(path.read_bytes())


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
