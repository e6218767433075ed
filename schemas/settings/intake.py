"""How the raw files are read and judged."""

import unicodedata
from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, create_model, field_validator, model_validator

from schemas.settings.layout import Layout, check_layout
from schemas.settings.section import Section
from schemas.sources.catalogue import SOURCES


class SourceLayout(Layout):
    files: dict[str, Layout] = Field(
        default={},
        description="Settings for the files whose name or path matches a pattern, laid over "
        "those of the source. Where several patterns match, the later one wins.",
        examples=[{"old/*.csv": {"date_format": "%m/%d/%Y"}}],
    )


def _fitting(name: str) -> AfterValidator:
    def check(settings: SourceLayout) -> SourceLayout:
        for layout in (settings, *settings.files.values()):
            check_layout(SOURCES[name], layout)
        return settings

    return AfterValidator(check)


def _with_a_layout_for_each_source() -> Any:
    layouts: dict[str, Any] = {
        name: (
            Annotated[SourceLayout, _fitting(name)],
            Field(default=SourceLayout(), description=f"How the files in raw/{name}/ are read."),
        )
        for name in SOURCES
    }
    return create_model("Layouts", __base__=Section, **layouts)


class Sources(_with_a_layout_for_each_source()):  # type: ignore[misc]
    pass


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= limits[0] <= limits[1]:
        raise ValueError("a range is [lowest, highest], and neither is negative")
    return limits


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]


class Ranges(Section):
    """A value outside its range is not used. Both ends are allowed."""

    mass_kg: Range = Field(default=(0.3, 200), description="Plausible masses in kg, as weighed.")
    fetuses: Range = Field(default=(0, 20), description="Plausible numbers of fetuses.")
    hunters: Range = Field(
        default=(0, 5000), description="Plausible hunters in a drive or a unit's day."
    )
    bag: Range = Field(default=(0, 1000), description="Plausible bags of a drive or a unit's day.")
    seasons_alive: Range = Field(
        default=(0, 20),
        description="Plausible seasons from marking to an animal's last record. More is a warning.",
    )
    area_km2: Range = Field(default=(0.01, 100_000), description="Plausible areas of a unit.")


class Deliveries(Section):
    """How far a season may lie from its neighbours before it gets a warning."""

    history_seasons: int = Field(
        default=6,
        ge=2,
        description="A season is compared with this many of the nearest other seasons.",
    )
    rows_ratio: float = Field(
        default=1.5, gt=1, description="The least factor by which a season's row count is unusual."
    )
    mass_ratio: float = Field(
        default=1.5, gt=1, description="The least factor by which a season's masses are unusual."
    )
    bag_per_hunter_ratio: float = Field(
        default=3.0, gt=1, description="The least factor by which the bag per hunter is unusual."
    )
    share_difference: float = Field(
        default=0.2,
        gt=0,
        le=1,
        description="The least change in the share of females, or of incomplete rows, that is "
        "unusual.",
    )
    carcass_ratio: float = Field(
        default=1.25, gt=1, description="The factor by which carcass and logbook totals may differ."
    )


class Quality(Section):
    max_quarantined_share: float = Field(
        default=0.2,
        ge=0,
        le=1,
        description="A source blocks its models when more than this share of its rows, "
        "filtered ones aside, is quarantined.",
    )
    block_on_lost_file: bool = Field(
        default=True,
        description="Whether a file that is unreadable, cut short, ambiguous or wholly "
        "quarantined blocks its source. If not, the models run without its rows.",
    )
    earliest_date: date = Field(
        default=date(1950, 1, 1), description="An earlier date is an error."
    )
    ranges: Ranges = Field(default=Ranges(), description="Plausible values.")
    deliveries: Deliveries = Field(
        default=Deliveries(), description="Checks of a season as a whole."
    )


class Units(Section):
    renamed: dict[str, str] = Field(
        default={},
        description="Old name = new name, for a unit whose ground is unchanged.",
        examples=[{"Nord": "north"}],
    )
    merged: dict[str, tuple[str, ...]] = Field(
        default={},
        description="New unit = the units it was made of. Their records are pooled in every "
        "season. Their areas are added up, unless the new unit has a new name and its own row.",
        examples=[{"valley": ["east", "west"]}],
    )

    @field_validator("renamed", "merged")
    @classmethod
    def _spelt_as_cells_are(cls, table: dict) -> dict:
        def tidy(name: str) -> str:
            return " ".join(unicodedata.normalize("NFC", name).replace("’", "'").split())

        return {
            tidy(key): tidy(value) if isinstance(value, str) else tuple(map(tidy, value))
            for key, value in table.items()
        }

    @property
    def successors(self) -> dict[str, str]:
        """The present name for each former one, keyed in lower case."""
        steps = {old.lower(): new for old, new in self.renamings}
        final = {}
        for old, new in steps.items():
            seen = {old}
            while steps.get(new.lower(), new) != new:
                if new.lower() in seen:
                    raise ValueError(f"the unit {new!r} is renamed in a circle")
                seen.add(new.lower())
                new = steps[new.lower()]
            final[old] = new
        return final

    @property
    def renamings(self) -> list[tuple[str, str]]:
        parts = [(old, new) for new, olds in self.merged.items() for old in olds]
        return [*self.renamed.items(), *parts]

    def later_names(self, name: str) -> list[str]:
        """A name, and those that its ground has had since, in order and in lower case."""
        steps = {old.lower(): new.lower() for old, new in self.renamings}
        names = [name.lower()]
        while steps.get(names[-1], names[-1]) not in names:
            names.append(steps[names[-1]])
        return names

    @model_validator(mode="after")
    def _one_successor_each(self) -> Self:
        olds = [old.lower() for old, _ in self.renamings]
        for old in olds:
            if olds.count(old) > 1:
                raise ValueError(f"the unit {old!r} is renamed or merged twice")
        if not all(self.successors.values()):
            raise ValueError("a unit's new name cannot be empty")
        return self
