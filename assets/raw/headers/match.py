"""Which of a sheet's columns is which field."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches

from assets.raw.headers import advice
from assets.raw.headers.header import Header, Levels
from assets.raw.headers.side_labels import find_side
from assets.raw.headers.wide import find_across, find_bag_parts
from assets.raw.headers.words import DATE_HINT, Labeller, changes_meaning, is_hint, wording
from assets.raw.shared.decisions import Decision, letter, quoted, toml
from schemas.settings.intake import Layout
from schemas.settings.population import Classes
from schemas.sources import fields
from schemas.sources.languages import LANGUAGES, everywhere, foreign_headers
from schemas.sources.source import Source
from schemas.sources.vocabulary import DATE_PARTS, MASS_KINDS, MASS_UNITS, fold, header_key, words
from schemas.sources.words import known, signed

Row = Sequence[str | None]

# Of two columns that could be one field, the one named more firmly is taken. A constant in the
# settings counts for more than a foreign name.
MAPPED, OWN_NAME, KNOWN_NAME, _FOREIGN_NAME = range(4)

_DATE_PARTS = [
    DATE_PARTS,
    *(
        tuple((fold(name),) for name in each["date_parts"])
        for each in LANGUAGES.values()
        if "date_parts" in each
    ),
]
# Columns that follow from others, and need no warning.
_DERIVED = frozenset({"season", "saison", *(name for part in DATE_PARTS for name in part)})
_OF_AN_ANIMAL = frozenset(
    header_key(name)
    for each in (fields.SEX, fields.SIZE_CLASS, fields.MASS, fields.TAG, fields.CARCASS_ID)
    for name in (each.name, *each.headers.split(","), *foreign_headers(each.name))
) | {header_key(name) for name in (*everywhere("age"), *everywhere("species"))}
# These may as well say what kind of hunt it was.
_OF_AN_ANIMAL -= {"art", "category", "categorie", "class", "classe", "size"}

_AGE_HINT = re.compile(r"(?i)\b(?:in |en )?(?:years?|yrs?|ans|jahren?|jaar)\b")


def _age_headers() -> dict[str, tuple[str, int]]:
    """A header that plainly says age comes before one such as "class"."""
    plain = (*everywhere("age"), "age group", "age at harvest", "age at death", "age at capture")
    ranks = dict.fromkeys(plain, KNOWN_NAME) | {"size_class": OWN_NAME}
    ranks |= dict.fromkeys(("category", "catégorie", "class", "classe"), _FOREIGN_NAME)
    return {header_key(name): ("size_class", rank) for name, rank in ranks.items()}


def _without(is_mere_hint: Callable[[str], object], cell: str) -> str:
    """A header without what it has in brackets, where that only says how its cells are written."""
    return re.sub(r"[(\[][^)\]]*[)\]]", lambda part: "" if is_mere_hint(part[0]) else part[0], cell)


class HeaderReader:
    def __init__(self, source: Source, layout: Layout, classes: Classes | None = None) -> None:
        self.source, self.layout = source, layout
        self.table = f"[sources.{source.name}]"
        self.ignored = {signed(header) for header in layout.ignore}
        self.mapped: dict[str, list[str]] = {}
        self.listed: dict[str, list[str]] = {}
        for name, header in layout.columns.items():
            if isinstance(header, str):
                self.mapped.setdefault(signed(header), []).append(name)
            else:
                self.listed[name] = [signed(each) for each in header]
        self.known: dict[str, tuple[str, int]] = {}
        self.counted: dict[str, tuple[str, int]] = {}
        for each in (*source.fields, *source.private):
            foreign = (
                foreign_headers(each.name)
                if each.name in (*source.required_columns, "date", "sex")
                else []
            )
            if "year" in each.headers:
                foreign = [parts[0][0] for parts in _DATE_PARTS[2:]]
            names = {header_key(name): _FOREIGN_NAME for name in foreign}
            names |= {header_key(name): KNOWN_NAME for name in each.headers.split(",") if name}
            for key, rank in (names | {header_key(each.name): OWN_NAME}).items():
                self.known[key] = (each.name, rank)
                if each.kind == "count" or each.name in ("hunters", "effort"):
                    self.counted[key] = (each.name, max(rank, KNOWN_NAME))
        given = self.listed.pop("date", None)
        self.part_names = tuple((header,) for header in given) if given else DATE_PARTS
        self.parts_mapped = bool(given)
        classes = classes or Classes()
        self.classes, self.by_age = classes.names, classes.by_age
        self.not_needed: tuple[str, ...] = () if classes.by_limits else ("mass_kg",)
        if len(classes.names) == 1:
            self.not_needed += ("size_class",)
        if self.by_age and "size_class" in source.field_names:
            others = {key: each for key, each in self.known.items() if each[0] != "size_class"}
            self.known = others | _age_headers()
        measures = {key for key, (name, _) in self.known.items() if name == source.measure}
        if isinstance(own := layout.columns.get(source.measure or ""), str):
            measures.add(header_key(own))
        self.labeller = Labeller(source, layout, self.classes, measures, self.by_age)
        self._meant: dict[str, list[tuple[str, int]]] = {}

    def recognised(self, row: Row) -> int:
        """How many different fields the row names, if it is the header."""
        cells = [cell for cell in row if cell]
        names = {name for cell in cells for name, _ in self._meanings(cell)}
        if self.source.figures and names.isdisjoint(self.source.figures):
            found = (self.labeller.labels([cell]) for cell in cells)
            if any(each and "season" in each.values for each in found):
                # Without a known header, a row of seasons must still beat the rows below it.
                names |= set(self.source.figures[:2])
        elif self.source.key and self.source.measure and self.source.measure not in names:
            labelled = [
                bool((each := self.labeller.labels([cell])) and each.values) for cell in cells
            ]
            if any(labelled) and (names or all(labelled)):
                names.add(self.source.measure)
        return len(
            names | ({"date"} if self._date_parts([(cell or "",) for cell in row]) else set())
        )

    def fields_headed(self, cell: str) -> list[str]:
        return [name for name, _ in self._meanings(cell)]

    def _meanings(self, cell: str) -> list[tuple[str, int]]:
        if cell not in self._meant:
            self._meant[cell] = self._interpret(cell[:300])
        return self._meant[cell]

    def _mapped(self, cell: str) -> list[tuple[str, int]]:
        listed = [name for name, headers in self.listed.items() if signed(cell) in headers]
        return [(name, MAPPED) for name in self.mapped.get(signed(cell), listed)]

    def _interpret(self, cell: str) -> list[tuple[str, int]]:
        if mapped := self._mapped(cell):
            return mapped
        if signed(cell) in self.ignored:
            return []
        if found := self._named(_without(DATE_HINT.fullmatch, cell)):
            if found[0] == "reported" and "%" in cell:
                return [("probability", KNOWN_NAME)]
            signs = "<>" if found[0] in advice.shares_of(self.source) else "<>%"
            return [] if set(cell) & set(signs) else [found]
        aged = self._named(_AGE_HINT.sub("", cell.replace("_", " "))) if self.by_age else None
        if aged and aged[0] == "size_class":
            return [aged]
        bare = [word for word in words(cell) if word not in MASS_UNITS and word not in MASS_KINDS]
        if self.known.get(header_key(" ".join(bare)), ("", 0))[0] == "mass_kg" and "%" not in cell:
            return [("mass_kg", KNOWN_NAME)]
        for name, quantity in (("mass_kg", "mass"), ("area_km2", "area")):
            said = wording(cell, quantity) if name in self.source.field_names else None
            if said and said.named and not said.leftover and fold(cell) not in ("animal", "body"):
                return [(name, _FOREIGN_NAME)]
        found = None if changes_meaning(cell) else self._named(_without(is_hint, cell))
        if found is None or found[0] in ("mass_kg", "area_km2"):
            return []
        return [(found[0], _FOREIGN_NAME)]

    def _named(self, cell: str) -> tuple[str, int] | None:
        return self.known.get(header_key(cell)) or self.counted.get(header_key(cell, counted=True))

    def _column_meanings(self, levels: Levels, at: int) -> list[tuple[str, int]]:
        """A header on several rows is tried whole, then without its hints, then by its last row."""
        if named := self._mapped(f"column {letter(at)}"):
            return named
        if self.is_ignored(levels, at) and not self._mapped(" ".join(levels)):
            return []
        meant = [each for each in levels if not is_hint(each)]
        texts = (" ".join(levels), " ".join(meant), *meant[-1:]) if len(levels) > 1 else levels
        return next(filter(None, (self._meanings(text) for text in texts if text)), [])

    def is_ignored(self, levels: Levels, at: int) -> bool:
        texts = (f"column {letter(at)}", " ".join(levels), *levels)
        return any(text and signed(text) in self.ignored for text in texts)

    def _date_parts(self, columns: Sequence[Levels]) -> tuple[int, ...]:
        if "date" not in self.source.field_names:
            return ()
        keys = [{signed(" ".join(levels)), *map(signed, levels[-1:])} for levels in columns]
        for candidates in (self.part_names, *_DATE_PARTS):
            found = [
                [at for at, own in enumerate(keys) if own.intersection(names)]
                for names in candidates
            ]
            if all(len(places) == 1 for places in found):
                return tuple(places[0] for places in found)
        return ()

    def read(self, row: Row) -> Header:
        return self.read_levels(
            [tuple(filter(None, [" ".join((cell or "").split())])) for cell in row]
        )

    def read_levels(self, columns: Sequence[Levels]) -> Header:
        header = Header(levels=list(columns), names=[" ".join(levels) for levels in columns])
        parts = self._date_parts(columns)
        self._assign(header, parts)
        if parts and (self.parts_mapped or "date" not in header.positions):
            header.date_parts = parts
            header.positions.pop("date", None)
        header.needless |= {
            *parts,
            *(at for at, cell in enumerate(header.names) if fold(cell) in _DERIVED),
        }
        self._find_named(header)
        free = [at for at in self._unread(header) if not self.is_ignored(columns[at], at)]
        turned = bool(self.source.figures) and find_side(self, header, free)
        if self.source.measure == "bag" and "bag" not in header.sums:
            find_bag_parts(self, header, free)
        elif "season" in self.source.key and self.source.measure not in header.sums and not turned:
            find_across(self, header, free)
            header.used.update(header.across)
        if self.source.may_be_undated:
            self._find_split(header)
        unread = self._unread(header)
        # A row of data taken for the header must not be quoted: it may hold a person's name.
        if self.source.private and self.recognised(header.names) < 2:
            unread = []
        self._note_composed(header)
        advice.note_wording(self, header)
        advice.note_missing(self, header, unread)
        offered = header.split_measure if "bag" in header.missing else []
        unread = [
            at
            for at in unread
            if self.closest(header.names[at]) not in header.missing and at not in offered
        ]
        advice.note_unread(self, header, unread)
        return header

    def _unread(self, header: Header) -> list[int]:
        used = {at for _, at in header.found()}
        used |= {*header.used, *header.private, *header.keep, *header.leave_out, *header.drive}
        return [at for at, cell in enumerate(header.names) if cell and at not in used]

    def _assign(self, header: Header, date_parts: tuple[int, ...]) -> None:
        claims: dict[str, list[tuple[int, int]]] = {}
        # In German the day of the month is "Tag".
        folded = [fold(cell) for cell in header.names]
        if "monat" in folded and "tag" in folded:
            date_parts += (folded.index("tag"),)
        for at, levels in enumerate(header.levels):
            for name, rank in self._column_meanings(levels, at):
                outranked = rank == _FOREIGN_NAME and name in self.layout.constants
                if not outranked and (rank == MAPPED or name == "month" or at not in date_parts):
                    claims.setdefault(name, []).append((rank, at))
        if self.by_age:
            self._pass_over_masses(header, claims)
        if "mass_kg" in claims and min(claims.get("size_class", [(0, 0)]))[0] > OWN_NAME:
            del claims["size_class"]
        for name, rivals in claims.items():
            best = [at for rank, at in rivals if rank == min(rivals)[0]]
            if name not in self.source.field_names:
                header.private += [at for _, at in rivals]
            elif name in self.listed and min(rivals)[0] == MAPPED:
                self._assign_list(header, name, best)
            elif name == "other_tags":
                header.tags += tuple(at for _, at in rivals)
            else:
                header.positions[name] = best[0]
                wide = name == self.source.measure and self._may_be_wide(header, best)
                if len(best) > 1 and not wide:
                    self._note_rivals(header, name, best)
        if header.tags and "tag" in header.positions:
            header.tags = (header.positions.pop("tag"), *header.tags)

    def _pass_over_masses(self, header: Header, claims: dict[str, list[tuple[int, int]]]) -> None:
        """A study by age reads no mass, so a bad one can cost no row."""
        header.needless.update(at for _, at in claims.pop("mass_kg", ()))
        header.needless.update(
            at for at, cell in enumerate(header.names) if cell and self.closest(cell) == "mass_kg"
        )

    def _may_be_wide(self, header: Header, columns: list[int]) -> bool:
        """As where "count" stands under each of several seasons."""
        labels = [self.labeller.labels(header.levels[at]) for at in columns]
        return (
            bool(self.source.key)
            and sum(bool(each and each.values) for each in labels) >= len(columns) - 1
        )

    def _assign_list(self, header: Header, name: str, columns: list[int]) -> None:
        wanted = self.listed[name]
        if name in ("tag", "other_tags"):
            order = {key: place for place, key in enumerate(wanted)}
            listed = tuple(
                sorted(columns, key=lambda at: order.get(signed(header.names[at]), len(order)))
            )
            header.tags = (*listed, *header.tags) if name == "tag" else (*header.tags, *listed)
            if len(columns) < len(wanted):
                message = f"this file lacks some of the headers that {self.table} lists for it."
                header.warnings.append(("absent_mapped_column", name, message))
            return
        header.sums[name] = tuple(columns)
        if len(columns) != len(wanted):
            message = (
                f"{self.table} lists {len(wanted)} headers for it, and {len(columns)} columns of "
                "this file match them, so the sum would be wrong. Give this file its own list."
            )
            header.errors.append(("ambiguous_column", name, message))

    def _note_rivals(self, header: Header, name: str, rivals: list[int]) -> None:
        header.used.update(rivals)
        both = " and ".join(f'"{header.names[at]}" (column {letter(at)})' for at in rivals)
        first = header.names[rivals[0]]
        if len({fold(header.names[at]) for at in rivals}) == 1:
            first = f"column {letter(rivals[0])}"
        line = f"columns.{name} = {toml(first)}"
        remedy = f"Name the right one under {self.table}, as in: {line}."
        header.remedies.append(f"{line}   # check this")
        header.errors.append(("ambiguous_column", name, f"{both} could both be it. {remedy}"))

    def _find_named(self, header: Header) -> None:
        """The columns that `keep`, `leave_out` and `drive` name, by header or by our name."""
        keys = [
            {signed(name), *map(signed, levels[-1:])}
            for name, levels in zip(header.names, header.levels, strict=True)
        ]
        for setting in ("keep", "leave_out", "drive"):
            given = getattr(self.layout, setting) or ()
            for name in given:
                places = [at for at, own in enumerate(keys) if signed(name) in own]
                at = places[0] if places else header.positions.get(name)
                if (
                    at is None
                    and setting == "drive"
                    and name in (*header.fields, *self.layout.constants)
                ):
                    continue
                if at is None:
                    empty = "[]" if setting == "drive" else "{}"
                    message = (
                        f"`{setting}` under {self.table} names this column, and the file lacks "
                        f"it. If the file does not need it, set {setting} = {empty} under "
                        f'[sources.{self.source.name}.files."<its name>"].'
                    )
                    header.errors.append(("missing_column", name, message))
                    header.remedies.append(f"{setting} = {empty}   # check this")
                elif setting == "drive":
                    header.drive += (at,)
                else:
                    texts = given[name] if isinstance(given[name], tuple) else (given[name],)
                    getattr(header, setting)[at] = tuple(map(str, texts))

    def _find_split(self, header: Header) -> None:
        """A logbook with a column about single animals may give each drive several rows."""
        read = {at for _, at in header.found()}
        for at, cell in enumerate(header.names):
            about = header_key(cell) in _OF_AN_ANIMAL
            chosen = at in (*header.keep, *header.leave_out)
            if (about or chosen) and at not in read and (self.layout.keep_effort or not chosen):
                header.split_by = at

    def _note_composed(self, header: Header) -> None:
        for name, parts in header.sums.items():
            message = (
                f"{quoted(header.names[at] for at in parts)} are added up. An empty cell counts "
                "as 0 where another of them has a number."
            )
            header.decisions.append(Decision(kind="added_columns", message=message, column=name))

    def closest(self, cell: str) -> str | None:
        """Foreign names are short and many, so they must match exactly."""
        near = [key for key, (_, rank) in self.known.items() if rank < _FOREIGN_NAME]
        close = get_close_matches(header_key(cell[:80]), near, n=1, cutoff=0.75)
        within = [word for word in words(cell) if len(word) > 2 and word in self.known]
        if close or within:
            return self.known[(close or within)[0]][0]
        if self.source.measure == "count" and fold(cell) in known("age"):
            return "size_class"
        for name, quantity in (("mass_kg", "mass"), ("area_km2", "area")):
            if name in self.source.field_names and wording(cell, quantity).named:
                return name
        return None
