"""Tables that lie where no source looks, and hidden ones that are passed over."""

import os
from difflib import get_close_matches
from pathlib import Path

from assets.raw.file_sheets import first_headers
from assets.raw.formats import files
from assets.raw.headers.glossary import Glossary
from assets.raw.shared.decisions import Decision
from assets.raw.shared.manifest import Remark
from assets.store.study import Study
from schemas.sources.catalogue import SOURCES
from schemas.sources.vocabulary import fold

_BYTES_TO_TELL = 2**16


def stray_tables(study: Study) -> list[tuple[str | None, str, Remark]]:
    """As (nearest source, file, remark). A source's folder that stands beside raw/ counts too."""
    raw = study.root / "raw"
    found: dict[str, Path] = {}
    for entry in sorted(raw.iterdir()) if raw.is_dir() else ():
        if not files.is_hidden(entry.name) and not _is_a_source(study, entry):
            found |= (
                files.list_files(entry) if entry.is_dir() else {files.printable(entry.name): entry}
            )
    for name in SOURCES:
        found |= {f"../{file}": path for file, path in files.list_files(study.root / name).items()}
    strays = []
    for name, path in found.items():
        if path.suffix.lower() in files.DOCUMENTS:
            continue
        source = likeliest_source(study, name, path)
        if source is None and path.suffix.lower() not in (*files.KINDS, ".zip", ".inp"):
            continue
        remedy = f"Move it to raw/{source}/ if it belongs there, and out of raw/ if not."
        if path.suffix.lower() == ".inp":
            remedy = "Bring it in with `sounder import inp`, and keep it outside raw/."
        elif source is None:
            remedy = f"Move it to its source's folder ({', '.join(SOURCES)}), or out of raw/."
        message = f"it is in no source's folder under raw/, so it is not read. {remedy}"
        strays.append((source, name, Remark(rule="unknown_folder", message=message)))
    return strays


def _is_a_source(study: Study, entry: Path) -> bool:
    """On some systems raw/Necropsy is raw/necropsy."""
    own = study.raw(entry.name.lower())
    return entry.name.lower() in SOURCES and entry.is_dir() and own.exists() and own.samefile(entry)


def likeliest_source(study: Study, name: str, path: Path) -> str | None:
    """By the headers. Where they fit several sources alike, the folder's or file's name decides."""
    if path.suffix.lower() == ".geojson":
        return "boundaries"
    pieces = [fold(piece) for piece in Path(name).with_suffix("").parts]
    keys = {fold(source): source for source in SOURCES}
    named = [keys[close] for piece in pieces for close in get_close_matches(piece, keys, 1, 0.7)]
    merits = {}
    for source in SOURCES.values():
        settings = getattr(study.settings.sources, source.name)
        layout = files.layout_for(settings, f"{source.name}/{name}")
        glossary = Glossary(source, layout, study.settings.classes)
        headers = first_headers(path, glossary, _BYTES_TO_TELL)
        merits[source.name] = max(
            (
                (
                    not each.missing,
                    source.name in named,
                    # No header shows the fields that may stand down a table's side.
                    len(each.fields) - len(each.down) - len(each.missing),
                    len(each.fields) - len(each.down),
                )
                for each in headers
                if len(each.fields) > 1
            ),
            default=(False, source.name in named, 0, 0),
        )
    best = max(merits, key=lambda source: merits[source])
    return best if any(merits[best]) else None


def hidden_tables(study: Study) -> list[tuple[str, Decision]]:
    """Lock files and the litter of operating systems are not worth a word."""
    raw, found = study.root / "raw", []
    for parent, folders, names in os.walk(raw):
        hidden = [name for name in (*folders, *names) if files.is_hidden(name)]
        folders[:] = sorted(set(folders) - set(hidden))
        for name in sorted(hidden):
            path = Path(parent, name)
            inside = path.rglob("*") if path.is_dir() else [path]
            if any(
                set(map(str.lower, each.suffixes)) & set(files.KINDS)
                and not each.name.startswith(("~$", ".~", "._", ".partial-"))
                for each in inside
            ):
                message = "It is hidden or unfinished, and is not read."
                found.append(
                    (
                        files.printable(path.relative_to(raw).as_posix()),
                        Decision(kind="unread_files", message=message),
                    )
                )
    return found
