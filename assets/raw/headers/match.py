"""Which of a sheet's columns is which field."""

import re
from collections.abc import Sequence

from assets.raw.headers import advice
from assets.raw.headers.glossary import FOREIGN_NAME, MAPPED, OWN_NAME, Glossary
from assets.raw.headers.header import Header, Levels
from assets.raw.headers.units import note_wording
from assets.raw.headers.wide import find_across, find_bag_parts, find_side
from assets.raw.shared.decisions import Decision, letter, quoted, toml
from schemas.sources import fields
from schemas.sources.languages import everywhere, foreign_headers
from schemas.sources.vocabulary import DATE_PARTS, fold, header_key
from schemas.sources.words import signed

# Columns that follow from others, and need no warning.
_DERIVED = frozenset({"season", "saison", *(name for part in DATE_PARTS for name in part)})
_OF_AN_ANIMAL = frozenset(
    header_key(name)
    for each in (fields.SEX, fields.SIZE_CLASS, fields.MASS, fields.TAG, fields.CARCASS_ID)
    for name in (each.name, *each.headers.split(","), *foreign_headers(each.name))
) | {header_key(name) for name in (*everywhere("age"), *everywhere("species"))}
# These may as well say what kind of hunt it was.
_OF_AN_ANIMAL -= {"art", "category", "categorie", "class", "classe", "size"}
_A_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d\d")

# For each field, the rank and the position of every column that could be it.
Claims = dict[str, list[tuple[int, int]]]


def read_header(glossary: Glossary, columns: Sequence[Levels], *, later: bool = False) -> Header:
    """later: it stands below another header of its sheet."""
    header = Header(levels=list(columns), names=[" ".join(levels) for levels in columns])
    parts = glossary.date_parts(columns)
    _assign(glossary, header, parts)
    if parts and (glossary.parts_mapped or "date" not in header.positions):
        header.date_parts = parts
        header.positions.pop("date", None)
    header.needless |= {
        *parts,
        *(at for at, cell in enumerate(header.names) if fold(cell) in _DERIVED),
    }
    _find_named(glossary, header)
    _find_spread(glossary, header)
    if glossary.source.may_be_undated:
        _find_split(glossary, header)
    _note_composed(header)
    note_wording(glossary, header)
    _note_unmatched(glossary, header, later)
    return header


def _find_spread(glossary: Glossary, header: Header) -> None:
    """Figures that take several columns, among those that have no meaning yet."""
    free = [at for at in _unread(header) if not glossary.is_ignored(header.levels[at], at)]
    source = glossary.source
    turned = bool(source.figures) and find_side(glossary, header, free)
    if source.measure == "bag" and "bag" not in header.sums:
        find_bag_parts(glossary, header, free)
    elif "season" in source.key and source.measure not in header.sums and not turned:
        find_across(glossary, header, free)
        header.used.update(header.across)


def _note_unmatched(glossary: Glossary, header: Header, later: bool) -> None:
    """A column that is offered for a missing field is not reported again as unread."""
    unread = _unread(header)
    # A row of data taken for the header must not be quoted: it may hold a person's name.
    dated = any(_A_DATE.search(name) for name in header.names)
    if (glossary.source.private or dated) and glossary.recognised(header.names) < 2:
        header.names = [name and "..." for name in header.names]
        unread = []
    elif glossary.source.private:
        _withhold_names(glossary, header, unread, dated or later)
    advice.note_missing(glossary, header, unread)
    offered = header.split_measure if "bag" in header.missing else []
    unread = [
        at
        for at in unread
        if glossary.closest(header.names[at]) not in header.missing and at not in offered
    ]
    advice.note_unread(glossary, header, unread)


def _withhold_names(glossary: Glossary, header: Header, unread: list[int], odd: bool) -> None:
    """A title or a signature can pass for a header, or run into one. A cell that may then be a
    name is called by its column's letter. odd: the row holds a date, or is not the first header."""
    whole = {"unit", "bag"} <= {*header.fields, *glossary.layout.constants}
    whole = whole and not {"date", "day_order"}.isdisjoint(header.fields)
    for at in (*unread, *header.private):
        name, meant = header.names[at], glossary.closest(header.names[at])
        if at in header.private:
            doubtful = len(header.levels[at]) > 1 or "(" in name
        elif meant:
            doubtful = meant not in glossary.source.field_names and len(name.split()) > 1
        else:
            titled = sum(word[0].isupper() for word in name.split()) > 1
            doubtful = titled or (not whole and at - 1 in header.private)
        if doubtful or _A_DATE.search(name) or (odd and at in unread and not (whole and meant)):
            header.names[at] = f"column {letter(at)}"


def _unread(header: Header) -> list[int]:
    used = {at for _, at in header.found()}
    used |= {*header.used, *header.private, *header.keep, *header.leave_out, *header.drive}
    return [at for at, cell in enumerate(header.names) if cell and at not in used]


def _claims(glossary: Glossary, header: Header, date_parts: tuple[int, ...]) -> Claims:
    claims: Claims = {}
    # In German the day of the month is "Tag".
    folded = [fold(cell) for cell in header.names]
    if "monat" in folded and "tag" in folded:
        date_parts += (folded.index("tag"),)
    for at, levels in enumerate(header.levels):
        for name, rank in glossary.column_meanings(levels, at):
            outranked = rank == FOREIGN_NAME and name in glossary.layout.constants
            if not outranked and (rank == MAPPED or name == "month" or at not in date_parts):
                claims.setdefault(name, []).append((rank, at))
    return claims


