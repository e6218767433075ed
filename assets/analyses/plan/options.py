"""What decides a hunting plan, beside the fits that it builds on."""

from assets.analyses.shared.options import Options
from assets.analyses.stock.options import FemaleShares


class UnitAim(Options):
    """`models.plan.rule.Aim` explains the fields."""

    change: float
    density: float | None
    from_season: int | None
    seasons: int
    most_rise: float
    most_fall: float
    quota: bool


class PlanOptions(Options):
    """aims: by unit. outbreaks: the units that have one in the coming season."""

    aims: dict[str, UnitAim]
    outbreaks: list[str]
    female_shares: FemaleShares
    seed: int
