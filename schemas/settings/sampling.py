"""The sampler's settings, and how a prior is written."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from schemas.settings.section import Section


class Sampler(Section):
    seed: int = Field(1, ge=0, description="Seed of every random draw.")
    chains: int = Field(4, ge=4, le=64, description="Number of chains.")
    max_draws: int = Field(
        10_000,
        ge=10,
        description="The budget: sampling goes on until it converges or each chain has this "
        "many draws.",
    )
    target_accept: float | None = Field(
        None,
        gt=0.5,
        lt=1,
        description="Raise towards 1 if a fit has divergences. Unset, each model has its own.",
        examples=[0.95],
    )


class Prior(Section):
    """Exactly one key, on the parameter's own scale: `{ beta = [8, 2] }`, `{ fixed = 0.9 }`."""

    fixed: float | None = None
    uniform: tuple[float, float] | None = None
    normal: tuple[float, PositiveFloat] | None = None
    half_normal: PositiveFloat | None = None
    log_normal: tuple[float, PositiveFloat] | None = None
    beta: tuple[PositiveFloat, PositiveFloat] | None = None
    gamma: tuple[PositiveFloat, PositiveFloat] | None = None

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError(f"give exactly one of {', '.join(type(self).model_fields)}")
        if self.uniform and self.uniform[0] >= self.uniform[1]:
            raise ValueError("uniform = [low, high] needs low below high")
        return self

    def spec(self) -> tuple[str, tuple[float, ...]]:
        """The family and its numbers, as `models.engine.priors.Prior` takes them."""
        ((family, numbers),) = self.model_dump(exclude_none=True).items()
        return family, numbers if isinstance(numbers, tuple) else (numbers,)


Probability = Annotated[float, Field(ge=0, le=1)]
