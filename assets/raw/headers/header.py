"""What a sheet's header was found to mean."""

from dataclasses import dataclass, field

from assets.raw.shared.decisions import Decision

Levels = tuple[str, ...]


@dataclass
class Header:
    """Positions of the fields, and what is wrong as (rule, column, message).

    levels, names: each column's texts from the top down, and the same as one text.
    sums, tags: columns that are added up into a field, and those that hold an animal's tags.
    across: the columns of a wide table, with the fields that each one's header gives.
    measure: the field that their cells hold.
    side, down: the column that says which field a row holds instead, and the fields it may name.
    split_by: the column that gives a drive several rows. split_measure: parts of a bag.
    needless: columns that follow from others. used: further columns that are accounted for.
    kind_is_foreign: `mass_kind` comes from a mapped header in neither English nor French.
    check: a column of totals, and the columns that should add up to it.
    remedies, to_ignore: lines for study.toml, and headers for its `ignore`.
    doubtful: unread headers that must not be ignored without a look.
    """

    positions: dict[str, int] = field(default_factory=dict)
    date_parts: tuple[int, ...] = ()
    keep: dict[int, tuple[str, ...]] = field(default_factory=dict)
    private: list[int] = field(default_factory=list)
    mass_unit: str | None = None
    mass_kind: str | None = None
    missing: list[str] = field(default_factory=list)
    errors: list[tuple[str, str, str]] = field(default_factory=list)
    warnings: list[tuple[str, str, str]] = field(default_factory=list)
    levels: list[Levels] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    sums: dict[str, tuple[int, ...]] = field(default_factory=dict)
    tags: tuple[int, ...] = ()
    across: dict[int, dict[str, str]] = field(default_factory=dict)
    measure: str = ""
    leave_out: dict[int, tuple[str, ...]] = field(default_factory=dict)
    drive: tuple[int, ...] = ()
    split_by: int | None = None
    split_measure: list[int] = field(default_factory=list)
    needless: set[int] = field(default_factory=set)
    used: set[int] = field(default_factory=set)
    scales: dict[str, float] = field(default_factory=dict)
    kind_is_foreign: bool = False
    decisions: list[Decision] = field(default_factory=list)
    remedies: list[str] = field(default_factory=list)
    to_ignore: list[str] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)
    check: tuple[int, tuple[int, ...]] | None = None
    side: int | None = None
    down: tuple[str, ...] = ()

    @property
    def fields(self) -> list[str]:
        """Every field that the header gives, in whatever way."""
        labelled = [name for labels in self.across.values() for name in labels]
        read = [name for name, _ in self.found()]
        tags = ["other_tags"] * bool(self.tags)
        return list(dict.fromkeys([*read, *labelled, *self.down, *tags]))

    def found(self) -> list[tuple[str, int]]:
        """Each column that is read, with the field that it goes into."""
        return [
            *self.positions.items(),
            *(("date", at) for at in self.date_parts),
            *((name, at) for name, parts in self.sums.items() for at in parts),
            *(("tag", at) for at in self.tags),
            *((self.measure, at) for at in self.across),
        ]
