"""What can go wrong in a simulated forest, beyond what the population model assumes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

_BySeason = Mapping[int, float]


@dataclass(frozen=True)
class Troubles:
    """For `simulate_forest`. A season that a mapping lacks is untroubled.

    die_off: the further share of all animals that dies before the hunt.
    found_dead: the share of that season's natural deaths that is recorded.
    tag_loss: the share of the tags that is lost in each summer.
    hunting, trapping: factors of the hunting hazard, and of the chances of being caught.
    unmarked_reporting: a factor of the chance that an unmarked kill is reported.
    tags_handed_in: the share of the marked kills whose tag is recorded.
    """

    die_off: _BySeason = field(default_factory=dict)
    found_dead: _BySeason = field(default_factory=dict)
    tag_loss: float = 0.0
    hunting: _BySeason = field(default_factory=dict)
    trapping: _BySeason = field(default_factory=dict)
    unmarked_reporting: _BySeason = field(default_factory=dict)
    tags_handed_in: _BySeason = field(default_factory=dict)

    def __call__(self, yearly: xr.Dataset) -> xr.Dataset:
        """Each season's rates with these troubles, and with those that are no rate of the model."""

        def each(values: _BySeason, usual: float) -> xr.DataArray:
            seasons = yearly["season"].values.tolist()
            return xr.DataArray([values.get(season, usual) for season in seasons], dims="season")

        trapping = each(self.trapping, 1.0)
        natural, hunting = yearly["natural_mortality"], yearly["hunting_mortality"]
        if self.hunting:
            hunting = 1 - (1 - hunting) ** each(self.hunting, 1.0)
        return yearly.assign(
            natural_mortality=natural + (1 - natural) * each(self.die_off, 0.0),
            hunting_mortality=hunting,
            recapture_probability=np.minimum(yearly["recapture_probability"] * trapping, 1),
            trapping=trapping,
            found_dead=each(self.found_dead, 0.0),
            tag_loss=each({}, self.tag_loss),
            unmarked_reporting=each(self.unmarked_reporting, 1.0),
            tags_handed_in=each(self.tags_handed_in, 1.0),
        )
