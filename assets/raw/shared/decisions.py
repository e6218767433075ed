"""A record of something that was changed or left out, and the words that such records share."""

import json
import re
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl
from pydantic import BaseModel

from assets.listing import some

_MOST_SHOWN = 8

Rows = Sequence[int] | pl.Series


class Decision(BaseModel):
    """A row of `quality.decisions` without its file. `schemas.rules.decisions` has the kinds."""

    kind: str
    message: str
    sheet: str | None = None
    row: int | None = None
    rows: int | None = None
    column: str | None = None


def about_rows(
    kind: str, rows: Rows, text: str, sheet: str | None, column: str | None = None
) -> Decision:
    """`text` follows the rows' numbers, which are in rising order."""
    message = f"{name_rows(rows).capitalize()}: {text}"
    return Decision(
        kind=kind, message=message, sheet=sheet, row=rows[0], rows=len(rows), column=column
    )


def name_rows(rows: Rows) -> str:
    """Such as: rows 4, 7 to 9 and 12."""
    numbers = np.asarray(rows)
    starts = np.flatnonzero(np.r_[True, np.diff(numbers) > 1, True])[: _MOST_SHOWN + 1]
    ends = zip(numbers[starts[:-1]], numbers[starts[1:] - 1], strict=True)
    runs = [str(first) if first == last else f"{first} to {last}" for first, last in ends]
    if more := len(numbers) - starts[-1]:
        return f"rows {', '.join(runs)} and {more:,} more"
    return f"{'row' if numbers[0] == numbers[-1] else 'rows'} {some(runs)}"


def quoted(texts: Iterable[str]) -> str:
    return some(f'"{text[:60]}"' for text in texts)


def toml(value: object) -> str:
    """A text, a number or a list of them, as study.toml needs it."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)


def letter(position: int) -> str:
    """A column's name in a spreadsheet: 0 is A."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)
