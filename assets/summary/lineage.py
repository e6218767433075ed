"""Which sources stand behind a table."""

from collections.abc import Iterable

from assets.summary.building import READS
from schemas.sources.catalogue import SOURCES


def sources_behind(tables: Iterable[str], *, through_rules: bool = False) -> list[str]:
    """The sources whose rows reach the tables; with `through_rules`, also those that judge them."""
    found: set[str] = set()
    waiting = list(tables)
    while waiting:
        schema, name = waiting.pop().split(".")
        if schema == "summary":
            waiting += READS[name]
        elif name not in found:
            found.add(name)
            if through_rules:
                waiting += [f"records.{other}" for other in SOURCES[name].needs]
    return [name for name in SOURCES if name in found]
