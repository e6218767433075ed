"""The kinds of record that a study holds, each read from `raw/<name>/`."""

from dataclasses import dataclass, replace

from schemas.sources import fields
from schemas.sources.fields import Field
from schemas.table import Column, Table

SOURCE_FILE = Column("source_file", "VARCHAR", "The file, as a path under raw/.")
SOURCE_SHEET = Column("source_sheet", "VARCHAR", "The sheet of a workbook; NULL for other files.")
SOURCE_ROW = Column("source_row", "INTEGER", "The row number that a spreadsheet shows.")

# A logbook row without a date gives its place in the season by these three.
UNDATED = ("season", "month", "day_order")

_RARE = ("other_tags", "released", "mark_group", "not_sought")
_OF_A_CARCASS = ("carcass_id", "tag", "other_tags", "reproductive_status", "fetuses", "size_class")
_OF_A_DRIVE = ("team", "municipality", "start", "end")
_STAND_INS = (("date", "season"), ("mass_kg", "size_class"))
_STATED_CLASS = replace(
    fields.SIZE_CLASS,
    description="The class, if the file gives one or an age. In a study by mass, a mass decides.",
)
_SAMPLED = replace(fields.COUNT, description="Animals of the sample; NULL if unknown.")
_SE_OF_A_SHARE = replace(
    fields.SE,
    description="Standard error of the probability: 0.03 is 3 points. NULL if not given.",
    headers="standard error, std error, std err, erreur type, erreur standard",
    bounds=(0, 0.5),
)
_COUNTED_SEASON = Column(
    "counted_season",
    "INTEGER",
    "Season with which the summaries count the capture: the next one, if it follows the hunt.",
)
_FATES = ("shot", "died", "survived")
_OF_REPORTING = ("probability", "se", "checked", "reported")
_SURVEYED_SEX = replace(fields.SEX, description="F or M; NULL for both together.", default="")
_CV_OF_AN_INDEX = replace(
    fields.CV, description="Coefficient of variation of the value: 0.2 is 20%. NULL if not given."
)


@dataclass(frozen=True)
class Source:
    """optional: columns that a file may lack.
    nullable: columns that a file must have, though a cell may be empty.
    key: columns that no two rows may share.
    needs: sources that are validated first, because this one's rules read them.
    consults: sources whose raw rows this one's rules read, though they are validated later.
    private: columns that are recognised only to be left out.
    stand_ins: a required column, and the optional one that may take its place.
    dispensable: columns in which a bad cell is emptied, so that the row itself is not lost.
    measure: the column that a row of totals adds up, and that a wide table's cells hold.
    has_totals: whether a sum of the measure means anything, so that a file may hold one.
    additive: each part of a merged unit has rows of its own, and they add up.
    needs_every_part: such a sum is used only in the seasons in which every part has a figure.
    whole_units_only: a row for one part of a merged unit cannot be used.
    same_for_unit: columns that must be the same in all the rows of a unit.
    may_be_ahead: a row may be about a season that has not begun.
    is_sample: its counts are a part of another source's totals, and add nothing to them.
    figures: the columns that a table with the seasons across may have down its side.
    worked_out: columns of its table that no file holds.
    """

    name: str
    description: str
    fields: tuple[Field, ...]
    optional: tuple[str, ...] = ()
    nullable: tuple[str, ...] = ()
    key: tuple[str, ...] = ()
    needs: tuple[str, ...] = ("units",)
    consults: tuple[str, ...] = ()
    private: tuple[Field, ...] = ()
    stand_ins: tuple[tuple[str, str], ...] = ()
    dispensable: tuple[str, ...] = ()
    measure: str | None = None
    has_totals: bool = True
    additive: bool = False
    needs_every_part: bool = False
    whole_units_only: bool = False
    same_for_unit: tuple[str, ...] = ()
    may_be_ahead: bool = False
    is_sample: bool = False
    figures: tuple[str, ...] = ()
    worked_out: tuple[Column, ...] = ()

    @property
    def field_names(self) -> list[str]:
        return [field.name for field in self.fields]

    @property
    def required_columns(self) -> list[str]:
        return [name for name in self.field_names if name not in self.optional]

    @property
    def required_values(self) -> list[str]:
        return [name for name in self.required_columns if name not in self.nullable]

    @property
    def may_be_undated(self) -> bool:
        return "day_order" in self.field_names

    @property
    def lists_units(self) -> bool:
        return self.measure == "area_km2"

    @property
    def holds_shapes(self) -> bool:
        return "geometry" in self.field_names

    @property
    def holds_captures(self) -> bool:
        return "released" in self.field_names

    @property
    def holds_carcasses(self) -> bool:
        return "cause" in self.field_names

    @property
    def holds_drives(self) -> bool:
        return self.measure == "bag"

    @property
    def holds_counts(self) -> bool:
        return self.measure == "count"

    @property
    def holds_kill_totals(self) -> bool:
        return self.holds_counts and not self.is_sample

    @property
    def holds_fates(self) -> bool:
        return self.measure == "survived"

    @property
    def holds_shares(self) -> bool:
        return self.measure == "probability"

    @property
    def has_cv_and_se(self) -> bool:
        return {"cv", "se"} <= set(self.field_names)

    @property
    def measure_is_whole(self) -> bool:
        return any(each.name == self.measure and each.kind == "count" for each in self.fields)

    @property
    def is_tallied(self) -> bool:
        """Whether each season's delivery is compared with those of other seasons."""
        return "date" in self.field_names or self.holds_kill_totals

    @property
    def series(self) -> list[str]:
        """The columns that name a series of figures, in the steward's own words."""
        texts = [each.name for each in self.fields if each.kind == "text"]
        return [name for name in texts if name in self.key and name != "unit"]

    @property
    def partner(self) -> str | None:
        """The source whose rows are about the same marked animals."""
        consulting = [name for name in self.needs if self.name in SOURCES[name].consults]
        return (
            next(iter([*self.consults, *consulting]), None) if "tag" in self.field_names else None
        )

    @property
    def blank_sheet(self) -> str:
        """A CSV file with the header row alone, for a new study."""
        left_out = (*(UNDATED if self.may_be_undated else ()), *_RARE, "from_season")
        left_out += tuple(stand_in for _, stand_in in self.stand_ins)
        return ",".join(name for name in self.field_names if name not in left_out) + "\n"

    @property
    def _blank_sheet_by_age(self) -> str:
        return self.blank_sheet.replace("mass_kg", "age").replace("size_class", "age")

    @property
    def table(self) -> Table:
        columns = [field.column for field in self.fields]
        provenance = (SOURCE_FILE, SOURCE_SHEET, SOURCE_ROW)
        return Table(
            "records", self.name, self.description, (*columns, *self.worked_out, *provenance)
        )


