"""How the raw files are read and judged."""

import unicodedata
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from schemas.settings.section import Section
from schemas.sources import SOURCES, Source


class Layout(Section):
    """How some files differ from a clean sheet. Nothing is needed for ordinary files."""

    columns: dict[str, str | tuple[str, str, str]] = Field(
        default={},
        description="The file's header for each of our columns. A date held in three columns is "
        "a list of their headers: year, month, day.",
        examples=[{"unit": "provincie"}],
    )
    codes: dict[str, dict[str, str]] = Field(
        default={},
        description='For a column, what the file\'s own codes mean. "" means unknown.',
        examples=[{"sex": {"Vrouwelijk": "F", "Mannelijk": "M", "Onbekend": ""}}],
    )
    keep: dict[str, str | int | tuple[str | int, ...]] = Field(
        default={},
        description="Read only rows whose cell under this header holds this text, or one of a "
        "list. The others are counted as filtered.",
        examples=[{"wildsoort": "Wild zwijn"}],
    )
    constants: dict[str, str | int] = Field(
        default={},
        description="The value of a column that the files lack.",
        examples=[{"unit": "north"}],
    )
    ignore: tuple[str, ...] = Field(
        default=(),
        description='Headers to leave unread without a warning; "*" stands for every unknown one.',
        examples=[["remarks"]],
    )
    date_format: str | None = Field(
        default=None,
        description="How dates are written; needed only when a file is ambiguous.",
        examples=["%d/%m/%Y"],
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark; needed only when a number such as 1,234 is ambiguous.",
        examples=[","],
    )
    encoding: str | None = Field(
        default=None,
        description="The code page of text files that are not Unicode.",
        examples=["cp1252"],
    )
    separator: str | None = Field(
        default=None,
        pattern=r"^[\t !#-/:-@|~^]$",
        description="The character between cells; unset, it is detected.",
        examples=[";"],
    )
    header_row: int | None = Field(
        default=None,
        ge=1,
        le=1000,
        description="The row that holds the headers; unset, it is detected.",
        examples=[3],
    )
    sheets: tuple[str, ...] = Field(
        default=(),
        description="The sheets to read in a workbook, with * as a wildcard; unset, all of them.",
        examples=[["20*"]],
    )
    mass: Literal["live", "dressed"] | None = Field(
        default=None,
        description="Whether the masses are live or dressed. Unset, they are what the header "
        "says, or else of the same kind as classes.mass.",
        examples=["live"],
    )
    mass_unit: Literal["kg", "g", "lb"] | None = Field(
        default=None,
        description="The unit of bare masses. Unset, it is what the header says, or else kg.",
        examples=["kg"],
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not an encoding; try cp1252 or cp1250") from None
        return name

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, pattern: str | None) -> str | None:
        parts = (("%Y", "%y"), ("%m", "%b", "%B", "%j"), ("%d", "%j"))
        if pattern is not None and not all(
            sum(pattern.count(code) for code in codes) == 1 for codes in parts
        ):
            raise ValueError('it needs one year, one month and one day, as in "%d/%m/%Y"')
        return pattern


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
            _check_layout(SOURCES[name], layout)
        return settings

    return AfterValidator(check)


def _check_layout(source: Source, layout: Layout) -> None:
    known = {field.name: field for field in (*source.fields, *source.private)}
    for key in ("columns", "codes", "constants"):
        for name in getattr(layout, key):
            if name not in known:
                close = get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(known)}"
                raise ValueError(f"{key}.{name}: {source.name} has no such column; {hint}")
    for name, header in layout.columns.items():
        if not isinstance(header, str) and name != "date":
            raise ValueError(f"columns.{name}: only a date can be held in three columns")
    for name, mapping in layout.codes.items():
        allowed = known[name].codes
        for meaning in mapping.values():
            if allowed and name != "size_class" and meaning not in ("", *allowed):
                raise ValueError(f'codes.{name}: {meaning!r} is not {", ".join(allowed)} or ""')


def _source(name: str) -> SourceLayout:
    return Field(default=SourceLayout(), description=f"How the files in raw/{name}/ are read.")


class Sources(Section):
    units: Annotated[SourceLayout, _fitting("units")] = _source("units")
    trapping: Annotated[SourceLayout, _fitting("trapping")] = _source("trapping")
    necropsy: Annotated[SourceLayout, _fitting("necropsy")] = _source("necropsy")
    logbooks: Annotated[SourceLayout, _fitting("logbooks")] = _source("logbooks")
    mast: Annotated[SourceLayout, _fitting("mast")] = _source("mast")
    harvest_counts: Annotated[SourceLayout, _fitting("harvest_counts")] = _source("harvest_counts")
    experts: Annotated[SourceLayout, _fitting("experts")] = _source("experts")
    surveys: Annotated[SourceLayout, _fitting("surveys")] = _source("surveys")
    covariates: Annotated[SourceLayout, _fitting("covariates")] = _source("covariates")


def _ordered(limits: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= limits[0] <= limits[1]:
        raise ValueError("a range is [lowest, highest], and neither is negative")
    return limits


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]


class Ranges(Section):
    """A value outside its range is an error. Both ends are allowed."""

    mass_kg: Range = Field(default=(0.3, 200), description="Plausible masses in kg, as weighed.")
    fetuses: Range = Field(default=(0, 20), description="Plausible numbers of fetuses.")
    hunters: Range = Field(
        default=(0, 5000), description="Plausible hunters in a drive or a unit's day."
    )
    bag: Range = Field(default=(0, 1000), description="Plausible bags of a drive or a unit's day.")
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
        steps = {old.lower(): new for old, new in self._steps}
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
    def _steps(self) -> list[tuple[str, str]]:
        parts = [(old, new) for new, olds in self.merged.items() for old in olds]
        return [*self.renamed.items(), *parts]

    @model_validator(mode="after")
    def _one_successor_each(self) -> Self:
        olds = [old.lower() for old, _ in self._steps]
        for old in olds:
            if olds.count(old) > 1:
                raise ValueError(f"the unit {old!r} is renamed or merged twice")
        if not all(self.successors.values()):
            raise ValueError("a unit's new name cannot be empty")
        return self
