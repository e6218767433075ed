"""A source's rows while they are judged: what became of each, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from assets.raw.shared.decisions import Decision, about_rows
from assets.raw.shared.manifest import Manifest, Remark
from assets.records.shared import findings
from assets.records.shared.correction import Correction
from schemas.rules.catalogue import RULES
from schemas.rules.conditions import Condition, breaches
from schemas.sources.source import Source

ACCEPTED, QUARANTINED, FILTERED = range(3)


@dataclass
class Ledger:
    """rows: parsed, with `position` (the index of the row) and `fate`.
    dropped_files: files that a correction leaves out, findings and all.
    copies: positions of quarantined rows whose animals are counted elsewhere.
    remedies: lines for study.toml that would settle some of the findings.
    hurried: judge without pandera, for a preview.
    """

    source: Source
    manifest: Manifest
    corrections: list[Correction]
    rows: pl.DataFrame
    dropped_files: set[str] = field(default_factory=set)
    remarks: list[tuple[str, Remark]] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)
    decisions: list[tuple[str, Decision]] = field(default_factory=list)
    copies: list[int] = field(default_factory=list)
    remedies: list[str] = field(default_factory=list)
    hurried: bool = False

    @property
    def standing(self) -> pl.DataFrame:
        return self.rows.filter(pl.col("fate") == ACCEPTED)

    def judge(self, suspects: pl.DataFrame, conditions: Sequence[Condition]) -> None:
        """Note every breach among `suspects`, which are rows of this ledger, and act on it."""
        spared = []
        for condition, broken in breaches(suspects, conditions, directly=self.hurried):
            guilty = suspects.filter(broken & (suspects["fate"] != FILTERED))
            if condition.spares is not None and RULES[condition.rule].spares:
                spares = condition.spares.fill_null(False)
                spared.append((condition, guilty.filter(spares)))
                guilty = guilty.filter(~spares)
            self._act(guilty, condition)
        for condition, guilty in spared:
            held = self.rows["fate"].gather(guilty["position"]) != ACCEPTED
            self.findings.append(findings.of_rows(self.source.name, guilty.filter(held), condition))
            kept = guilty.filter(~held)
            self.findings.append(findings.of_rows(self.source.name, kept, condition, spared=True))
            self.change(kept["position"], condition.column or "", pl.lit(None))

    def complain(
        self, rows: pl.DataFrame, rule: str, column: str, messages: Mapping[int, str]
    ) -> None:
        """As `judge`, for breaches that are found already. messages: by position."""
        if messages:
            position = pl.col("position")
            message = position.replace_strict(dict(messages), default=None, return_dtype=pl.String)
            self.judge(rows, [Condition(rule, column, message.is_not_null(), message)])

    def _act(self, guilty: pl.DataFrame, condition: Condition) -> None:
        rule = RULES[condition.rule]
        self.findings.append(findings.of_rows(self.source.name, guilty, condition))
        if rule.effect == "empties" and condition.column:
            self.change(guilty["position"], condition.column, pl.lit(None))
        elif rule.effect != "keeps":
            self.settle(guilty["position"], FILTERED if rule.effect == "filters" else QUARANTINED)
        if rule.copies:
            self.copies += guilty["position"].to_list()

    def record(self, rows: pl.DataFrame, kind: str, text: str, column: str | None = None) -> None:
        """Note, for each file and sheet among `rows`, what was done to them."""
        for (number,), own in (
            rows.select("part", "source_row").partition_by("part", as_dict=True).items()
        ):
            part = self.manifest.parts[number]
            numbers = own["source_row"].unique(maintain_order=True).sort()
            self.decisions.append((part.file, about_rows(kind, numbers, text, part.sheet, column)))

    def remark(
        self,
        number: int,
        rule: str,
        message: str,
        column: str | None = None,
        row: int | None = None,
    ) -> None:
        """A finding about a whole part."""
        part = self.manifest.parts[number]
        remark = Remark(rule=rule, message=message, sheet=part.sheet, column=column, row=row)
        self.remarks.append((part.file, remark))

    def settle(self, positions: pl.Series | Sequence[int], fate: int) -> None:
        self.change(positions, "fate", pl.max_horizontal("fate", pl.lit(fate, pl.UInt8)))

    def set_values(self, column: str, values: Mapping[int, object]) -> None:
        """values: by position."""
        if values:
            new = pl.Series(list(values.values()), dtype=self.rows.schema[column])
            value = pl.col("position").replace_strict(list(values), new, default=None)
            self.change(list(values), column, value)

    def change(self, positions: pl.Series | Sequence[int], column: str, value: pl.Expr) -> None:
        if len(positions):
            chosen = pl.repeat(False, self.rows.height, eager=True)
            chosen = chosen.scatter(pl.Series(positions).unique().sort(), True)
            changed = pl.when(chosen).then(value).otherwise(column)
            self.rows = self.rows.with_columns(changed.alias(column))