# Beside a month, "year" would be the calendar year; only yearly sources may call a season so.
YEAR = replace(fields.SEASON, headers=f"{fields.SEASON.headers}, year, année")

SOURCES = {
    source.name: source
    for source in (
        Source(
            "units",
            "Management units: a row for each, and a further row whenever its area changes.",
            (fields.UNIT, fields.REGION, fields.AREA, fields.TERRITORY_TYPE, fields.FROM_SEASON),
            optional=("from_season",),
            key=("unit", "from_season"),
            needs=(),
            consults=("boundaries",),
            measure="area_km2",
            additive=True,
            same_for_unit=("region", "territory_type"),
        ),
        Source(
            "trapping",
            "Trapping sheets: a row for each live capture.",
            (
                fields.UNIT,
                fields.DATE,
                fields.TAG,
                fields.SEX,
                fields.MASS,
                fields.SEASON,
                _STATED_CLASS,
                fields.OTHER_TAGS,
                fields.RELEASED,
                fields.MARK_GROUP,
                fields.NOT_SOUGHT,
            ),
            optional=("season", "size_class", *_RARE),
            nullable=("date", "sex", "mass_kg"),
            consults=("necropsy", "harvest_counts", "logbooks"),
            worked_out=(_COUNTED_SEASON,),
            stand_ins=_STAND_INS,
            dispensable=("date", "size_class", *_RARE),
            measure="mass_kg",
        ),
        Source(
            "necropsy",
            "Necropsy records: a row for each dead animal, opened or not.",
            (
                fields.UNIT,
                fields.DATE,
                fields.SEX,
                fields.MASS,
                fields.CARCASS_ID,
                fields.TAG,
                fields.REPRODUCTIVE_STATUS,
                fields.FETUSES,
                fields.CAUSE,
                fields.SEASON,
                _STATED_CLASS,
                fields.OTHER_TAGS,
            ),
            optional=(*_OF_A_CARCASS, "cause", "season"),
            nullable=("date", "sex", "mass_kg"),
            needs=("units", "trapping"),
            stand_ins=_STAND_INS,
            dispensable=("date", "mass_kg", *_OF_A_CARCASS),
            measure="mass_kg",
        ),
        Source(
            "logbooks",
            "Hunting logbooks: a row for each drive, or for a unit's day.",
            (
                fields.UNIT,
                fields.DATE,
                fields.SEASON,
                fields.MONTH,
                fields.DAY_ORDER,
                fields.HUNTERS,
                fields.BAG,
                fields.TEAM,
                fields.MUNICIPALITY,
                fields.START,
                fields.END,
            ),
            optional=("date", *UNDATED, *_OF_A_DRIVE),
            nullable=("hunters",),
            private=(fields.ORGANISER,),
            dispensable=("date", "month", "day_order", "hunters", *_OF_A_DRIVE),
            measure="bag",
        ),
        Source(
            "mast",
            "Seed crops: a row for each unit's autumn.",
            (fields.UNIT, YEAR, fields.MAST),
            key=("unit", "season"),
            measure="mast",
            has_totals=False,
        ),
        Source(
            "harvest_counts",
            "Totals shot, for seasons that have no carcass rows, or only a sample.",
            (fields.UNIT, YEAR, fields.SEX, fields.SIZE_CLASS, fields.COUNT),
            optional=("sex", "size_class"),
            nullable=("count",),
            key=("unit", "season", "sex", "size_class"),
            needs=("units", "necropsy"),
            measure="count",
            additive=True,
        ),
        Source(
            "experts",
            "Experts' ranges for yearly survival without hunting: a row for each expert.",
            (fields.LOW, fields.HIGH),
            needs=(),
        ),
        Source(
            "surveys",
            "Independent counts of a unit's animals, just before or just after the hunt.",
            (
                fields.UNIT,
                YEAR,
                fields.ABUNDANCE,
                fields.CV,
                fields.SE,
                _SURVEYED_SEX,
                fields.TIMING,
            ),
            optional=("se", "sex", "timing"),
            nullable=("cv",),
            key=("unit", "season", "sex", "timing"),
            stand_ins=(("cv", "se"),),
            measure="abundance",
            whole_units_only=True,
        ),
        Source(
            "covariates",
            "The study's own yearly covariates: a row for each unit, season and covariate.",
            (fields.UNIT, YEAR, fields.COVARIATE, fields.VALUE),
            key=("unit", "season", "covariate"),
            measure="value",
            has_totals=False,
            may_be_ahead=True,
        ),
        Source(
            "efforts",
            "Total effort, where there are no logbooks: a row for each unit and season. A merged "
            "unit may have a row for each of its parts, and they add up.",
            (fields.UNIT, YEAR, fields.EFFORT),
            nullable=("effort",),
            key=("unit", "season"),
            measure="effort",
            additive=True,
            needs_every_part=True,
        ),
        Source(
            "indices",
            "Figures in proportion to animal numbers: a row for each unit, season and index.",
            (fields.UNIT, YEAR, fields.INDEX, fields.INDEX_VALUE, _CV_OF_AN_INDEX),
            optional=("cv",),
            key=("unit", "season", "index"),
            measure="value",
            whole_units_only=True,
        ),
        Source(
            "samples",
            "The part of a season's bag that was aged or classed. Its total is in harvest_counts.",
            (fields.UNIT, YEAR, fields.SEX, fields.SIZE_CLASS, _SAMPLED),
            optional=("sex",),
            nullable=("size_class", "count"),
            key=("unit", "season", "sex", "size_class"),
            needs=("units", "harvest_counts"),
            measure="count",
            additive=True,
            is_sample=True,
        ),
        Source(
            "collars",
            "Animals alive at a season's start whose fate is known. The rows add up.",
            (
                fields.UNIT,
                YEAR,
                fields.SHOT,
                fields.DIED,
                fields.SURVIVED,
                fields.SEX,
                fields.SIZE_CLASS,
            ),
            optional=("sex", "size_class"),
            measure="survived",
            figures=_FATES,
        ),
        Source(
            "reporting",
            "The share of a season's kills that were reported: a probability, or two counts.",
            (
                fields.UNIT,
                YEAR,
                fields.PROBABILITY,
                _SE_OF_A_SHARE,
                fields.CHECKED,
                fields.REPORTED,
            ),
            optional=_OF_REPORTING,
            key=("unit", "season"),
            measure="probability",
            has_totals=False,
            whole_units_only=True,
            figures=_OF_REPORTING,
        ),
        Source(
            "boundaries",
            "The outline of each unit, from GeoJSON. A row number is that of a feature.",
            (fields.UNIT, fields.GEOMETRY),
            worked_out=(Column("area_km2", "DOUBLE", "The area of the polygons, in km²."),),
        ),
    )
}
