"""The settings that decide a fit of either population model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import xarray as xr
from pydantic import Field

from assets.analyses.shared.options import PriorSpec, Sampled

if TYPE_CHECKING:
    from models.ipm.inputs import options
    from models.ipm.inputs.design import Design


class IpmOptions(Sampled):
    """`models.ipm.inputs.options.Options` explains the fields."""

    unit: str
    priors: dict[str, PriorSpec]
    preset: dict[str, PriorSpec] = Field(default_factory=dict)
    growth_timing: Literal["before_mortality", "after_mortality"] = "before_mortality"
    reporting_by_class: bool = False
    effects: Sequence[tuple[str, str]] = ()
    annual: bool = False
    pooled: Sequence[str] = ()
    robust: bool = False
    outbreaks: Sequence[int] = ()
    undeclared: Sequence[int] = ()

    def for_model(self) -> "options.Options":
        from models.ipm.inputs import options

        return options.Options(**self.model_dump(exclude={"unit", "sampler"}))

    def design(self, data: xr.Dataset) -> "Design":
        from models.ipm.inputs.design import Design

        return Design(data, self.for_model())
