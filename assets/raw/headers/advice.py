"""What to tell the steward about a header: what is missing, unread or unclear, and the remedy."""

from typing import TYPE_CHECKING

from assets.raw.headers.header import Header
from assets.raw.headers.words import changes_meaning, in_prose, says_percent, wording
from assets.raw.shared.decisions import Decision, letter, quoted, toml
from schemas.sources.codes import sex_spellings
from schemas.sources.source import UNDATED, Source
from schemas.sources.vocabulary import DATE_PARTS, MASS_KINDS, fold, words
from schemas.sources.words import SQUARE_KILOMETRES, known, mentioned

if TYPE_CHECKING:
    from assets.raw.headers.match import HeaderReader

_SHARES = ("low", "high", "cv")
_QUANTITIES: tuple[str, ...] = ("bag", "count", "hunters", "abundance", "se", "fetuses", "effort")
_QUANTITIES += ("shot", "died", "survived", "checked", "reported")
_FINER_THAN_YEARS = frozenset(
    {"month", "months", "mo", "mois", "monate", "monaten", "maanden", "meses", "mesi"}
    | {"weeks", "semaines", "days", "jours"}
)
_AFTER = frozenset({"after", "post", "posthunt", "postharvest", "apres"})
_WITHIN_A_SEASON = frozenset({"date", "week", "semaine", *DATE_PARTS[1], *DATE_PARTS[2]})


def shares_of(source: Source) -> tuple[str, ...]:
    """The columns that may be written as percentages."""
    return ("probability", "se") if source.holds_shares else _SHARES


def note_missing(reader: "HeaderReader", header: Header, unread: list[int]) -> None:
    source, layout = reader.source, reader.layout
    present = {*header.fields, *layout.constants, *reader.not_needed}
    names = [header.names[at] for at in unread]
    for name, stand_in in source.stand_ins:
        if stand_in in present and not any(reader.closest(cell) == name for cell in names):
            present.add(name)
    header.missing = [name for name in source.required_columns if name not in present]
    if source.may_be_undated and "date" not in present:
        lacking = [name for name in UNDATED if name not in present]
        header.missing += lacking if "day_order" in present else ["date"]
    if source.holds_shares and "probability" not in present:
        counts = [name for name in ("checked", "reported") if name not in present]
        header.missing += ["probability"] if len(counts) == 2 else counts
    for name in header.missing:
        header.errors.append(("missing_column", name, _missing(reader, header, name, unread)))
    for name, wanted in layout.columns.items():
        if (
            name not in (*header.fields, *layout.constants, *header.missing)
            and name in source.field_names
            and not (reader.by_age and name == "mass_kg")
        ):
            message = (
                f"study.toml gives its header as {wanted!r}, which this file lacks. "
                f"Check the spelling under {reader.table}."
            )
            header.warnings.append(("absent_mapped_column", name, message))


def _missing(reader: "HeaderReader", header: Header, name: str, unread: list[int]) -> str:
    names = [header.names[at] for at in unread]
    wanted = reader.layout.columns.get(name)
    opening = "the column is missing" + (f" (study.toml calls it {wanted!r})." if wanted else ".")
    close = [cell for cell in names if reader.closest(cell) == name]
    parts = [header.names[at] for at in unread if at in header.split_measure]
    if name == "bag" and len(several := list(dict.fromkeys([*parts, *close]))) > 1:
        header.remedies.append(f"columns.bag = {toml(several)}")
        return (
            f"{opening} It may be split over {quoted(several)}. List those that add up to the bag "
            f"of this species, each animal once, under {reader.table} in study.toml: "
            f"{header.remedies[-1]}."
        )
    if name == "unit" and not close and header.across and not header.names[0]:
        close = ["column A"]
    hint = f' Did you mean "{close[0]}"?' if close else ""
    if names and not close:
        hint = f" Headers not understood: {', '.join(cell[:40] for cell in names[:12])}."
    line = f"columns.{name} = {toml(close[0] if close else '...')}"
    header.remedies.append(line if close else f"# {line}   # give its header")
    other = ""
    constant = ("unit", "season", "sex", "hunters", "mass_kg", "index", "region", "territory_type")
    if not close and name in constant:
        unknown = name in reader.source.nullable
        other = f" If the file has no such column, set constants.{name} = "
        other += '"" for unknown.' if unknown else '"...".'
        header.remedies.append(
            f"# constants.{name} = "
            + ('""' if unknown else '"..."')
            + "   # or, if the file has none"
        )
    elif name == "probability":
        other = " Or name two counts, in columns.checked and columns.reported."
    elif not close and name == reader.source.measure and reader.source.key:
        other = " If the table is wide, with a column for each group, describe it in `across`."
        group = "sex" if name == "count" else "season"
        header.remedies += [
            f'# across.{toml(cell)} = {{ {group} = "..." }}   # or, for a wide table'
            for cell in names[:12]
            if not reader.closest(cell)
        ]
    elif not close and name == "date" and reader.source.stand_ins:
        other = " If the file gives only the season, name that column in columns.season."
    return f"{opening}{hint} Give its header in study.toml, under {reader.table}: {line}.{other}"


