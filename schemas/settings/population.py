"""The species' year and its size classes."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    PositiveFloat,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from schemas.settings.section import Section

_EVERYWHERE = "*"

Month = Annotated[int, Field(ge=1, le=12)]


class Calendar(Section):
    season_start_month: Month = Field(
        3, description="A season starts on the first of this month, just before the births."
    )
    trapping_months: tuple[Month, ...] = Field(
        (3, 4, 5, 6, 7, 8, 9), description="A capture in any other month gets a warning."
    )
    hunting_months: tuple[Month, ...] = Field(
        (9, 10, 11, 12, 1, 2), description="A drive or a kill in any other month gets a warning."
    )
    finished_through: int | dict[str, int] | None = Field(
        None,
        description="The last season whose records are complete. Unset, it is judged from "
        "today's date and from the months that earlier seasons covered. To set it for some units "
        'or regions only, name them, as in `{ north = 2024 }`; "*" names all the others.',
        examples=[2024],
    )

    @field_validator("finished_through", mode="wrap")
    @classmethod
    def _names_seasons(cls, given: object, check: ValidatorFunctionWrapHandler) -> object:
        try:
            return check(given)
        except ValidationError:
            raise ValueError(
                "give a season such as 2024, or one for each unit or region: { north = 2024 }"
            ) from None

    @property
    def _finished_by_name(self) -> dict[str, int]:
        given = self.finished_through
        return {_EVERYWHERE: given} if isinstance(given, int) else dict(given or {})

    @property
    def finished_everywhere(self) -> int | None:
        """`finished_through` for the units and regions that it does not name."""
        return self._finished_by_name.get(_EVERYWHERE)

    @property
    def finished_in(self) -> dict[str, int]:
        """`finished_through` for those that it names."""
        return {name: last for name, last in self._finished_by_name.items() if name != _EVERYWHERE}

    @property
    def months(self) -> list[int]:
        """The twelve calendar months in the order of a season."""
        return [(self.season_start_month - 1 + step) % 12 + 1 for step in range(12)]


class Classes(Section):
    names: tuple[str, ...] = Field(
        ("small", "medium", "large"), min_length=2, description="Size classes, lightest first."
    )
    female_limits_kg: tuple[PositiveFloat, ...] = Field(
        (30.0, 50.0),
        description="Limits between the classes of females. A mass equal to the first limit is "
        "in the second class; a mass equal to a later limit is in the class below it.",
    )
    male_limits_kg: tuple[PositiveFloat, ...] = Field(
        (45.0, 75.0), description="Limits between the classes of males, read likewise."
    )
    mass: Literal["live", "dressed"] = Field(
        "live", description="Whether the limits are live or dressed masses."
    )
    dressed_ratio: float | None = Field(
        None,
        gt=0,
        le=1,
        description="Dressed mass over live mass; needed when a source's masses are of the "
        "other kind.",
        examples=[0.8],
    )

    @model_validator(mode="after")
    def _limits_fit_names(self) -> Self:
        if len(set(self.names)) < len(self.names):
            raise ValueError("names must all differ")
        for key in ("female_limits_kg", "male_limits_kg"):
            limits = getattr(self, key)
            if len(limits) != len(self.names) - 1:
                raise ValueError(
                    f"{len(self.names)} names need {len(self.names) - 1} limits, "
                    f"but {key} has {len(limits)}"
                )
            if any(lower >= upper for lower, upper in pairwise(limits)):
                raise ValueError(f"{key} must increase")
        return self
