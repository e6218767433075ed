"""Rows as aligned text."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any


def format_table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers are set to the right, and nothing is cut short."""
    rows = list(rows)
    numeric = [
        any(type(row[index]) in (int, float, Decimal) for row in rows)
        for index in range(len(names))
    ]
    cells = [list(names), *([cell_text(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in cells
    )


def cell_text(cell: Any) -> str:
    if cell is None:
        return "NULL"
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e6 <= abs(cell) < 1e15 else f"{cell:.6g}"
    # A control character from a raw file could garble the terminal.
    return "".join(letter if letter.isprintable() else " " for letter in str(cell))