def _assign(glossary: Glossary, header: Header, date_parts: tuple[int, ...]) -> None:
    claims = _claims(glossary, header, date_parts)
    if glossary.by_age:
        _pass_over_masses(glossary, header, claims)
    if "mass_kg" in claims and min(claims.get("size_class", [(0, 0)]))[0] > OWN_NAME:
        del claims["size_class"]
    for name, rivals in claims.items():
        best = [at for rank, at in rivals if rank == min(rivals)[0]]
        if name not in glossary.source.field_names:
            header.private += [at for _, at in rivals]
        elif name in glossary.listed and min(rivals)[0] == MAPPED:
            _assign_list(glossary, header, name, best)
        elif name == "other_tags":
            header.tags += tuple(at for _, at in rivals)
        else:
            header.positions[name] = best[0]
            wide = name == glossary.source.measure and _may_be_wide(glossary, header, best)
            if len(best) > 1 and not wide:
                _note_rivals(glossary, header, name, best)
    if header.tags and "tag" in header.positions:
        header.tags = (header.positions.pop("tag"), *header.tags)


def _pass_over_masses(glossary: Glossary, header: Header, claims: Claims) -> None:
    """A study by age reads no mass, so a bad one can cost no row."""
    header.needless.update(at for _, at in claims.pop("mass_kg", ()))
    header.needless.update(
        at for at, cell in enumerate(header.names) if cell and glossary.closest(cell) == "mass_kg"
    )


def _may_be_wide(glossary: Glossary, header: Header, columns: list[int]) -> bool:
    """As where "count" stands under each of several seasons."""
    labels = [glossary.labeller.labels(header.levels[at]) for at in columns]
    return (
        bool(glossary.source.key)
        and sum(bool(each and each.values) for each in labels) >= len(columns) - 1
    )


def _assign_list(glossary: Glossary, header: Header, name: str, columns: list[int]) -> None:
    wanted = glossary.listed[name]
    if name in ("tag", "other_tags"):
        order = {key: place for place, key in enumerate(wanted)}
        listed = tuple(
            sorted(columns, key=lambda at: order.get(signed(header.names[at]), len(order)))
        )
        header.tags = (*listed, *header.tags) if name == "tag" else (*header.tags, *listed)
        if len(columns) < len(wanted):
            message = f"this file lacks some of the headers that {glossary.table} lists for it."
            header.warnings.append(("absent_mapped_column", name, message))
        return
    header.sums[name] = tuple(columns)
    if len(columns) != len(wanted):
        message = (
            f"{glossary.table} lists {len(wanted)} headers for it, and {len(columns)} columns of "
            "this file match them, so the sum would be wrong. Give this file its own list."
        )
        header.errors.append(("ambiguous_column", name, message))


def _note_rivals(glossary: Glossary, header: Header, name: str, rivals: list[int]) -> None:
    header.used.update(rivals)
    both = " and ".join(f'"{header.names[at]}" (column {letter(at)})' for at in rivals)
    first = header.names[rivals[0]]
    if len({fold(header.names[at]) for at in rivals}) == 1:
        first = f"column {letter(rivals[0])}"
    line = f"columns.{name} = {toml(first)}"
    remedy = f"Name the right one under {glossary.table}, as in: {line}."
    header.remedies.append(f"{line}   # check this")
    header.errors.append(("ambiguous_column", name, f"{both} could both be it. {remedy}"))


def _find_named(glossary: Glossary, header: Header) -> None:
    """The columns that `keep`, `leave_out` and `drive` name, by header or by our name."""
    keys = [
        {signed(name), *map(signed, levels[-1:])}
        for name, levels in zip(header.names, header.levels, strict=True)
    ]
    for setting in ("keep", "leave_out", "drive"):
        given = getattr(glossary.layout, setting) or ()
        for name in given:
            places = [at for at, own in enumerate(keys) if signed(name) in own]
            at = places[0] if places else header.positions.get(name)
            if (
                at is None
                and setting == "drive"
                and name in (*header.fields, *glossary.layout.constants)
            ):
                continue
            if at is None:
                empty = "[]" if setting == "drive" else "{}"
                message = (
                    f"`{setting}` under {glossary.table} names this column, and the file lacks "
                    f"it. If the file does not need it, set {setting} = {empty} under "
                    f'[sources.{glossary.source.name}.files."<its name>"].'
                )
                header.errors.append(("missing_column", name, message))
                header.remedies.append(f"{setting} = {empty}   # check this")
            elif setting == "drive":
                header.drive += (at,)
            else:
                texts = given[name] if isinstance(given[name], tuple) else (given[name],)
                getattr(header, setting)[at] = tuple(map(str, texts))


def _find_split(glossary: Glossary, header: Header) -> None:
    """A logbook with a column about single animals may give each drive several rows."""
    read = {at for _, at in header.found()}
    for at, cell in enumerate(header.names):
        about = header_key(cell) in _OF_AN_ANIMAL
        chosen = at in (*header.keep, *header.leave_out)
        if (about or chosen) and at not in read and (glossary.layout.keep_effort or not chosen):
            header.split_by = at


def _note_composed(header: Header) -> None:
    for name, parts in header.sums.items():
        message = (
            f"{quoted(header.names[at] for at in parts)} are added up. An empty cell counts "
            "as 0 where another of them has a number."
        )
        header.decisions.append(Decision(kind="added_columns", message=message, column=name))
