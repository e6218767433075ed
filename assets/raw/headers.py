"""Which of a sheet's columns is which field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from schemas.settings.intake import Layout
from schemas.sources import UNDATED, Source
from schemas.vocabulary import DATE_PARTS, MASS_KINDS, MASS_UNITS, fold, header_key, words

Row = Sequence[str | None]

# Of two columns that could be one field, the one named more firmly is taken.
MAPPED, OWN_NAME, KNOWN_NAME = range(3)

# Columns that follow from others, and need no remark.
_DERIVED = frozenset({"season", "saison", *(name for part in DATE_PARTS for name in part)})


@dataclass
class Header:
    """Positions of the fields, and what is wrong as (rule, column, message)."""

    positions: dict[str, int] = field(default_factory=dict)
    date_parts: tuple[int, ...] = ()
    keep: dict[int, tuple[str, ...]] = field(default_factory=dict)
    private: list[int] = field(default_factory=list)
    mass_unit: str | None = None
    mass_kind: str | None = None
    missing: list[str] = field(default_factory=list)
    errors: list[tuple[str, str, str]] = field(default_factory=list)
    warnings: list[tuple[str, str, str]] = field(default_factory=list)


class HeaderReader:
    def __init__(self, source: Source, layout: Layout) -> None:
        self.source, self.layout = source, layout
        self.table = f"[sources.{source.name}]"
        self.ignored = {fold(header) for header in layout.ignore}
        self.mapped: dict[str, list[str]] = {}
        for name, header in layout.columns.items():
            if isinstance(header, str):
                self.mapped.setdefault(fold(header), []).append(name)
        self.known: dict[str, tuple[str, int]] = {}
        self.counted: dict[str, tuple[str, int]] = {}
        for each in (*source.fields, *source.private):
            names = {header_key(name): KNOWN_NAME for name in each.headers.split(",")}
            for key, rank in (names | {header_key(each.name): OWN_NAME}).items():
                self.known[key] = (each.name, rank)
                if each.kind == "count":
                    self.counted[key] = (each.name, KNOWN_NAME)
        given = layout.columns.get("date")
        self.part_names = DATE_PARTS
        if given is not None and not isinstance(given, str):
            self.part_names = tuple((fold(header),) for header in given)  # type: ignore
        self.parts_mapped = self.part_names is not DATE_PARTS

    def recognised(self, row: Row) -> int:
        """How many different fields the row names, if it is the header."""
        names = {name for cell in row if cell for name, _ in self._meanings(cell)}
        return len(names | ({"date"} if self._date_parts(row) else set()))

    def fields_headed(self, cell: str) -> list[str]:
        return [name for name, _ in self._meanings(cell)]

    def _meanings(self, cell: str) -> list[tuple[str, int]]:
        if fold(cell) in self.mapped:
            return [(name, MAPPED) for name in self.mapped[fold(cell)]]
        if fold(cell) in self.ignored:
            return []
        plain = re.sub(r"(?i)[(\[][ \-/.]*([dmyjah]+[ \-/.:]+)+[dmyjah]+[)\]]", "", cell)
        found = self.known.get(header_key(plain)) or self.counted.get(
            header_key(plain, counted=True)
        )
        if found:
            return [found]
        bare = [word for word in words(cell) if word not in MASS_UNITS and word not in MASS_KINDS]
        if self.known.get(header_key(" ".join(bare)), ("", 0))[0] == "mass_kg":
            return [("mass_kg", KNOWN_NAME)]
        return []

    def _date_parts(self, row: Row) -> tuple[int, ...]:
        if "date" not in self.source.field_names:
            return ()
        folded = [fold(cell or "") for cell in row]
        for candidates in (self.part_names, DATE_PARTS):
            found = [
                [at for at, cell in enumerate(folded) if cell in names] for names in candidates
            ]
            if all(len(places) == 1 for places in found):
                return tuple(places[0] for places in found)
        return ()

    def read(self, row: Row) -> Header:
        cells = [" ".join((cell or "").split()) for cell in row]
        header = Header()
        claimed = self._assign(cells, header)
        parts = self._date_parts(cells)
        if parts and (self.parts_mapped or "date" not in header.positions):
            header.date_parts = parts
            header.positions.pop("date", None)
        if "mass_kg" in header.positions:
            for word in words(cells[header.positions["mass_kg"]]):
                header.mass_unit = MASS_UNITS.get(word, header.mass_unit)
                header.mass_kind = MASS_KINDS.get(word, header.mass_kind)
        self._find_keep(cells, header)
        used = {*claimed, *header.date_parts, *header.keep}
        unread = [cell for at, cell in enumerate(cells) if cell and at not in used]
        # A row of data taken for the header must not be quoted: it may hold a person's name.
        if self.source.private and self.recognised(cells) < 2:
            unread = []
        self._note_missing(header, unread)
        if not header.missing:
            self._note_unknown(header, unread)
        return header

    def _assign(self, cells: list[str], header: Header) -> set[int]:
        claims: dict[str, list[tuple[int, int]]] = {}
        for at, cell in enumerate(cells):
            for name, rank in self._meanings(cell) if cell else ():
                claims.setdefault(name, []).append((rank, at))
        claimed = set()
        for name, rivals in claims.items():
            if name not in self.source.field_names:
                header.private += [at for _, at in rivals]
                claimed.update(header.private)
                continue
            best = [at for rank, at in rivals if rank == min(rivals)[0]]
            header.positions[name] = best[0]
            claimed.update(best)
            if len(best) > 1:
                both = " and ".join(f'"{cells[at]}" (column {at + 1})' for at in best)
                remedy = f'Name the right one under {self.table}: columns.{name} = "...".'
                if len({fold(cells[at]) for at in best}) == 1:
                    remedy = "Ask for a file in which their headers differ."
                header.errors.append(
                    ("ambiguous_column", name, f"{both} could both be it. {remedy}")
                )
        return claimed

    def _find_keep(self, cells: list[str], header: Header) -> None:
        folded = [fold(cell) for cell in cells]
        for name, wanted in self.layout.keep.items():
            at = folded.index(fold(name)) if fold(name) in folded else header.positions.get(name)
            if at is None:
                message = (
                    f"`keep` under {self.table} names this column, and the file lacks it. If all "
                    f"its rows are wanted, set keep = {{}} under "
                    f'[sources.{self.source.name}.files."<its name>"].'
                )
                header.errors.append(("missing_column", name, message))
            else:
                texts = wanted if isinstance(wanted, tuple) else (wanted,)
                header.keep[at] = tuple(map(str, texts))

    def _note_missing(self, header: Header, unread: list[str]) -> None:
        present = {*header.positions, *self.layout.constants, *(["date"] * bool(header.date_parts))}
        header.missing = [name for name in self.source.required_columns if name not in present]
        if self.source.may_be_undated and "date" not in present:
            lacking = [name for name in UNDATED if name not in present]
            header.missing += lacking if "day_order" in present else ["date"]
        for name in header.missing:
            close = [cell for cell in unread if self._closest(cell) == name]
            hint = f' Did you mean "{close[0]}"?' if close else ""
            if unread and not close:
                hint = f" Headers not understood: {', '.join(cell[:40] for cell in unread[:12])}."
            wanted = self.layout.columns.get(name)
            sought = f" (study.toml calls it {wanted!r})" if wanted else ""
            message = (
                f"the column is missing{sought}.{hint} Give its header in study.toml, under "
                f'{self.table}: columns.{name} = "{close[0] if close else "..."}".'
            )
            header.errors.append(("missing_column", name, message))
        for name, wanted in self.layout.columns.items():
            if name not in present and name not in header.missing and name in self.source.optional:
                message = (
                    f"study.toml gives its header as {wanted!r}, which this file lacks. "
                    f"Check the spelling under {self.table}."
                )
                header.warnings.append(("absent_mapped_column", name, message))

    def _note_unknown(self, header: Header, unread: list[str]) -> None:
        for cell in dict.fromkeys(unread):
            if fold(cell) in self.ignored | _DERIVED or "*" in self.layout.ignore:
                continue
            name = self._closest(cell)
            if name and name not in header.positions:
                remedy = f'Did you mean {name}? Then set columns.{name} = "{cell}"'
            else:
                remedy = "Map it in `columns` or list it in `ignore`"
            message = f"this column is not read. {remedy} under {self.table} in study.toml."
            header.warnings.append(("unknown_column", cell[:200], message))

    def _closest(self, cell: str) -> str | None:
        close = get_close_matches(header_key(cell[:80]), self.known, n=1, cutoff=0.75)
        within = [word for word in words(cell) if len(word) > 2 and word in self.known]
        return self.known[(close or within)[0]][0] if close or within else None
