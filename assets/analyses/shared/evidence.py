"""The kinds of record that decide an analysis's scopes and their finished seasons."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """words: how a message names the records.
    parts: the values of summary.seasons.evidence that count. One finished part finishes a season.
    tables: those that hold the records.
    kills: the column of the first table that counts kills, and the sources that can lose some.
    lone_units: whether a unit that is in no region stands as a region of its own.
    """

    words: str
    parts: tuple[str, ...]
    tables: tuple[str, ...]
    kills: tuple[str, tuple[str, ...]] = ("", ())
    lone_units: bool = False


KINDS = {
    "logbooks": Kind("logbooks", ("logbooks",), ("summary.effort",), ("bag", ("logbooks",))),
    "carcasses": Kind(
        "carcass records or harvest counts",
        ("carcasses",),
        ("summary.harvest",),
        ("shot", ("necropsy", "harvest_counts")),
    ),
    "trapping": Kind("trapping records", ("trapping",), ("records.trapping",)),
    # Recoveries go on after the last trapping, and a live study has no carcasses at all.
    "marks": Kind(
        "trapping records, carcass records or harvest counts",
        ("carcasses", "trapping"),
        ("summary.harvest", "records.trapping"),
    ),
    "bags": Kind(
        "logbooks, carcass records or harvest counts",
        ("logbooks", "carcasses"),
        ("summary.effort", "summary.harvest"),
        lone_units=True,
    ),
}
