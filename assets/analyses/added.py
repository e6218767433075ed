"""Analyses that other installed packages add, through the entry point `sounder.analyses`."""

import contextlib
import importlib.util
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import EntryPoint, distributions
from pathlib import Path

from assets.analyses.shared.analysis import Analysis
from assets.analyses.shared.evidence import KINDS
from assets.workers.process import describe_error
from schemas.errors import UsageError
from schemas.sources.catalogue import SOURCES
from schemas.tables import summary

GROUP = "sounder.analyses"


def with_added(own: dict[str, Analysis]) -> dict[str, Analysis]:
    """One that is faulty stops the run, since its stored fits would otherwise pass for retired."""
    catalogue, origins = dict(own), {}
    for entry, package in _entries():
        origin = f"The package {package} adds the model {entry.value}"
        try:
            _forget_bytecode(entry.module)
            analysis = entry.load()
        except Exception as error:
            raise _refusal(origin, _why_not_loaded(entry, error)) from error
        if fault := _fault(analysis, catalogue):
            raise _refusal(origin, fault)
        catalogue[analysis.name], origins[analysis.name] = replace(analysis, added=True), origin
    for name, origin in origins.items():
        if absent := [parent for parent in catalogue[name].needs if parent not in catalogue]:
            raise _refusal(origin, f"it needs {absent[0]}, and there is no such model")
    return catalogue


def _entries() -> Iterator[tuple[EntryPoint, str]]:
    """The working folder is not searched, because it may be a study."""
    folders = [each for each in sys.path if Path(each).resolve() != Path.cwd().resolve()]
    found: dict[tuple[str, str], tuple[EntryPoint, str]] = {}
    for package in distributions(path=folders):
        for entry in package.entry_points.select(group=GROUP):
            found.setdefault((package.name, entry.name), (entry, package.name))
    return (found[key] for key in sorted(found))


def _forget_bytecode(module: str) -> None:
    """Python would keep it after an edit that left the file's size and its second as they were."""
    if module not in sys.modules and (spec := importlib.util.find_spec(module)) and spec.cached:
        with contextlib.suppress(OSError):
            if spec.cached != spec.origin:
                Path(spec.cached).unlink()


def _why_not_loaded(entry: EntryPoint, error: Exception) -> str:
    module = sys.modules.get(entry.module)
    if module and getattr(module, "__file__", None) is None:
        folder = next(iter(module.__path__))
        return f"the folder {folder} hides it. Rename that folder, or start Python elsewhere"
    return f"it cannot be imported ({describe_error(error)})"


def _fault(analysis: object, catalogue: dict[str, Analysis]) -> str | None:
    if not isinstance(analysis, Analysis):
        return f"that is a {type(analysis).__name__}, and not an Analysis"
    tables = [*(source.table for source in SOURCES.values()), *summary.TABLES.values()]
    readable = [table.qualified_name for table in tables]
    if not re.fullmatch("[a-z][a-z0-9_]*", analysis.name):
        return f'its name "{analysis.name}" must be of lower case letters, digits and underscores'
    if analysis.name in catalogue:
        return f"there is already a model named {analysis.name}"
    if analysis.scope not in ("region", "unit"):
        return 'its scope must be "region" or "unit"'
    if analysis.evidence not in KINDS:
        return f"its evidence must be one of {', '.join(KINDS)}"
    if unknown := [name for name in analysis.reads if name not in readable]:
        return f"it reads {unknown[0]}, and the tables for models are {', '.join(readable)}"
    return None


def _refusal(origin: str, fault: str) -> UsageError:
    return UsageError(f"{origin}, but {fault}. Until that is mended, no model can run.")
