"""A study folder: where each thing is kept. Every path is relative to it, so it can be moved."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from schemas.settings import Settings
from schemas.settings.parsing import parse_settings

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Study:
    root: Path

    @cached_property
    def settings(self) -> Settings:
        path = self.root / "study.toml"
        return parse_settings(path.read_text(encoding="utf-8-sig")) if path.exists() else Settings()

    @property
    def corrections(self) -> Path:
        return self.root / "corrections.csv"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def store(self) -> Path:
        return self.root / "store"

    def raw(self, source: str) -> Path:
        return self.root / "raw" / source

    def parquet(self, schema: str, name: str) -> Path:
        """Where one step leaves a table for the next, such as `records`, `necropsy`."""
        return self.store / schema / f"{name}.parquet"
