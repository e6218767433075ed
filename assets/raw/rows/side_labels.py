"""A table with the seasons across and the names of its figures down the side."""

import polars as pl

from assets.raw.headers.words import says_percent
from assets.raw.rows.sheet import Sheet
from assets.raw.shared.decisions import about_rows, letter, quoted, toml
from schemas.sources.words import Label, signed, total_label


def turned(sheet: Sheet, rows: pl.DataFrame) -> pl.DataFrame:
    """A record for each block of rows and each season. It has the number of the block's first row.

    `rows` have the fields that place them, the `side`, and the figures under their positions.
    """
    header, records = sheet.header, []
    placing = list(header.positions)
    for block in _blocks(sheet, rows, placing):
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


def _blocks(sheet: Sheet, rows: pl.DataFrame, placing: list[str]) -> list[list[tuple[str, dict]]]:
    """The rows of one unit, sex and class, with the field of each. A name that comes again starts
    a new block."""
    blocks: list[list[tuple[str, dict]]] = []
    latest: dict[tuple, list[tuple[str, dict]]] = {}
    unread = []
    for row in rows.iter_rows(named=True):
        label = " ".join((row["side"] or "").split())
        names = [each for each in sheet.glossary.fields_headed(label) if each in sheet.header.down]
        if row["malformed"]:
            blocks.append([("", row)])
        elif names:
            name, key = names[0], tuple(row[each] for each in placing)
            block = latest.get(key)
            if block is None or any(
                other == name
                and (name not in sheet.glossary.listed or signed(earlier["side"]) == signed(label))
                for other, earlier in block
            ):
                blocks.append(latest.setdefault(key, []) if block is None else [])
                block = latest[key] = blocks[-1]
            block.append((name, row))
        elif (
            signed(label) in sheet.glossary.ignored
            or total_label(label)[0] == Label.PLAIN
            or not any((row[str(at)] or "").strip() for at in sheet.header.across)
        ):
            unread.append(row["source_row"])
        else:
            _refuse(sheet, label, row["source_row"])
    if unread:
        sheet.rows_filtered += len(unread)
        text = "left out as totals, as rows without figures, or as `ignore` says."
        sheet.decisions.append(about_rows("no_figures", unread, text, sheet.grid.sheet))
    _doubt_lists(sheet, blocks)
    return blocks


def _refuse(sheet: Sheet, label: str, row: int) -> None:
    names = sheet.glossary.source.figures
    message = (
        f'"{label[:60]}" is none of {", ".join(names)}, so its figures would be lost. Say which '
        f"it is, as in columns.{names[0]} = {toml(label[:60])}, or list it in `ignore`, under "
        f"{sheet.glossary.table} in study.toml."
    )
    sheet.rows_refused += 1
    sheet.warn("ambiguous_column", message, row)
    sheet.header.remedies.append(
        f"# columns.{names[0]} = {toml(label[:60])}   # or {', '.join(names[1:])}"
    )


def _doubt_lists(sheet: Sheet, blocks: list[list[tuple[str, dict]]]) -> None:
    """A sum that lacks one of its listed rows would be too small."""
    for block in blocks:
        for name, wanted in sheet.glossary.listed.items():
            if 0 < sum(other == name for other, _ in block) < len(wanted):
                message = (
                    f"{sheet.glossary.table} lists {quoted(sheet.glossary.layout.columns[name])} "
                    "for it, and some of those rows are missing here. Give this file its own list."
                )
                sheet.warn("ambiguous_column", message, block[0][1]["source_row"], name)
