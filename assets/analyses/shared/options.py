"""The base of each analysis's options: all that decides its result, apart from its arrays."""

from typing import TYPE_CHECKING, Any, Protocol, Self

from pydantic import BaseModel, ConfigDict

from schemas.settings.sampling import Sampler

if TYPE_CHECKING:
    from models.engine.samplers import sampling

PriorSpec = tuple[str, tuple[float, ...]]
"""A prior's family and its numbers."""


class _Stored(Protocol):
    @property
    def options(self) -> Any: ...


class Options(BaseModel):
    """Values only: sentences belong in a `Remark`. Stored fits lack any field that was added after
    them, so a new field needs the default that gives their result."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @classmethod
    def of(cls, fit: _Stored) -> Self:
        return cls.model_validate(fit.options)


class Sampled(Options):
    sampler: Sampler

    def chains(self) -> "sampling.Sampler":
        from models.engine.samplers import sampling

        return sampling.Sampler(**self.sampler.model_dump())
