"""Rendering a page, and writing it only when something that it shows has changed."""

import json
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from assets.reports.shared import words
from assets.store.atomic import replacing
from assets.store.cache import fingerprint
from assets.store.digests import digest
from assets.store.study import Study

_TEMPLATES = Path(__file__).parents[1] / "templates"
_LONGEST_SLUG = 40


@dataclass(frozen=True)
class Draft:
    """files: their text or bytes, by path under reports/. gist: what the index says of the page."""

    files: Mapping[str, str | bytes]
    gist: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Written:
    signature: str
    files: list[str]
    gist: dict[str, Any]


def keep_current(study: Study, name: str, shown: object, draft: Callable[[], Draft]) -> Written:
    """`shown` is a JSON value that changes whenever the page would."""
    settings = [study.settings.simulated, study.settings.calendar.season_start_month]
    signature = fingerprint(digest(shown), _title(study), *settings)
    note, before = _note_of(study, name), _written(study, name)
    if before.signature == signature and all((study.reports / f).exists() for f in before.files):
        return before
    try:
        drafted = draft()
    except Exception:
        # No page is better than one that passes for current.
        for path in (*before.files, "index.html"):
            (study.reports / path).unlink(missing_ok=True)
        raise
    # Until all is written, no signature may vouch for the files.
    _write(note, json.dumps(asdict(Written("", sorted({*before.files, *drafted.files}), {}))))
    for path, text in drafted.files.items():
        _write(study.reports / path, text)
    for path in set(before.files) - set(drafted.files):
        (study.reports / path).unlink(missing_ok=True)
    written = Written(signature, list(drafted.files), drafted.gist)
    _write(note, json.dumps(asdict(written)))
    return written


def gist_of(study: Study, name: str) -> dict[str, Any]:
    return _written(study, name).gist


def _note_of(study: Study, name: str) -> Path:
    return study.store / "reports" / f"{name}.json"


def _written(study: Study, name: str) -> Written:
    try:
        return Written(**json.loads(_note_of(study, name).read_bytes()))
    except (OSError, ValueError, TypeError):
        return Written("", [], {})


def render(study: Study, page: str, **values: Any) -> str:
    template = _environment().get_template(f"{page}.html")
    return template.render(
        page=page,
        study_name=_title(study),
        simulated=study.settings.simulated,
        written=words.moment(datetime.now().astimezone()),
        **{"root": "", **values},
    )


def slug(name: str) -> str:
    """Safe in a file's name on any system, and different for names that differ only in case."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    plain = re.sub("[^a-z0-9]+", "-", letters)[:_LONGEST_SLUG].strip("-")
    return f"{plain}-{digest(name)[:6]}".lstrip("-")


def _title(study: Study) -> str:
    return study.settings.name or study.root.name


def _write(path: Path, text: str | bytes) -> None:
    content = text.encode(errors="replace") if isinstance(text, str) else text
    if not path.exists() or path.read_bytes() != content:
        with replacing(path) as partial:
            partial.write_bytes(content)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"whole": words.whole, "count": words.count}
    return environment
