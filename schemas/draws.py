"""The posterior draws that the warehouse keeps, and how far they are thinned."""

from schemas.results import ESTIMATES
from schemas.tables import Column, Table

MOST_DRAWS = 1000
FEWEST_DRAWS = 100
MOST_VALUES = 10_000_000

_LABELS = ESTIMATES.columns[: ESTIMATES.column_names.index("mean")]

DRAW_LISTS = Table(
    "results",
    "draw_lists",
    f"Posterior draws of each sampled model's latest fits, as a list for each estimate: "
    f"{MOST_DRAWS:,} evenly spaced over all chains, or fewer (down to {FEWEST_DRAWS}) where the "
    f"study would otherwise hold over {MOST_VALUES:,} values.",
    (
        *_LABELS,
        Column("draws", "FLOAT[]", "The draws, in the same order for all the estimates of a fit."),
    ),
)
