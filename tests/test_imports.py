import ast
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


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_go_one_way(package):
    forbidden = FORBIDDEN[package] | ({"tests", "benchmarks", "sounder"} - {package})
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    wrong = [(str(path), name) for path in paths for name in imported(path) if name in forbidden]
    assert wrong == []
