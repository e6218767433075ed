"""Lines for study.toml that would settle a file's findings, for its preview."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import polars as pl

from assets.raw.gathering import SourceReader
from assets.raw.shared.decisions import toml, toml_key

_MOST_CODES = 12
_FILLED_DOWN = ("unit", "date", "season")


@dataclass(frozen=True)
class _Fault:
    """rows: one rule's findings in one column. found: all the findings of the file."""

    column: str
    rows: pl.DataFrame
    found: pl.DataFrame
    gathering: SourceReader

    @property
    def values(self) -> pl.Series:
        return self.rows["value"].drop_nulls().unique(maintain_order=True).head(_MOST_CODES)


def remedies_for(found: pl.DataFrame, gathering: SourceReader) -> Iterator[str]:
    """Settings for faults that run through a column. A single slip is for corrections.csv."""
    for (rule, column), rows in found.partition_by("rule", "column_name", as_dict=True).items():
        if rule in _REMEDIES:
            yield from _REMEDIES[rule](_Fault(column, rows, found, gathering))


def once_each(lines: list[str]) -> list[str]:
    """TOML refuses a key that is set twice, so a second choice is left as a comment."""
    keys, result = set(), []
    for line in dict.fromkeys(lines):
        key = line.partition(" = ")[0]
        result.append(f"# {line}" if key in keys and not line.startswith("#") else line)
        keys.add(key)
    return result


def _codes(fault: _Fault) -> Iterator[str]:
    column, source = fault.column, fault.gathering.source
    own = next(each for each in source.fields if each.name == column)
    choices = "one of your classes" if column == "size_class" else ", ".join(own.codes)
    for text in fault.values:
        yield f'codes.{column}.{toml_key(text)} = ""   # {choices}, or "" for unknown'


def _date_order(fault: _Fault) -> Iterator[str]:
    compact = fault.values.str.contains(r"^\d+(?:\.0)?$").all()
    first, second = ("%d%m%y", "%m%d%y") if compact else ("%d/%m/%Y", "%m/%d/%Y")
    line = f'date_format = "{first}"   # or "{second}" if the month comes first'
    if fault.values.str.contains(r"^\d\d\D\d\d\D\d\d$").all():
        line += ', or "%y/%m/%d" if the year does'
    yield line


def _compact_dates(fault: _Fault) -> Iterator[str]:
    if fault.column == "date" and fault.values.str.contains(r"^\d{6}$|^\d{8}$").all():
        year = "%y" if len(fault.values[0]) == 6 else "%Y"
        yield f'date_format = "%d%m{year}"   # check the order'


def _decimal_mark(fault: _Fault) -> Iterator[str]:
    counted = fault.column in ("bag", "count", "fetuses", "abundance", "effort") or any(
        part.scales.get(fault.column, 1) < 1 for part in fault.gathering.parts
    )
    mark = "," if ("," in fault.values[0]) != counted else "."
    yield f'decimal = "{mark}"   # the decimal mark; check it'


def _empty_cells(fault: _Fault) -> Iterator[str]:
    if fault.column == "bag":
        for text in fault.rows["value"].fill_null("").unique(maintain_order=True):
            yield f'codes.bag.{toml(text)} = "0"   # only if it means 0'
    elif fault.column in _FILLED_DOWN and fault.rows.height > 1:
        columns = fault.found.filter(rule="missing_value")["column_name"]
        empty = [name for name in columns.unique(maintain_order=True) if name in _FILLED_DOWN]
        yield f'fill_down = {toml(empty)}   # only if an empty cell means "as above"'


def _cv_in_percent(fault: _Fault) -> Iterator[str]:
    if fault.column == "cv" and fault.rows.height > 1:
        yield "# cv_percent = true   # only if 20 means 20%"


def _dressed_ratio(_: _Fault) -> Iterator[str]:
    yield "# Under [classes], set dressed_ratio: the dressed mass over the live one."


def _season_for_date(fault: _Fault) -> Iterator[str]:
    if fault.column == "date" and fault.gathering.source.stand_ins:
        yield '# columns.season = "..."   # or, if the file gives only the season'


_REMEDIES: dict[str, Callable[[_Fault], Iterator[str]]] = {
    "unknown_code": _codes,
    "ambiguous_date": _date_order,
    "swapped_date": _date_order,
    "invalid_date": _compact_dates,
    "ambiguous_number": _decimal_mark,
    "missing_value": _empty_cells,
    "out_of_range": _cv_in_percent,
    "mass_kind": _dressed_ratio,
    "missing_column": _season_for_date,
}
