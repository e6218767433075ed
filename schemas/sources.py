"""The kinds of record that a study holds, each read from `raw/<name>/`."""

from dataclasses import dataclass, replace

from schemas import fields
from schemas.fields import Field
from schemas.tables import Column, Table

SOURCE_FILE = Column("source_file", "VARCHAR", "The file, as a path under raw/.")
SOURCE_SHEET = Column("source_sheet", "VARCHAR", "The sheet of a workbook; NULL for other files.")
SOURCE_ROW = Column("source_row", "INTEGER", "The row number that a spreadsheet shows.")

# A logbook row without a date gives its place in the season by these three.
UNDATED = ("season", "month", "day_order")


@dataclass(frozen=True)
class Source:
    """optional: columns that a file may lack.
    nullable: columns that a file must have, though a cell may be empty.
    key: columns that no two rows may share.
    needs: sources that are validated first, because this one's rules read them.
    consults: sources whose raw rows this one's rules read, though they are validated later.
    private: columns that are recognised only to be left out.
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
    def blank_sheet(self) -> str:
        """A CSV file with the header row alone, for a new study."""
        left_out = UNDATED if self.may_be_undated else ()
        return ",".join(name for name in self.field_names if name not in left_out) + "\n"

    @property
    def table(self) -> Table:
        columns = [field.column for field in self.fields]
        if "date" in self.field_names and "season" not in self.field_names:
            columns.append(fields.SEASON.column)
        provenance = (SOURCE_FILE, SOURCE_SHEET, SOURCE_ROW)
        return Table("records", self.name, self.description, (*columns, *provenance))


# Beside a month, "year" would be the calendar year; only yearly sources may call a season so.
YEAR = replace(fields.SEASON, headers=f"{fields.SEASON.headers}, year, année")

SOURCES = {
    source.name: source
    for source in (
        Source(
            "units",
            "Management units: a row for each.",
            (fields.UNIT, fields.REGION, fields.AREA, fields.TERRITORY_TYPE),
            key=("unit",),
            needs=(),
        ),
        Source(
            "trapping",
            "Trapping sheets: a row for each live capture.",
            (fields.UNIT, fields.DATE, fields.TAG, fields.SEX, fields.MASS),
            nullable=("sex", "mass_kg"),
            consults=("necropsy",),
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
            ),
            optional=("carcass_id", "tag", "reproductive_status", "fetuses", "cause"),
            nullable=("sex", "mass_kg"),
            needs=("units", "trapping"),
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
            optional=("date", *UNDATED, "team", "municipality", "start", "end"),
            private=(fields.ORGANISER,),
        ),
        Source(
            "mast",
            "Seed crops: a row for each unit's autumn.",
            (fields.UNIT, YEAR, fields.MAST),
            key=("unit", "season"),
        ),
        Source(
            "harvest_counts",
            "Totals shot, for seasons of which no carcass rows survive.",
            (fields.UNIT, YEAR, fields.SEX, fields.SIZE_CLASS, fields.COUNT),
            nullable=("sex", "size_class"),
            key=("unit", "season", "sex", "size_class"),
            needs=("units", "necropsy"),
        ),
        Source(
            "experts",
            "Experts' ranges for yearly survival without hunting: a row for each expert.",
            (fields.LOW, fields.HIGH),
            needs=(),
        ),
        Source(
            "surveys",
            "Independent counts of a unit's animals just before the hunt.",
            (fields.UNIT, YEAR, fields.ABUNDANCE, fields.CV),
            key=("unit", "season"),
        ),
        Source(
            "covariates",
            "The study's own yearly covariates: a row for each unit, season and covariate.",
            (fields.UNIT, YEAR, fields.COVARIATE, fields.VALUE),
            key=("unit", "season", "covariate"),
        ),
    )
}
