"""What is declared of a rule."""

from dataclasses import dataclass
from typing import Literal

Effect = Literal["blocks", "quarantines", "filters", "empties", "keeps"]

# Bearings that rules of several subjects share.
FILE_LOST = "Its rows are missing from every model."
ROW_LOST = "The row is missing from the harvest, the captures or the effort."


@dataclass(frozen=True)
class Rule:
    """effect: `blocks` and `quarantines` make an error; the others a warning. `filters` leaves the
    row out as a copy or a note, and `empties` keeps it without the doubtful cell.
    spares: where the row can do without the cell, it is kept so, and the finding is a warning.
    copies: the rows that it holds back repeat others, so no kill is lost with them.
    """

    name: str
    effect: Effect
    finds: str
    bearing: str
    spares: bool = False
    copies: bool = False

    @property
    def severity(self) -> str:
        return "error" if self.effect in ("blocks", "quarantines") else "warning"
