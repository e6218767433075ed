"""A warehouse table, declared once for its SQL comments, its Dagster schema and the dictionary."""

from dataclasses import dataclass
from typing import Literal

SqlType = Literal[
    "VARCHAR", "INTEGER", "BIGINT", "DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP", "FLOAT[]"
]


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    description: str


@dataclass(frozen=True)
class Table:
    schema: str
    name: str
    description: str
    columns: tuple[Column, ...]

    @property
    def qualified_name(self) -> str:
        return f"{self.schema}.{self.name}"

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


UNIT = Column("unit", "VARCHAR", "Management unit.")
SEASON = Column("season", "INTEGER", "Season, named by the year in which it starts.")
MONTH = Column("month", "INTEGER", "Calendar month, 1 to 12.")
SEX = Column("sex", "VARCHAR", "F or M; NULL if unknown.")
SIZE_CLASS = Column("size_class", "VARCHAR", "Class by size or by age; NULL if unknown.")


def number_column(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", description)


def count_column(name: str, description: str) -> Column:
    return Column(name, "BIGINT", description)


def interval_columns(name: str, description: str) -> tuple[Column, ...]:
    return (
        number_column(name, f"{description}: the posterior median."),
        number_column(f"{name}_lower", "Lower end of its 95% interval."),
        number_column(f"{name}_upper", "Upper end of its 95% interval."),
    )
