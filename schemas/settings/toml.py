"""TOML in which a table may be opened twice.

A new study.toml already sets `ipm.males`, and strict TOML would then refuse an `[ipm]` at its end.
"""

import re
import tomllib
from typing import Any


def loads(text: str) -> dict[str, Any]:
    """Raises as `tomllib.loads` does, also where both places set the same key."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if not (
            again := re.search(r"^Cannot declare .* twice \(at (?:line (\d+)|end)", str(error))
        ):
            raise
        lines = text.split("\n")
        at = int(again[1] or len(lines)) - 1
        # The empty lines keep the numbers of the later ones.
        tables, later = (
            tomllib.loads("\n".join(lines[:at]) + "\n"),
            loads("\n" * at + "\n".join(lines[at:])),
        )
        if not _merge(tables, later):
            raise
        return tables


def _merge(tables: dict[str, Any], later: dict[str, Any]) -> bool:
    """Whether no key is set in both."""
    for key, value in later.items():
        if key not in tables:
            tables[key] = value
        elif not (
            isinstance(tables[key], dict) and isinstance(value, dict) and _merge(tables[key], value)
        ):
            return False
    return True
