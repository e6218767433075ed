"""A source's rows while they are judged: what became of each, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from assets.raw.manifest import Manifest, Remark
from assets.records import findings
from assets.records.corrections import Correction
from schemas.rules.catalogue import RULES
from schemas.rules.conditions import Condition, breaches
from schemas.sources import Source

ACCEPTED, QUARANTINED, FILTERED = range(3)


@dataclass
class Ledger:
    """rows: parsed, with `position` (the index of the row) and `fate`.
    dropped_files: files that a correction leaves out, findings and all.
    """

    source: Source
    manifest: Manifest
    corrections: list[Correction]
    rows: pl.DataFrame
    dropped_files: set[str] = field(default_factory=set)
    remarks: list[tuple[str, Remark]] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)

    @property
    def standing(self) -> pl.DataFrame:
        return self.rows.filter(pl.col("fate") == ACCEPTED)

    def judge(self, suspects: pl.DataFrame, conditions: Sequence[Condition]) -> None:
        """Note every breach among `suspects`, which are rows of this ledger, and act on it."""
        for condition, broken in breaches(suspects, conditions):
            guilty = suspects.filter(broken & (suspects["fate"] != FILTERED))
            self.findings.append(findings.of_rows(self.source.name, guilty, condition))
            effect = RULES[condition.rule].effect
            if effect == "empties" and condition.column:
                self.change(guilty["position"], condition.column, pl.lit(None))
            elif effect != "keeps":
                self.settle(guilty["position"], FILTERED if effect == "filters" else QUARANTINED)

    def settle(self, positions: pl.Series | Sequence[int], fate: int) -> None:
        self.change(positions, "fate", pl.max_horizontal("fate", pl.lit(fate, pl.UInt8)))

    def change(self, positions: pl.Series | Sequence[int], column: str, value: pl.Expr) -> None:
        if len(positions):
            chosen = pl.repeat(False, self.rows.height, eager=True)
            chosen = chosen.scatter(pl.Series(positions).unique().sort(), True)
            changed = pl.when(chosen).then(value).otherwise(column)
            self.rows = self.rows.with_columns(changed.alias(column))
