"""Seasons in which the user knows that many animals died."""

from pydantic import Field, field_validator

from schemas.settings.intake import Units
from schemas.settings.section import Section
from schemas.sources.vocabulary import same_text


class DeclaredOutbreak(Section):
    """units: names of units or regions. None stands for all."""

    season: int = Field(ge=1800, le=2200)
    units: tuple[str, ...] | None = None

    @field_validator("units")
    @classmethod
    def _names_some(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names == ():
            raise ValueError("name at least one unit, or leave `units` out to mean all of them")
        return names


def present_name(name: str, units: Units) -> str:
    """The name that a unit has now, spelt as cells are and in lower case."""
    tidy = same_text(name)
    return units.successors.get(tidy, tidy).lower()
