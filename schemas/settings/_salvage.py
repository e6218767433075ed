"""What can still be read of a study.toml that has mistakes.

No record is ever read with these settings. They only keep the schedule and the webhook alive, so
that the mistake is reported.
"""

import re
import tomllib
from typing import Any

from pydantic import ValidationError

from schemas.settings import Settings


def salvage_settings(text: str) -> Settings:
    """Each line that is not TOML, and each setting that is refused, is taken as not given."""
    given = _tables(text)
    while True:
        try:
            return Settings.model_validate(given)
        except ValidationError as error:
            _drop(given, error.errors()[0]["loc"])


def _tables(text: str) -> dict[str, Any]:
    lines = text.split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"at line (\d+)", str(error))
            del lines[int(found[1]) - 1 if found else -1]


def _drop(given: dict[str, Any], place: tuple[str | int, ...]) -> None:
    """Remove the refused key, or else its table, or else all but the tables that run the refit."""
    table, key = (*place, None, None)[:2]
    if table in given and isinstance(given[table], dict) and key in given[table]:
        del given[table][key]
    elif table in given:
        del given[table]
    else:
        del given[min(given, key=lambda name: name in ("calendar", "schedule", "notify"))]
