"""A batch's cells made into fields: added up, joined into a date, or a row for each figure."""

import polars as pl

from assets.raw.rows.sheet import Sheet, filled
from assets.raw.shared.cells import is_missing, tidy
from assets.raw.shared.decisions import letter
from schemas.sources.words import TAG_SEPARATOR


def field_cells(sheet: Sheet, batch: pl.DataFrame) -> dict[str, pl.Expr]:
    header = sheet.header
    cells = {name: pl.col(str(at)) for name, at in header.positions.items()}
    cells |= {name: _added(parts, name) for name, parts in header.sums.items()}
    if header.date_parts:
        cells["date"] = _joined_date(header.date_parts)
    if header.tags:
        others = header.tags[1:]
        cells["tag"] = pl.col(str(header.tags[0]))
        if others:
            texts = [_text(at).replace("", None) for at in others]
            cells["other_tags"] = pl.concat_str(
                texts, separator=TAG_SEPARATOR, ignore_nulls=True
            ).cast(pl.Categorical)
    if sheet.glossary.layout.drive:
        # The cells themselves are not kept: a drive may be told by its organiser.
        keys = [
            pl.lit(""),
            *(tidy(_text(at)).str.to_lowercase().fill_null("") for at in header.drive),
        ]
        cells["drive"] = (
            pl.concat_str(keys, separator="\t").hash().cast(pl.String).cast(pl.Categorical)
        )
    elif "drive" in batch and sheet.glossary.layout.drive is None:
        cells["drive"] = pl.col("drive")
    return cells


def lengthened(sheet: Sheet, batch: pl.DataFrame, cells: dict[str, pl.Expr]) -> pl.DataFrame:
    """A row for each figure of a wide table."""
    measure, frames = sheet.glossary.source.measure or "", []
    may_be_unknown = measure in sheet.glossary.source.nullable
    for place, (at, labels) in enumerate(sheet.header.across.items()):
        rows = batch.filter(~pl.col("malformed")) if place else batch
        if not may_be_unknown:
            rows = rows.filter(filled(rows, [str(at)]) | rows["malformed"])
        given = {
            name: pl.lit(text, pl.Categorical)
            for name, text in (labels | {"source_column": letter(at)}).items()
        }
        frames.append(rows.select(**cells, **given, **{measure: pl.col(str(at))}))
    return pl.concat(frames, how="diagonal").sort("source_row", maintain_order=True)


def _text(at: int) -> pl.Expr:
    return pl.col(str(at)).cast(pl.String).str.strip_chars()


def _added(parts: tuple[int, ...], name: str) -> pl.Expr:
    """The cells joined by " + ", so that each is read, and can be quoted, as it was written.
    NA in a season's count is a part that is not known. In a drive's bag it is a script's blank."""
    unknown = r"[?\p{L}]" if name not in ("bag", "hunters") else r"\?"
    texts = [_text(at) for at in parts]
    terms = [pl.when(~is_missing(text) | text.str.contains(unknown)).then(text) for text in texts]
    return pl.concat_str(terms, separator=" + ", ignore_nulls=True).cast(pl.Categorical)


def _joined_date(parts: tuple[int, ...]) -> pl.Expr:
    texts = [_text(at).str.replace(r"[.,]0+$", "") for at in parts]
    joined = pl.concat_str(
        [pl.when(~is_missing(text)).then(text).fill_null("") for text in texts], separator="-"
    )
    undated = pl.all_horizontal(is_missing(text) for text in texts)
    return pl.when(~undated).then(joined).cast(pl.Categorical)
