"""Published fits whose files are missing or damaged."""

from dataclasses import dataclass

from assets.analyses.catalogue import in_order
from assets.fits.history.identity import Target
from assets.fits.history.standings import Standings
from assets.fits.planning.planner import Plan, Planner
from assets.listing import some
from schemas.errors import RunError


@dataclass(frozen=True)
class Damage:
    """through: the last season that the fit was allowed to see."""

    target: Target
    fit_id: str
    through: int | None
    files: list[str]

    def __str__(self) -> str:
        return f"The fit of {self.target} is damaged: {some(self.files)}."

    def can_be_mended(self, planner: Planner) -> bool:
        """Whether today's records and settings would give the same fit again."""
        if not planner.exists(self.target):
            return False
        plan = planner.plan(self.target, self.through)
        if not isinstance(plan, Plan) or planner.whole(plan.fit_id):
            return False
        if plan.fit_id == self.fit_id:
            return True
        # Without its record, a fit of an earlier release cannot be matched to its task. Another
        # fit may then take the place of the latest assessment, but never that of a past one.
        analysis, scope = planner.catalogue[self.target.model], self.target.scope
        is_latest = self.target.assessment == planner.scopes.assessment(analysis, scope, None)
        return is_latest and planner.store.get(self.fit_id) is None


def damaged_fits(planner: Planner) -> list[Damage]:
    """Each comes after those that it builds on."""
    order = in_order(planner.catalogue, planner.study.settings, planner.catalogue)
    rank = {model: place for place, model in enumerate(order)}
    return [
        Damage(
            one.target, one.published, one.published_through, planner.store.damage(one.published)
        )
        for one in sorted(Standings(planner.study).all(), key=lambda one: rank.get(one.model, 0))
        if one.target and one.published and not planner.whole(one.published)
    ]


def require_whole_fits(planner: Planner) -> None:
    """Results without a fit that can be made again would pass for all that there is."""
    if mendable := [each for each in damaged_fits(planner) if each.can_be_mended(planner)]:
        raise RunError(
            f"{' '.join(map(str, mendable))} The last warehouse and the last plan stay as they "
            f'were. To fit it again: sounder run "{planner.study.root}"'
        )