def note_unread(reader: "HeaderReader", header: Header, unread: list[int]) -> None:
    """In a wide table an unread column may hold animals, so it is an error there."""
    silent, unknown = [], []
    for at in unread:
        cell = header.names[at]
        starred = "*" in reader.layout.ignore and not header.across
        if _divides_effort(reader, header, at):
            message = (
                "an effort is a whole season's total, but this column may divide the season. Ask "
                "for the totals, or put rows of single days in raw/logbooks/. If each row is a "
                f"season's total, list this header in `ignore` under {reader.table} in study.toml."
            )
            header.errors.append(("ambiguous_column", cell[:200], message))
            continue
        if starred or at in header.needless or reader.is_ignored(header.levels[at], at):
            silent.append(cell)
            continue
        name = reader.closest(cell)
        rule, found = "unknown_column", header.warnings
        if header.across and "*" in reader.layout.ignore and name != reader.source.measure:
            message = "this column of a wide table is not read. If it holds no figures, list it "
            message += f"by name in `ignore` under {reader.table} in study.toml."
            unknown.append(cell)
        elif header.across and name == "size_class" and name not in header.fields:
            rule, found = "ambiguous_column", header.errors
            header.remedies.append(f"columns.size_class = {toml(cell)}")
            message = (
                f"if this gives the classes, set {header.remedies[-1]} under {reader.table} in "
                "study.toml; if not, list it in `ignore`."
            )
        elif header.across and fold(cell) not in known("remarks"):
            rule, found = "ambiguous_column", header.errors
            message = (
                "the table is wide, and this header is not understood, so its figures would be "
                f"lost. Say what it means in `across`, or list it in `ignore`, under {reader.table}"
                " in study.toml."
            )
            header.remedies.append(
                f"# across.{toml(cell)} = {{}}   # if it counts animals; add their sex or class"
            )
            header.doubtful.append(cell)
        else:
            if fold(cell) in known("species"):
                line = f'keep.{toml(cell)} = "..."'
                remedy = f"If it has several species, set {line}; if not, list it in `ignore`"
                header.remedies.append(f"# {line}   # the species to read, if there are several")
                header.doubtful.append(cell)
            elif name and name not in header.fields and _has_only(reader, cell, name):
                remedy = f"Did you mean {name}? Then set columns.{name} = {toml(cell)}"
                header.remedies.append(f"columns.{name} = {toml(cell)}")
            else:
                remedy = "Map it in `columns` or list it in `ignore`"
                if name == "tag":
                    remedy = "If it is a further tag, list both headers in columns.tag; if not, "
                    remedy += "list it in `ignore`"
                counts = name == reader.source.measure and name in _QUANTITIES
                (header.doubtful if counts else unknown).append(cell)
            message = f"this column is not read. {remedy} under {reader.table} in study.toml."
        if (entry := (rule, cell[:200], message)) not in found:
            found.append(entry)
    header.to_ignore += unknown
    if silent:
        message = f"Not read, as the settings say or because they add nothing: {quoted(silent)}."
        header.decisions.append(Decision(kind="unread_columns", message=message))


