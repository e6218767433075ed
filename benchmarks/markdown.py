"""Results as Markdown tables, ready for the manual."""

import polars as pl


def print_table(rows: pl.DataFrame, title: str) -> None:
    lines = [f"\n{title}\n", f"| {' | '.join(rows.columns)} |", "|---" * rows.width + "|"]
    lines += [f"| {' | '.join(map(_cell, row))} |" for row in rows.iter_rows()]
    print("\n".join(lines), flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else str(value)
