"""A region's hunting days, indexed for the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

_STANDARD_AREA_KM2 = 100.0


def reach(area_km2: Reals, exponent: float) -> Reals:
    """How many times a hunter's hazard is that of a hunter in a unit of the standard area."""
    return (_STANDARD_AREA_KM2 / area_km2) ** exponent


@dataclass(frozen=True)
class Logbooks:
    """Hunting days sorted by unit, season and time, each with at least one hunter.

    A stock is one unit in one season: it has one abundance. A cell is one territory type in one
    month: it has one catchability. Only stocks and cells with a hunting day exist.

    data: `unit_index`, `year` (the season), `month_index`, `day_of_month` (0 if undated),
    `hunters` and `bag` along `day`; `area_km2` and `territory_type` along `unit`; and a coordinate
    `month` in a season's order. Animals that were shot with unknown effort, if there are any, are
    in `removed_before` and `removed_after` along `day`: they are gone, but tell no catch rate.

    Where an area changes between seasons, `season_area_km2` along `day` replaces `area_km2`, which
    is then each unit's latest. A scalar `area_exponent`, 0 if it is absent, makes a day's hazard
    catchability × hunters × (100 km² / area) ** area_exponent.
    """

    data: xr.Dataset

    def __getitem__(self, name: str) -> NDArray:
        return self.data[name].values

    def where(self, kept: NDArray[np.bool_]) -> "Logbooks":
        """Some of the days. A stock may lose its last days, but no earlier ones."""
        return Logbooks(self.data.isel(day=kept))

    def of_units(self, kept: NDArray[np.bool_]) -> "Logbooks":
        data = self.data.isel(unit=kept, day=kept[self["unit_index"]])
        renumbered = (np.cumsum(kept) - 1)[data["unit_index"].values]
        return Logbooks(data.assign(unit_index=("day", renumbered)))

    @cached_property
    def hunters(self) -> Reals:
        return self["hunters"].astype(float)

    @property
    def area_exponent(self) -> float:
        return float(self.data.get("area_exponent", 0))

    @cached_property
    def stock_reach(self) -> Reals:
        return reach(self.area, self.area_exponent)

    @cached_property
    def effort(self) -> Reals:
        """What catchability multiplies: the hunters who would press 100 km² as hard."""
        return self.hunters * self.stock_reach[self.stock]

    @cached_property
    def bag(self) -> Reals:
        return self["bag"].astype(float)

    @cached_property
    def seasons(self) -> Integers:
        return np.unique(self["year"])

    @cached_property
    def types(self) -> NDArray[np.str_]:
        return np.unique(self["territory_type"].astype(str))

    @cached_property
    def unit_type(self) -> Integers:
        return np.searchsorted(self.types, self["territory_type"].astype(str))

    @cached_property
    def first_day(self) -> Integers:
        """Where each stock's days begin."""
        changes = (np.diff(self["unit_index"]) != 0) | (np.diff(self["year"]) != 0)
        return np.flatnonzero(np.r_[True, changes])

    @cached_property
    def days(self) -> Integers:
        return np.diff(np.r_[self.first_day, len(self.bag)])

    @cached_property
    def stock(self) -> Integers:
        """Each day's stock."""
        return np.repeat(np.arange(len(self.days)), self.days)

    @cached_property
    def stock_unit(self) -> Integers:
        return self["unit_index"][self.first_day]

    @cached_property
    def stock_season(self) -> Integers:
        return self["year"][self.first_day]

    @cached_property
    def stock_type(self) -> Integers:
        return self.unit_type[self.stock_unit]

    @cached_property
    def area(self) -> Reals:
        """Each stock's area in km²."""
        if "season_area_km2" in self.data:
            return self["season_area_km2"][self.first_day]
        return self["area_km2"][self.stock_unit]

    @cached_property
    def total_bag(self) -> Reals:
        """All that each stock lost to hunters, whether or not their effort is known."""
        return self.by_stock(self.bag + self.removed_before + self.removed_after)

    @cached_property
    def counted_bag(self) -> Reals:
        """Each stock's bag on the days whose effort is known."""
        return self.by_stock(self.bag)

    @cached_property
    def removed_before(self) -> Reals:
        return self._optional("removed_before")

    @cached_property
    def removed_after(self) -> Reals:
        return self._optional("removed_after")

    def _optional(self, name: str) -> Reals:
        return self[name].astype(float) if name in self.data else np.zeros(len(self.bag))

    def gaps(self, days: slice) -> Reals:
        """What is removed before each of a stock's days, since the day before it."""
        return self.removed_before[days] + np.r_[0, self.removed_after[days][:-1]]

    @cached_property
    def shot_before(self) -> Reals:
        """For each day, its stock's bag on earlier days."""
        taken = self.removed_before + self.bag + self.removed_after
        running = np.cumsum(taken) - taken
        return running - running[self.first_day][self.stock] + self.removed_before

    @cached_property
    def _cells(self) -> tuple[Integers, Integers]:
        codes = self.unit_type[self["unit_index"]] * 12 + self["month_index"]
        return np.unique(codes, return_inverse=True)

    @property
    def cell(self) -> Integers:
        """Each day's cell."""
        return self._cells[1]

    @property
    def cell_type(self) -> Integers:
        return self._cells[0] // 12

    @property
    def cell_month(self) -> Integers:
        return self._cells[0] % 12

    def hunted_seasons(self, unit: str) -> list[int]:
        return self.stock_season[self["unit"][self.stock_unit] == unit].tolist()

    def days_of(self, stock: int) -> slice:
        return slice(self.first_day[stock], self.first_day[stock] + self.days[stock])

    def by_stock(self, daily: NDArray) -> Reals:
        """Sum the last axis, of days, over each stock."""
        return np.add.reduceat(daily, self.first_day, axis=-1)

    def by_cell(self, daily: NDArray) -> Reals:
        return np.bincount(self.cell, daily).astype(float)

    def label_stocks(self, values: Reals) -> xr.DataArray:
        """(sample, stock) as (sample, unit, season), NaN where there was no hunting."""
        grid = np.full((len(values), len(self["unit"]), len(self.seasons)), np.nan)
        grid[:, self.stock_unit, np.searchsorted(self.seasons, self.stock_season)] = values
        labels = {"unit": self["unit"], "season": self.seasons}
        return xr.DataArray(grid, labels, ("sample", "unit", "season"))

    def label_cells(self, values: Reals) -> xr.DataArray:
        """(sample, cell) as (sample, month, category), NaN where there was no hunting."""
        grid = np.full((len(values), len(self["month"]), len(self.types)), np.nan)
        grid[:, self.cell_month, self.cell_type] = values
        labels = {"month": self["month"], "category": self.types}
        return xr.DataArray(grid, labels, ("sample", "month", "category"))

    def stock_draws(self, variable: xr.DataArray) -> Reals:
        """Draws with dimensions (chain, draw, unit, season) as (sample, stock)."""
        chosen = variable.sel(
            unit=xr.DataArray(self["unit"][self.stock_unit]), season=xr.DataArray(self.stock_season)
        )
        return chosen.transpose("chain", "draw", ...).values.reshape(-1, len(self.days))

    def cell_draws(self, variable: xr.DataArray) -> Reals:
        """Draws with dimensions (chain, draw, month, category) as (sample, cell)."""
        chosen = variable.sel(
            month=xr.DataArray(self["month"][self.cell_month]),
            category=xr.DataArray(self.types[self.cell_type]),
        )
        return chosen.transpose("chain", "draw", ...).values.reshape(-1, len(self.cell_type))

    def stock_labels(self) -> dict[str, list]:
        return {
            "unit": self["unit"][self.stock_unit].tolist(),
            "season": self.stock_season.tolist(),
        }
