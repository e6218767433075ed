"""One of the steward's corrections, and what became of it."""

from pydantic import BaseModel


class Correction(BaseModel):
    """A line of corrections.csv. `problem` says why it was not applied, under `problem_rule`."""

    correction_row: int
    source: str | None = None
    source_file: str | None = None
    source_sheet: str | None = None
    source_row: int | None = None
    every_row: bool = False
    action: str | None = None
    column_name: str | None = None
    old_value: str | None = None
    new_value: str | None = None
    reason: str | None = None
    rule: str | None = None
    unit: str | None = None
    season: int | None = None
    source_column: str | None = None
    applied: bool = False
    problem: str | None = None
    problem_rule: str | None = None

    @property
    def about_delivery(self) -> bool:
        return self.source_file == self.source

    def refuse(self, problem: str, rule: str = "stale_correction") -> None:
        self.problem, self.problem_rule = problem, rule
