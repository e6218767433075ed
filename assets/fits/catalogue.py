"""Finding the analyses, and the order in which they build on each other."""

import difflib
import importlib
import pkgutil
from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter

from assets.fits._added import with_added
from assets.fits.analysis import Analysis
from schemas.errors import UsageError
from schemas.settings import Settings

ANALYSES = "assets.fits.analyses"

Catalogue = Mapping[str, Analysis]


def discover(package: str = ANALYSES) -> Catalogue:
    """The `ANALYSIS` of each public module in a package, by name. Sounder's own are followed
    by those that other packages add."""
    modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
    analyses: list[Analysis] = [
        importlib.import_module(f"{package}.{module.name}").ANALYSIS
        for module in modules
        if not module.name.startswith("_")
    ]
    own = {analysis.name: analysis for analysis in analyses}
    return with_added(own) if package == ANALYSES else own


def parents(analysis: Analysis, settings: Settings) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*analysis.needs, *analysis.uses(settings))))


def in_order(catalogue: Catalogue, settings: Settings, names: Iterable[str]) -> list[str]:
    """The named analyses and all that they build on, each after its parents."""
    graph: dict[str, tuple[str, ...]] = {}
    waiting = sorted(names, reverse=True)
    while waiting:
        name = waiting.pop()
        if name not in graph:
            graph[name] = parents(catalogue[name], settings)
            waiting += graph[name]
    return list(TopologicalSorter(graph).static_order())


def check_names(catalogue: Catalogue, names: Iterable[str]) -> None:
    for name in names:
        if name not in catalogue:
            close = difflib.get_close_matches(name, catalogue, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            known = ", ".join(sorted(catalogue))
            raise UsageError(f"There is no model named {name}.{hint} The models are: {known}.")
