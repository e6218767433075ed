"""The tables of docs/reference/rules.md, made from the declarations."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from schemas.rules.catalogue import GROUPS
from schemas.rules.decisions import KINDS
from schemas.settings.intake import Ranges
from schemas.sources.catalogue import SOURCES
from schemas.sources.fields import Field
from schemas.sources.source import UNDATED, Source

MARKER = (
    "<!-- Generated from here on by: python -m schemas.rules.reference docs/reference/rules.md -->"
)
_DECISIONS = "These are the names in `quality.decisions`. A decision needs no answer."


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    escaped = ([cell.replace("|", "&#124;") for cell in cells] for cells in lines)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in escaped)


def _need(source: Source, field: Field) -> str:
    if source.may_be_undated and field.name in ("date", *UNDATED):
        return "a date, or season, month and day_order"
    for required, stand_in in source.stand_ins:
        if field.name == required:
            return f"{'the column' if required == 'mass_kg' else 'a value'}, or {stand_in}"
    if field.name in source.required_values:
        return "value"
    return "column" if field.name in source.required_columns else ""


def _allowed(field: Field) -> str:
    if field.codes:
        return "; ".join(f"`{code}` ({others})" for code, others in field.codes.items())
    plausible = getattr(Ranges(), field.name, None)
    lowest, highest = plausible or field.bounds
    if lowest is None:
        return ""
    return f"{lowest:g} or more" if highest is None else f"{lowest:g} to {highest:g}"


def with_tables(page: str) -> str:
    sections = []
    for title, rules in GROUPS.items():
        rows = [
            (f"`{r.name}`", r.severity, r.effect + ", or empties" * r.spares, r.finds, r.bearing)
            for r in rules
        ]
        headers = ("Rule", "Severity", "Effect", "Finds", "How it bears on the models")
        sections += [f"## {title}", _table(headers, rows)]
    kinds = [(f"`{name}`", meaning) for name, meaning in KINDS.items()]
    sections += ["## Decisions", _DECISIONS, _table(("Decision", "What it records"), kinds)]
    sections.append("## Columns of each source")
    for source in SOURCES.values():
        columns = [
            (f"`{each.name}`", _need(source, each), each.description, _allowed(each), each.headers)
            for each in (*source.fields, *source.private)
        ]
        table = _table(("Column", "Required", "Meaning", "Values", "Also known as"), columns)
        about = source.description
        if source.dispensable:
            names = ", ".join(f"`{name}`" for name in source.dispensable)
            about += f" A row can do without a bad cell in {names}."
        sections += [f"### {source.name}", about, table]
    return "\n\n".join([page.partition(MARKER)[0].rstrip(), MARKER, *sections]) + "\n"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
