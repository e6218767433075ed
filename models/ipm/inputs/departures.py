"""The ways in which one unit's seasons may depart from the paper's model."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.engine.kernel import Vector
from models.ipm.inputs.options import Spec

TAG_LOSS: Spec = ("beta", (0.5, 6))
# An outbreak may kill any share. An unexplained season may well have had none.
OUTBREAK: Spec = ("uniform", (0, 1))
POSSIBLE_OUTBREAK: Spec = ("beta", (0.5, 1))
# Of the log hunting hazard, in such seasons, where no record of the effort shows it.
HUNT_IN_OUTBREAK: Spec = ("normal", (0, 0.4))
POSSIBLE_QUIET_HUNT: Spec = ("normal", (0, 1))
# Of the lasting change of the log hunting hazard in each stretch of about so many seasons.
HUNTING_CHANGE: Spec = ("normal", (0, 0.35))
_STRETCH = 4


@dataclass(frozen=True)
class Drift:
    """Reporting is multiplied by exp(-size * shape), either that of the bag or that of the tags.

    shape: for each season, from 0 to 1. size: the mean and SD of its prior.
    """

    of_tags: bool
    shape: Vector
    size: tuple[float, float]


@dataclass(frozen=True)
class Departures:
    """What a fit found in its own data. None of it lasts into a typical year.

    unexplained: seasons whose bag was far too low for their rates.
    """

    unexplained: tuple[int, ...] = ()
    drift: Drift | None = None


def stretches(seasons: int) -> list[Vector]:
    """For each stretch, a line that rises by 1 over it. Its mean is 0, as is the coming season."""
    if seasons < 2 * _STRETCH:
        return []
    knots = np.linspace(0, seasons - 1, seasons // _STRETCH + 1)
    lines = (np.interp(np.arange(seasons), ends, (0, 1)) for ends in pairwise(knots))
    return [np.append(line - line.mean(), 0) for line in lines]
