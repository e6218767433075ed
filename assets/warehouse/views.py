"""The warehouse's views. Each is declared here, and its query is sql/<schema>.<name>.sql."""

from importlib.resources import files

from schemas.tables import Table

VIEWS: tuple[Table, ...] = ()


def view_query(view: Table) -> str:
    path = files("assets.warehouse") / "sql" / f"{view.qualified_name}.sql"
    return path.read_text(encoding="utf-8")
