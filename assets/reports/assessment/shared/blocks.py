"""The pieces of which the assessment page is made."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from assets.reports.figures.charts import Chart
from assets.reports.shared.published import Mark, PublishedFit

FOLDED_FROM = 13


@dataclass(frozen=True)
class Grid:
    """A table. numeric: the columns set to the right. folded: the line that opens it."""

    heads: Sequence[str]
    rows: Sequence[Sequence[str | Mark]]
    numeric: Sequence[int] = ()
    folded: str | None = None


def figures_table(
    heads: Sequence[str], rows: Sequence[Sequence[str | Mark]], labels: int = 1, fold: str = ""
) -> Grid:
    """Columns of labels, then of figures. A long one is folded under `fold`, if that is given."""
    folded = fold if fold and len(rows) >= FOLDED_FROM else None
    return Grid(heads, rows, range(labels, len(heads)), folded)


@dataclass
class Block:
    """doubts: its marks, where they are not those of its whole fit.
    heading: what it would call its section, where the usual title says too much.
    """

    title: str
    fit: PublishedFit | None = None
    text: str = ""
    chart: Chart | None = None
    tables: Sequence[Grid] = ()
    notes: list[str] = field(default_factory=list)
    doubts: Sequence[Mark] | None = None
    heading: str = ""

    @property
    def marks(self) -> Sequence[Mark]:
        if self.doubts is not None:
            return self.doubts
        return self.fit.marks if self.fit else ()

    @property
    def origin(self) -> str:
        fit = self.fit
        return f"{fit.scope} · {fit.model} · assessment {fit.assessment}" if fit else ""


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: list[Block]

    @property
    def heading(self) -> str:
        return next((block.heading for block in self.blocks if block.heading), self.title)
