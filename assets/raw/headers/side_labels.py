"""A table with the seasons across and the names of its figures down the side."""

from typing import TYPE_CHECKING

import polars as pl

from assets.raw.headers.header import Header
from assets.raw.headers.words import says_percent
from assets.raw.shared.decisions import Decision, about_rows, letter, quoted, toml
from assets.raw.shared.manifest import Remark
from schemas.sources.vocabulary import fold
from schemas.sources.words import Label, known, signed, total_label

if TYPE_CHECKING:
    from assets.raw.headers.match import HeaderReader
    from assets.raw.rows.sheets import Sheet

_CORNERS = frozenset({"fate", "fates", "outcome", "status", "quantity", "variable", "parameter"})


def find_side(reader: "HeaderReader", header: Header, free: list[int]) -> bool:
    """Whether the header is of such a table. The side is the column headed "fate" or the like, or
    else the last one before the seasons that has no other meaning. Its header may be empty."""
    source = reader.source
    labels = {at: reader.labeller.labels(header.levels[at]) for at in free}
    seasons = {at: each.values for at, each in labels.items() if each and "season" in each.values}
    if not seasons or {*source.figures, *header.sums} & {*header.fields}:
        return False
    first = min(seasons)
    before = [at for at in free if at < first and fold(header.names[at]) not in known("remarks")]
    before = [at for at in free if fold(header.names[at]) in _CORNERS] or before
    # A corner headed "Year" names the row of seasons, and not its own column.
    before = before or [at for at in [header.positions.get("season", first)] if at < first]
    if not before and (not source.holds_shares or _has_unit(reader, header)):
        before = [at for at in range(first) if not header.names[at]]
    if not before or header.positions.get("season", before[-1]) != before[-1]:
        return False
    header.positions.pop("season", None)
    header.side, header.across, header.measure = before[-1], seasons, source.measure or ""
    header.down = source.figures
    totals = [at for at, each in labels.items() if each and each.total and at not in seasons]
    header.used.update([header.side, *seasons, *totals])
    for at in totals:
        message = f'"{header.names[at]}" adds up the other columns, and is not read.'
        header.decisions.append(Decision(kind="total_column", message=message))
    message = (
        f"The seasons run across the table, and column {letter(header.side)} says what each row "
        "holds. The rows are read together, as one record for each season."
    )
    header.decisions.append(Decision(kind="wide_table", message=message))
    return True


def _has_unit(reader: "HeaderReader", header: Header) -> bool:
    return "unit" in header.positions or "unit" in reader.layout.constants


def turned(sheet: "Sheet", reader: "HeaderReader", rows: pl.DataFrame) -> pl.DataFrame:
    """A record for each block of rows and each season. It has the number of the block's first row.

    `rows` have the fields that place them, the `side`, and the figures under their positions.
    """
    header, records = sheet.header, []
    placing = list(header.positions)
    for block in _blocks(sheet, reader, rows, placing):
        first = block[0][1]
        for at, labels in header.across.items():
            cells: dict[str, list[str]] = {}
            for name, row in block:
                text = (row[str(at)] or "").strip()
                in_percent = text[-1:].isdigit() and says_percent(row["side"] or "")
                cells.setdefault(name, []).extend([text + "%" * in_percent] if text else [])
            figures = {name: " + ".join(texts) for name, texts in cells.items() if name and texts}
            if figures or (first["malformed"] and at == min(header.across)):
                own = {name: first[name] for name in (*placing, "source_row", "malformed")}
                records.append(own | labels | figures | {"source_column": letter(at)})
    labelled = [name for labels in header.across.values() for name in labels]
    texts = dict.fromkeys([*placing, *labelled, *header.down, "source_column"], pl.String)
    table = pl.DataFrame(records, texts | {"source_row": pl.Int32, "malformed": pl.Boolean})
    return table.with_columns(
        pl.col(*texts).cast(pl.Categorical), elsewhere=False, borrowed=False, marked=False
    )


def _blocks(
    sheet: "Sheet", reader: "HeaderReader", rows: pl.DataFrame, placing: list[str]
) -> list[list[tuple[str, dict]]]:
    """The rows of one unit, sex and class, with the field of each. A name that comes again starts
    a new block."""
    blocks: list[list[tuple[str, dict]]] = []
    latest: dict[tuple, list[tuple[str, dict]]] = {}
    unread = []
    for row in rows.iter_rows(named=True):
        label = " ".join((row["side"] or "").split())
        names = [each for each in reader.fields_headed(label) if each in sheet.header.down]
        if row["malformed"]:
            blocks.append([("", row)])
        elif names:
            name, key = names[0], tuple(row[each] for each in placing)
            block = latest.get(key)
            if block is None or any(
                other == name
                and (name not in reader.listed or signed(earlier["side"]) == signed(label))
                for other, earlier in block
            ):
                blocks.append(latest.setdefault(key, []) if block is None else [])
                block = latest[key] = blocks[-1]
            block.append((name, row))
        elif (
            signed(label) in reader.ignored
            or total_label(label)[0] == Label.PLAIN
            or not any((row[str(at)] or "").strip() for at in sheet.header.across)
        ):
            unread.append(row["source_row"])
        else:
            _refuse(sheet, reader, label, row["source_row"])
    if unread:
        sheet.rows_filtered += len(unread)
        text = "left out as totals, as rows without figures, or as `ignore` says."
        sheet.decisions.append(about_rows("no_figures", unread, text, sheet.grid.sheet))
    _doubt_lists(sheet, reader, blocks)
    return blocks


def _refuse(sheet: "Sheet", reader: "HeaderReader", label: str, row: int) -> None:
    names = reader.source.figures
    message = (
        f'"{label[:60]}" is none of {", ".join(names)}, so its figures would be lost. Say which '
        f"it is, as in columns.{names[0]} = {toml(label[:60])}, or list it in `ignore`, under "
        f"{reader.table} in study.toml."
    )
    sheet.rows_refused += 1
    sheet.remarks.append(
        Remark(rule="ambiguous_column", message=message, sheet=sheet.grid.sheet, row=row)
    )
    sheet.header.remedies.append(
        f"# columns.{names[0]} = {toml(label[:60])}   # or {', '.join(names[1:])}"
    )


def _doubt_lists(
    sheet: "Sheet", reader: "HeaderReader", blocks: list[list[tuple[str, dict]]]
) -> None:
    """A sum that lacks one of its listed rows would be too small."""
    for block in blocks:
        for name, wanted in reader.listed.items():
            if 0 < sum(other == name for other, _ in block) < len(wanted):
                message = (
                    f"{reader.table} lists {quoted(reader.layout.columns[name])} for it, and some "
                    "of those rows are missing here. Give this file its own list."
                )
                row, where = block[0][1]["source_row"], sheet.grid.sheet
                sheet.remarks.append(
                    Remark(
                        rule="ambiguous_column", message=message, sheet=where, row=row, column=name
                    )
                )
