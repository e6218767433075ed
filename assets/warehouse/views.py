"""The queries of the views that schemas/tables/views.py declares."""

from collections.abc import Collection, Iterator
from importlib.resources import files

from schemas.tables.views import VIEWS, View


def views_over(tables: Collection[str]) -> Iterator[tuple[View, str]]:
    """Each view that the tables allow, with its query. A view may read an earlier one."""
    for view in VIEWS:
        if all(name in tables for name in view.needs):
            path = files("assets.warehouse") / "sql" / f"{view.qualified_name}.sql"
            yield view, path.read_text(encoding="utf-8")
