"""What a fit of the population model knows of its unit, as the rule needs it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from models.ipm._sexes import whole
from models.ipm.design import Design
from models.ipm.draws import flat
from models.ipm.projection import Paths, Scenario, project
from models.plan._from_stock import recent
from models.plan._rule import Outlook
from models.stock._records import Reals


@dataclass(frozen=True)
class Population:
    """The rule sees the classes and the sexes that the fit has as one number of animals."""

    design: Design
    draws: xr.Dataset
    seed: int

    @property
    def killed(self) -> Reals:
        """(sample, season), reported or not."""
        return flat(whole(self.draws, "harvested_total"))

    def outlook(self, area: Reals, efforts: Reals) -> Outlook:
        """area: for each of the design's seasons. efforts: the unit's, with NaN if unknown."""
        coming, seasons = self.hunt(1.0).whole, np.array(self.design.seasons)
        alive, killed = (each[:, 0].sum(axis=1) for each in (coming.october, coming.harvested))
        before = np.column_stack([flat(whole(self.draws, "october_total")), alive])
        left = np.maximum(before[:, :-2] - self.killed[:, :-1], 0.5)
        growth = np.log(np.maximum(before[:, 1:-1], 0.5) / left)
        struck = self.design.outbreaks >= 0
        known = recent(efforts)
        return Outlook(
            seasons,
            before,
            alive,
            area,
            np.nanmean(growth[:, ~struck[1:-1]], axis=1),
            -np.log1p(-(killed + 0.5) / (alive + 1)),
            self._exponent,
            known.mean() if len(known) else 1.0,
            known[-1] if len(known) else 1.0,
            int(seasons[struck].max(initial=0)),
        )

    def hunt(self, hazard_factor: float) -> Paths:
        """The coming season, at this multiple of the latest hunting hazards."""
        scenario = Scenario(effort=hazard_factor, planned=True)
        return project(self.design, self.draws, scenario, 1, self.seed)

    @property
    def _exponent(self) -> float:
        if (term := self.design.effort_term) is None:
            return 1.0
        name = self.design.parameters[term.parameter].name
        return float(self.draws["parameter_value"].sel(parameter=name).median())
