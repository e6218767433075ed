"""What can still be read of a study.toml that has mistakes.

No record is ever read with these settings. They only keep the schedule and the webhook alive, so
that the mistake is reported.
"""

import re
import tomllib
from bisect import bisect_left
from typing import Any

from pydantic import ValidationError

from schemas.settings import Settings, toml
from schemas.settings.addresses import service_at

_LONGEST_STATEMENT = 200
_WEBHOOK = re.compile(r"""^\s*(?:notify\.)?webhook\s*=\s*["']?(\w+://[^\s"']+)""", re.M)


def salvage_settings(text: str) -> Settings:
    """Each line that is not TOML, and each setting that is refused, is taken as not given."""
    given = _tables(text)
    # The mistake may be in the webhook's own quotes, or in the header above it.
    if (line := _WEBHOOK.search(text)) and isinstance(given.setdefault("notify", {}), dict):
        given["notify"].setdefault("webhook", line[1])
    if isinstance(notify := given.get("notify"), dict) and isinstance(notify.get("webhook"), list):
        notify["webhook"] = list(filter(_is_address, notify["webhook"]))
    while True:
        try:
            return Settings.model_validate(given)
        except ValidationError as error:
            _drop(given, error.errors()[0]["loc"])


def _is_address(given: object) -> bool:
    try:
        service_at(str(given))
    except ValueError:
        return False
    return True


def _tables(text: str) -> dict[str, Any]:
    """An open bracket is blamed on a later line, so each statement is first tried by itself."""
    waiting, statements = text.splitlines(), []
    while waiting:
        sizes = range(1, min(len(waiting), _LONGEST_STATEMENT) + 1)
        size = next((size for size in sizes if _is_toml(waiting[:size])), 0)
        statements += ["\n".join(waiting[:size])] if size else []
        del waiting[: size or 1]
    # What is still wrong repeats a key. The first is kept.
    while not _is_toml(statements):
        ends = range(len(statements))
        del statements[bisect_left(ends, True, key=lambda end: not _is_toml(statements[: end + 1]))]
    return toml.loads("\n".join(statements))


def _is_toml(lines: list[str]) -> bool:
    try:
        toml.loads("\n".join(lines))
    except tomllib.TOMLDecodeError:
        return False
    return True


def _drop(given: dict[str, Any], place: tuple[str | int, ...]) -> None:
    """Remove the refused key, or else its table, or else all but the tables that run the refit."""
    table, key = (*place, None, None)[:2]
    if table in given and isinstance(given[table], dict) and key in given[table]:
        del given[table][key]
    elif table in given:
        del given[table]
    else:
        del given[min(given, key=lambda name: name in ("calendar", "schedule", "notify"))]