def _divides_effort(reader: "HeaderReader", header: Header, at: int) -> bool:
    """One month's effort would pass for the season's, and the next for a copy of it."""
    return (
        reader.source.measure == "effort"
        and fold(header.names[at]) in _WITHIN_A_SEASON
        and not reader.is_ignored(header.levels[at], at)
    )


def _has_only(reader: "HeaderReader", cell: str, name: str) -> bool:
    """Whether the header is the name misspelt, and not the name with other words."""
    return len(words(cell)) == 1 or not any(word in reader.known for word in words(cell))


def note_wording(reader: "HeaderReader", header: Header) -> None:
    """Take the units from the headers, and doubt any word that is left over."""
    layout = reader.layout
    given = (*header.fields, *layout.constants)
    for name, at in header.positions.items():
        cell = header.names[at]
        if name == "mass_kg":
            _note_mass(reader, header, cell)
        elif name == "area_km2":
            said = wording(cell, "area")
            unit = layout.area_unit or said.unit or "km2"
            header.scales[name] = SQUARE_KILOMETRES[unit]
            if unit != "km2":
                _decide(header, name, f'"{cell}" is converted from {unit} to km².')
            if (
                (said.leftover and not layout.area_unit)
                or mentioned(cell, "thousands")
                or (said.unit not in (None, unit) and fold(cell) != "areakm2")
            ):
                _doubt(
                    reader,
                    header,
                    name,
                    f"its areas are taken as {unit}",
                    [f'area_unit = "{unit}"'],
                )
        elif name == "cv" and layout.cv_percent is not None:
            if layout.cv_percent:
                header.scales[name] = 0.01
                _decide(header, name, f'"{cell}" is read as percentages, as `cv_percent` says.')
        elif name in shares_of(reader.source) and says_percent(cell):
            header.scales[name] = 0.01
            _decide(header, name, f'"{cell}" is read as percentages.')
        elif name == "size_class" and reader.by_age and _FINER_THAN_YEARS & set(words(cell)):
            if "size_class" not in layout.codes:
                message = (
                    f'"{cell[:80]}" is not in years. Give the class of each of its values in '
                    f"codes.size_class, under {reader.table} in study.toml."
                )
                header.errors.append(("ambiguous_column", name, message))
        elif name in _QUANTITIES and (flags := changes_meaning(cell)):
            _doubt(reader, header, name, f"{quoted(flags)} is disregarded", [])
        elif name == "bag" and _names_some_animals(cell):
            _doubt(reader, header, name, "it is taken for the bag of all sexes and ages", [])
        elif name == "abundance" and _names_some_animals(cell) and "sex" not in given:
            _doubt(reader, header, name, "it is taken for the animals of all sexes and ages", [])
        elif name == "abundance" and _AFTER.intersection(words(cell)) and "timing" not in given:
            taken = "it is taken for the animals before the hunt"
            _doubt(reader, header, name, taken, ['constants.timing = "after_hunt"'])


def _names_some_animals(cell: str) -> bool:
    sexes = {sex_spellings().get(word) for word in words(cell) if len(word) > 2} - {None}
    return len(sexes) == 1 or bool(mentioned(cell, "young")) != bool(mentioned(cell, "adult"))


def _note_mass(reader: "HeaderReader", header: Header, cell: str) -> None:
    layout, said = reader.layout, wording(cell, "mass")
    header.mass_unit, header.mass_kind = said.unit, said.kind
    unit, kind = layout.mass_unit or said.unit, layout.mass or said.kind
    if said.unit and said.unit != "kg" and not layout.mass_unit:
        _decide(header, "mass_kg", f'"{cell}" gives the unit: masses are converted from {unit}.')
    if said.kind and not layout.mass:
        _decide(header, "mass_kg", f'"{cell}" says that the masses are {kind}.')
        header.kind_is_foreign = (
            MASS_KINDS.keys().isdisjoint(words(cell)) and "mass_kg" in layout.columns
        )
    settled = unit and kind and (layout.mass or layout.mass_unit)
    # Sounder's own name for the column is also given to masses in other units.
    contradicted = (said.unit not in (None, unit) and fold(cell) != "masskg") or said.kind not in (
        None,
        kind,
    )
    if contradicted or (said.leftover and not settled):
        taken = f"its masses are taken as {unit or 'kg'}" + (f", {kind}" if kind else "")
        lines = [
            f'mass = "{said.kind or kind or "live"}"',
            f'mass_unit = "{said.unit or unit or "kg"}"',
        ]
        _doubt(reader, header, "mass_kg", taken, lines)


