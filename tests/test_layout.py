"""The rules of docs/architecture.md."""

import ast
import re
from collections import Counter, defaultdict
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "sounder": set(),
    "pipelines": set(),
    "assets": {"pipelines"},
    "schemas": {"pipelines", "assets", "models", "dagster", "pymc"},
    "models": {"pipelines", "assets", "schemas", "dagster", "duckdb"},
}
SOURCE = [path.relative_to(ROOT) for name in FORBIDDEN for path in (ROOT / name).rglob("*.py")]
MODULES = {".".join(p.with_suffix("").parts).removesuffix(".__init__"): p for p in SOURCE}


@cache
def imported(path):
    """Dotted names, wherever in the file they are imported."""
    names = []
    for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names


def imported_files(path):
    homes = (MODULES.get(name) or MODULES.get(name.rpartition(".")[0]) for name in imported(path))
    return [home for home in homes if home]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_go_one_way(package):
    forbidden = FORBIDDEN[package] | ({"tests", "benchmarks", "sounder"} - {package})
    paths = [path for path in SOURCE if path.parts[0] == package]
    assert paths
    wrong = [(p, name) for p in paths for name in imported(p) if name.split(".")[0] in forbidden]
    assert wrong == []


def as_folders(one, other):
    return one.parent, other.parent


def as_neighbours(one, other):
    """The two entries of one folder under which they lie."""
    pairs = enumerate(zip(one.parts, other.parts, strict=False), 1)
    depth = next((depth for depth, (a, b) in pairs if a != b), 0)
    return one.parts[:depth], other.parts[:depth]


@pytest.mark.parametrize("grouped", [as_folders, as_neighbours])
def test_nothing_imports_in_a_circle(grouped):
    graph = defaultdict(set)
    for path in SOURCE:
        for importer, other in (grouped(path, file) for file in imported_files(path)):
            graph[importer] |= {other} - {importer}
    assert len(list(TopologicalSorter(graph).static_order())) > 50


def test_a_private_name_stays_in_its_file():
    private = re.compile(r"\._(?!_)")
    assert [name for name in MODULES if private.search(name)] == []
    assert [(p, name) for p in SOURCE for name in imported(p) if private.search(name)] == []


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in SOURCE if path.stem != "__init__")
    assert [folder for folder, size in sizes.items() if size > 20] == []


def test_the_tests_mirror_the_source():
    tests = ROOT / "tests"
    folders = {path.parent.relative_to(tests) for path in tests.glob("*/**/test_*.py")}
    assert folders - {path.parent for path in SOURCE} == set()


def test_every_path_that_the_architecture_page_names_exists():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    paths = re.findall(rf"`((?:{'|'.join(FORBIDDEN)}|tests|docs)/[\w/.]*)`", page)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []
