"""The word lists of languages.toml, and the names of months and weekdays from CLDR."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

LANGUAGES: dict[str, dict[str, Any]] = tomllib.loads(
    Path(__file__).with_name("languages.toml").read_text(encoding="utf-8")
)


def split(listed: str) -> list[str]:
    return [word.strip() for word in listed.split(",") if word.strip()]


def everywhere(topic: str) -> list[str]:
    """The words for one topic in every language, as they are written."""
    return [word for each in LANGUAGES.values() for word in split(each.get(topic, ""))]


def foreign_headers(field: str) -> list[str]:
    tables = (each.get("headers", {}) for each in LANGUAGES.values())
    return [word for table in tables for word in split(table.get(field, ""))]


def calendar_names(kind: str, language: str) -> Iterator[tuple[str, int]]:
    """Each long and short name of the "months" or the "days", with its number."""
    from babel import Locale

    names = getattr(Locale.parse(language), kind)
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            yield from ((name, number) for number, name in names[context][width].items())
