"""What the model is told besides the logbooks."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from models.catch_effort.inputs.logbooks import Logbooks, Reals
from models.engine.priors import POSITIVE, Prior
from models.result import CannotFit


@dataclass(frozen=True)
class Assumptions:
    """The defaults are the paper's.

    catchability_by_type: replaces `catchability` for a territory type, in one calendar month or,
        under the month None, in all of them.
    pinned: for each territory type, the mean over its stocks of the hazard of a whole
        season. It holds the scale in place of d_max, and abundance is then flat in its logarithm.
    """

    d_max: float = 30.0
    catchability: Prior = field(default_factory=lambda: Prior("uniform", (0, 1), POSITIVE))
    dispersion: Prior = field(default_factory=lambda: Prior("log_normal", (0, 10), POSITIVE))
    catchability_by_type: Mapping[tuple[str, int | None], Prior] = field(default_factory=dict)
    pinned: tuple[float, ...] = ()

    def cell_priors(self, books: Logbooks) -> list[Prior]:
        own = self.catchability_by_type
        cells = zip(books.types[books.cell_type], books["month"][books.cell_month], strict=True)
        return [own.get(cell) or own.get((cell[0], None)) or self.catchability for cell in cells]

    def pins(self, books: Logbooks) -> tuple[Reals, Reals]:
        """By type, the mean and SD of a normal prior on the log of its stocks' summed hazard."""
        if not self.pinned:
            return np.empty(0), np.empty(0)
        total = np.bincount(books.stock_type) * np.array(self.pinned)
        bags = np.bincount(books.stock_type, books.total_bag).astype(float)
        return np.log(total), (1 + bags) ** -0.5

    def ceiling(self, books: Logbooks) -> Reals:
        """Each stock's greatest abundance."""
        ceiling = self.d_max * books.area
        if (over := books.total_bag >= ceiling).any():
            worst = np.argmax(books.total_bag / ceiling)
            bag, area = books.total_bag[worst], books.area[worst]
            others = f" So it is in {over.sum() - 1} more unit-seasons." if over.sum() > 1 else ""
            raise CannotFit(
                f"Unit {books['unit'][books.stock_unit[worst]]}, season "
                f"{books.stock_season[worst]}: the total bag of {bag:.0f} is not below d_max × "
                f"area = {self.d_max:g} × {area:g} km² = {ceiling[worst]:g} animals.{others} "
                "Check the unit's area_km2 and its logbooks, or raise catch_effort.d_max in "
                f"study.toml well above {bag / area:.3g}."
            )
        return ceiling