def note_title(reader: "HeaderReader", header: Header, title: str) -> None:
    """A title can give the unit for the whole sheet, but it may as well be about something else."""
    for name, quantity, setting, usual in (
        ("mass_kg", "mass", "mass_unit", "kg"),
        ("area_km2", "area", "area_unit", "km2"),
    ):
        if name not in header.positions:
            continue
        said = in_prose(title, quantity)
        own = wording(header.names[header.positions[name]], quantity)
        units = sorted(said - {usual, "g", "live", "dressed"})
        lines = []
        if units and not (own.unit or getattr(reader.layout, setting)):
            lines.append(f'{setting} = "{units[0]}"')
        if "dressed" in said and not (own.kind or reader.layout.mass):
            lines.append('mass = "dressed"')
        if lines:
            message = (
                "a title or a description may apply to this column, and is not used. If it "
                f"does, set {' and '.join(lines)} under {reader.table} in study.toml."
            )
            header.warnings.append(("unclear_header", name, message))
            header.remedies += lines
    measure = reader.source.measure or ""
    if measure in (*_QUANTITIES, "area_km2") and (scale := mentioned(title, "thousands")):
        message = (
            f"a title or a description says {quoted(scale)}, but the figures are read as they "
            "stand. If that is right, accept the warning; if not, ask for the plain figures."
        )
        header.warnings.append(("unclear_header", measure, message))


def note_lost_unit(reader: "HeaderReader", header: Header, earlier: Header) -> None:
    """A header that is repeated further down may leave out the unit, and still mean it."""
    layout, lines = reader.layout, []
    if earlier.mass_unit not in (None, "kg") and not (header.mass_unit or layout.mass_unit):
        lines.append(f'mass_unit = "{earlier.mass_unit}"')
    if earlier.mass_kind == "dressed" and not (header.mass_kind or layout.mass):
        lines.append('mass = "dressed"')
    if lines and "mass_kg" in header.positions:
        _doubt(reader, header, "mass_kg", "it says less than the header above", lines)


def note_unnamed(reader: "HeaderReader", header: Header, at: int) -> None:
    """A column with cells but no header. The first column is often a script's row numbers."""
    cell = f"column {letter(at)}"
    if (at == 0 and not header.across) or "*" in reader.layout.ignore or reader.is_ignored((), at):
        message = f"{cell.replace('c', 'C', 1)} has no header, and is not read."
        header.decisions.append(Decision(kind="unread_columns", message=message))
        return
    message = (
        f'this column has no header, and is not read. Call it "{cell}" in `columns` or in '
        f"`ignore`, under {reader.table} in study.toml."
    )
    header.warnings.append(("unknown_column", cell, message))
    header.to_ignore.append(cell)


def _decide(header: Header, column: str, message: str) -> None:
    header.decisions.append(Decision(kind="header_unit", message=message, column=column))


def _doubt(reader: "HeaderReader", header: Header, name: str, taken: str, lines: list[str]) -> None:
    cell = header.names[header.positions[name]]
    remedy = (
        f"To confirm or change that, set {' and '.join(lines)} under {reader.table} in study.toml."
    )
    if not lines:
        remedy = "If that is right, accept the warning; if not, ask for the plain figures."
    message = (
        f'"{cell[:80]}" is not wholly understood, or disagrees with the settings: {taken}. {remedy}'
    )
    header.warnings.append(("unclear_header", name, message))
    header.remedies += [f"{line}   # check this" for line in lines]
