"""Settings of the hunting plan, and of the test of its rule."""

from typing import Any, Self

from pydantic import Field, PositiveFloat, model_validator

from schemas.settings.intake import Units
from schemas.settings.outbreaks import present_name
from schemas.settings.section import Section

# A place that sets a goal of its own inherits neither the other goal nor its timing.
_GOAL, _TIMING = {"change", "density"}, {"from_season", "seasons"}


class Aim(Section):
    change: float | None = Field(
        None,
        gt=-1,
        le=10,
        description="The share by which the numbers are to change from those of `from_season`: "
        "-0.3 is 30% fewer. With neither this nor `density`, the numbers are held steady.",
        examples=[-0.3],
    )
    density: PositiveFloat | None = Field(
        None, description="The animals wanted on each km², before the hunt.", examples=[4]
    )
    from_season: int | None = Field(
        None,
        ge=1800,
        le=2200,
        description="The first season that is hunted for this aim. Leave it as it is in later "
        "years. A `change` needs it. To hold steady, it fixes the level, which is otherwise that "
        "of the last three seasons and the coming one.",
        examples=[2025],
    )
    seasons: int = Field(
        5, ge=1, le=50, description="How many hunts, from `from_season` on, are to reach the aim."
    )
    most_rise: float = Field(
        0.5, ge=0, description="The share by which effort may rise from one season to the next."
    )
    most_fall: float = Field(
        0.5, ge=0, lt=1, description="The share by which it may fall from one season to the next."
    )
    quota: bool = Field(
        False, description="Whether the plan is stated as a quota, with an effort at which to stop."
    )

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.change is not None and self.density is not None:
            raise ValueError("give a change or a density, not both")
        if self.change and self.from_season is None:
            raise ValueError(
                "a change needs from_season, the first season that is hunted for it. Otherwise "
                "each year's plan would ask for the whole change again"
            )
        if "seasons" in self.model_fields_set and self.density and self.from_season is None:
            raise ValueError("seasons are counted from from_season: give that too")
        return self


class Plan(Aim):
    aims: dict[str, Aim] = Field(
        {},
        description="Other values of the settings above for a region or a unit, by its name. A "
        "unit's come before its region's. A place that sets `change` or `density` inherits "
        "neither, nor `from_season` and `seasons`. `change = 0` holds it steady.",
        examples=[{"north": {"density": 4, "most_rise": 1.0}}],
    )

    def check_names(self, units: Units) -> None:
        named: dict[str, str] = {}
        for name, aim in self.aims.items():
            other = named.setdefault(present_name(name, units), name)
            if self.aims[other] != aim:
                raise ValueError(
                    f"plan.aims gives {other} and {name} different aims, but they are now one unit"
                )

    def aim_of(self, unit: str, region: str, units: Units) -> dict[str, Any]:
        named = {present_name(name, units): aim for name, aim in self.aims.items()}
        values = self.model_dump(exclude={"aims"})
        for own in filter(None, (named.get(region.lower()), named.get(unit.lower()))):
            given = own.model_fields_set
            values |= own.model_dump(include=given | _GOAL | _TIMING if given & _GOAL else given)
        return values | {"change": values["change"] or 0.0}


class HarvestRules(Section):
    seasons: int = Field(10, ge=1, le=30, description="How many hunts are simulated.")
    futures: int = Field(
        100, ge=10, le=1000, description="How many futures are simulated for each rule."
    )
    compliance: float = Field(
        0.8,
        gt=0,
        le=1,
        description="The share of an advised change of effort that hunters make in one season.",
    )
    density_dependence: float = Field(
        0.3,
        gt=0,
        le=1,
        description="In the futures with density dependence: by how many percent growth falls for "
        "each percent more survivors.",
    )
