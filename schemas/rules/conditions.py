"""A rule as it applies to one source, and the pandera schema that a list of them makes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from schemas.sources.source import Source
from schemas.tables.quality import polars_schema

if TYPE_CHECKING:
    from pandera.polars import DataFrameSchema

# Values of a field's fault column.
UNREADABLE, AMBIGUOUS, SWAPPED = 1, 2, 3

CORRECT = "Correct it in corrections.csv."
CORRECT_OR_ACCEPT = "Correct it, or accept the warning, in corrections.csv."
LONGEST_QUOTE = 80


def text_of(name: str) -> str:
    """The column that holds a field's text as it was read."""
    return f"{name}:text"


def fault_of(name: str) -> str:
    return f"{name}:fault"


def is_empty(name: str) -> pl.Expr:
    """A cell that gives no value, as against one that could not be read."""
    return pl.col(name).is_null() & pl.col(fault_of(name)).is_null() & ~pl.col("malformed")


def cell(name: str) -> pl.Expr:
    """A field's text, to quote in a message."""
    return pl.col(text_of(name)).cast(pl.String).str.slice(0, LONGEST_QUOTE).fill_null("")


def say(*pieces: str | pl.Expr) -> pl.Expr:
    """A message of literal text and expressions. Braces in either are plain text."""
    parts = [pl.lit(each) if isinstance(each, str) else each.cast(pl.String) for each in pieces]
    return pl.concat_str(parts, ignore_nulls=True)


def place() -> pl.Expr:
    """Such as: necropsy/2019.xlsx sheet "North" row 214."""
    return say(
        pl.col("source_file"),
        pl.lit(' sheet "') + pl.col("source_sheet").cast(pl.String) + pl.lit('"'),
        pl.lit(" row ") + pl.col("source_row").cast(pl.String),
        # Written as a pattern, so that rows without this column have a place too.
        pl.lit(" column ") + pl.col("^source_column$").cast(pl.String),
    )


@dataclass(frozen=True, eq=False)
class Condition:
    """broken: true for the rows that break the rule; a null is a pass.
    message: what is wrong and what to do; the place is added in front.
    spares: true for the rows that are kept without the cell, where the rule would hold them back.
    """

    rule: str
    column: str | None
    broken: pl.Expr
    message: pl.Expr
    spares: pl.Expr | None = None


def as_schema(conditions: Sequence[Condition]) -> "DataFrameSchema":
    import pandera.polars as pandera

    def check(condition: Condition) -> pandera.Check:
        passes = ~condition.broken.fill_null(False)
        return pandera.Check(lambda data: data.lazyframe.select(passes), name=condition.rule)

    return pandera.DataFrameSchema(checks=[check(condition) for condition in conditions])


def breaches(
    rows: pl.DataFrame, conditions: Sequence[Condition], *, directly: bool = False
) -> Iterator[tuple[Condition, pl.Series]]:
    """Each broken condition with the mask of its rows.

    The checks are called one by one: `validate` would encode every failing row as JSON.
    With `directly` they are evaluated without pandera, which takes a second to import.
    """
    if rows.is_empty() or not conditions:
        return
    if directly:
        masks = (rows.select(each.broken.fill_null(False)).to_series() for each in conditions)
        yield from (
            (each, mask) for each, mask in zip(conditions, masks, strict=True) if mask.any()
        )
        return
    outputs = pl.collect_all(
        check(rows.lazy()).check_output for check in as_schema(conditions).checks
    )
    for condition, output in zip(conditions, outputs, strict=True):
        if not (passes := output.to_series()).all():
            yield condition, ~passes


def records_schema(source: Source) -> "DataFrameSchema":
    """What every accepted record meets: its columns, their types, and no missing required value."""
    import pandera.polars as pandera

    filled = {*source.required_values, "season", "source_file", "source_row"}
    filled |= {field.name for field in source.fields if field.default}
    columns = {
        name: pandera.Column(
            pl.Categorical if dtype == pl.String else dtype, nullable=name not in filled
        )
        for name, dtype in polars_schema(source.table).items()
    }
    return pandera.DataFrameSchema(columns, name=source.name, strict=True, ordered=True)
