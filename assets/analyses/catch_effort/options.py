"""The settings that decide the posterior of the catch-effort model."""

from typing import TYPE_CHECKING, Any, Self

import xarray as xr

from assets.analyses.shared.options import PriorSpec, Sampled
from schemas.settings import Settings

if TYPE_CHECKING:
    from models.catch_effort.inputs.assumptions import Assumptions
    from models.catch_effort.inputs.logbooks import Logbooks
    from models.engine.samplers.sampling import Posterior


class LogbookOptions(Sampled):
    """catchability_by_type: a territory type, a month or None for all, and their prior."""

    d_max: float
    catchability: PriorSpec
    catchability_by_type: list[tuple[str, int | None, PriorSpec]]
    dispersion: PriorSpec

    @classmethod
    def chosen(cls, settings: Settings, **further: Any) -> Self:
        """further: the fields that a subclass adds."""
        own = settings.catch_effort
        return cls(
            d_max=own.d_max,
            catchability=own.catchability.spec(),
            catchability_by_type=[
                (given.territory_type, given.month, given.prior.spec())
                for given in own.catchability_by_type
            ],
            dispersion=own.dispersion.spec(),
            sampler=settings.sampler,
            **further,
        )

    def assumptions(self) -> "Assumptions":
        from models.catch_effort.inputs.assumptions import Assumptions
        from models.engine.priors import POSITIVE, Prior

        by_type = self.catchability_by_type
        return Assumptions(
            self.d_max,
            Prior(*self.catchability, POSITIVE),
            Prior(*self.dispersion, POSITIVE),
            {(kind, month): Prior(*spec, POSITIVE) for kind, month, spec in by_type},
        )

    def sample(self, books: "Logbooks") -> "Posterior":
        from models.catch_effort.fit import fit

        return fit(books, self.assumptions(), self.chains())

    def sample_again(
        self, books: "Logbooks", near: xr.Dataset, peeled: bool = False
    ) -> "Posterior":
        from models.catch_effort.fit import refit

        return refit(books, self.assumptions(), self.chains(), near, peeled)


class CatchEffortOptions(LogbookOptions):
    """min_days: a unit's season with fewer hunting days is flagged."""

    min_days: int
