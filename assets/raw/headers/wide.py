"""Figures over several columns: a wide table, one with names down its side, or a bag in parts."""

from assets.raw.headers.glossary import Glossary
from assets.raw.headers.header import Header, Levels
from assets.raw.headers.words import Labels
from assets.raw.shared.decisions import Decision, letter, quoted
from schemas.sources.codes import sex_spellings
from schemas.sources.vocabulary import fold
from schemas.sources.words import ALL, Label, class_key, known, total_label

_GROUPS = ("sex", "size_class")
_CORNERS = frozenset({"fate", "fates", "outcome", "status", "quantity", "variable", "parameter"})


def find_across(glossary: Glossary, header: Header, free: list[int]) -> None:
    """Make the header wide if columns among `free` stand for seasons, sexes or classes."""
    source, layout = glossary.source, glossary.layout
    measure = source.measure or ""
    own = header.positions.get(measure)
    found = _columns_of_figures(glossary, header, free, own)
    narrow = [at for at, each in found.items() if each.values]
    has_plain_column = own is not None and own not in narrow and not layout.across
    if not narrow or (has_plain_column and (len(narrow) < 2 or measure in layout.columns)):
        return
    header.positions.pop(measure, None)
    header.measure = measure
    spread = {name for at in narrow for name in found[at].values}
    totals = _lay_across(header, found, spread, own)
    overlapping = any(ALL in labels.values() for labels in header.across.values())
    if source.additive and len(totals) == 1 and not overlapping:
        header.check = (totals[0], tuple(header.across))
    names = " and ".join(name.replace("_", " ") for name in source.key if name in spread)
    shown = quoted(header.names[at] for at in header.across)
    message = f"The table is wide. These headers give the {names} of the figures below: {shown}."
    header.decisions.append(Decision(kind="wide_table", message=message, column=measure))


def _columns_of_figures(
    glossary: Glossary, header: Header, free: list[int], own: int | None
) -> dict[int, Labels]:
    """`own` is the column named after the figures. No header gives a field that has a column."""
    taken = set(header.positions) - {glossary.source.measure}
    found = {}
    for at in sorted(free if own is None else {*free, own}):
        labels = _labels(glossary, header.levels[at], is_own=at == own)
        of_figures = labels and (labels.narrows or labels.total or at == own)
        if labels and of_figures and taken.isdisjoint(labels.values):
            found[at] = labels
    return found


def _labels(glossary: Glossary, levels: Levels, *, is_own: bool) -> Labels | None:
    """Where `across` names a field, each header but a total's is a value of that field."""
    labels, field = glossary.labeller.labels(levels), glossary.layout.across
    if not isinstance(field, str):
        return labels
    adds_up = is_own or bool(labels and labels.total)
    if field == "unit":
        # Units are called N, W, Land and Somme. Their figures show whether they are totals.
        adds_up = total_label(levels[-1])[0] == Label.PLAIN or (is_own and len(levels[-1]) > 2)
    if adds_up:
        return labels
    above = glossary.labeller.labels(levels[:-1])
    return Labels((above.values if above else {}) | {field: levels[-1]})


def _lay_across(
    header: Header, found: dict[int, Labels], spread: set[str], own: int | None
) -> list[int]:
    """Give each column its value of the `spread` fields. Returns those that add up all others."""
    totals = []
    for at, labels in found.items():
        if spread - set(_GROUPS) <= set(labels.values):
            absent = [name for name in _GROUPS if name in spread and name not in labels.values]
            rest = "unknown" if labels.unknown else ALL
            header.across[at] = labels.values | dict.fromkeys(absent, rest)
        elif labels.total or at == own:
            _pass_over_total(header, at)
            totals += [] if labels.narrows else [at]
    return totals


def _pass_over_total(header: Header, at: int) -> None:
    message = f'"{header.names[at]}" adds up the other columns, and is not read.'
    header.decisions.append(Decision(kind="total_column", message=message))
    header.used.add(at)


def _understood(glossary: Glossary, header: Header, free: list[int]) -> dict[int, Labels]:
    return {at: each for at in free if (each := glossary.labeller.labels(header.levels[at]))}


def find_side(glossary: Glossary, header: Header, free: list[int]) -> bool:
    """Whether the seasons run across the table, and the names of its figures down its side."""
    source, found = glossary.source, _understood(glossary, header, free)
    seasons = {at: each.values for at, each in found.items() if "season" in each.values}
    if not seasons or {*source.figures, *header.sums} & {*header.fields}:
        return False
    side = _side_column(glossary, header, free, min(seasons))
    if side is None or header.positions.get("season", side) != side:
        return False
    header.positions.pop("season", None)
    header.side, header.across, header.measure = side, seasons, source.measure or ""
    header.down = source.figures
    header.used.update([side, *seasons])
    for at, labels in found.items():
        if labels.total and at not in seasons:
            _pass_over_total(header, at)
    message = (
        f"The seasons run across the table, and column {letter(side)} says what each row "
        "holds. The rows are read together, as one record for each season."
    )
    header.decisions.append(Decision(kind="wide_table", message=message))
    return True


def _side_column(glossary: Glossary, header: Header, free: list[int], first: int) -> int | None:
    """The column headed "fate" or the like, or else the last one before the `first` season that
    has no other meaning. Its header may be empty."""
    names = {at: fold(header.names[at]) for at in free}
    corners = [at for at in free if names[at] in _CORNERS]
    before = [at for at in free if at < first and names[at] not in known("remarks")]
    if corners or before:
        return (corners or before)[-1]
    # A corner headed "Year" names the row of seasons, and not its own column.
    if (year := header.positions.get("season", first)) < first:
        return year
    has_unit = "unit" in header.positions or "unit" in glossary.layout.constants
    if glossary.source.holds_shares and not has_unit:
        return None
    return max((at for at in range(first) if not header.names[at]), default=None)


def find_bag_parts(glossary: Glossary, header: Header, free: list[int]) -> None:
    """Add up "shot males" and "shot females", but only if nothing can be missed or taken twice."""
    found = _understood(glossary, header, free)
    header.split_measure = [at for at, each in found.items() if each.narrows]
    shot = {at: each for at, each in found.items() if each.measure}
    parts = {at: each for at, each in shot.items() if each.narrows and not each.total}
    totals = [at for at, each in shot.items() if each.total and not each.narrows]
    unclear = any(glossary.closest(header.names[at]) == "bag" for at in set(free) - set(found))
    if len(totals) == 1 and not unclear:
        header.positions.setdefault("bag", totals[0])
    if "bag" in header.positions:
        _check_bag(header, parts)
    elif not unclear and len(parts) == len(header.split_measure):
        _add_up_bag(header, parts, free)


def _check_bag(header: Header, parts: dict[int, Labels]) -> None:
    header.needless.update(parts)
    if parts and not _overlap(parts):
        header.check = (header.positions["bag"], tuple(parts))


def _add_up_bag(header: Header, parts: dict[int, Labels], free: list[int]) -> None:
    sexes = {sex_spellings().get(class_key(each.values.get("sex", ""))) for each in parts.values()}
    if len(parts) < 2 or _overlap(parts) or len(sexes - {None}) == 1:
        return
    header.sums["bag"] = tuple(parts)
    totals = [at for at in free if total_label(header.names[at])[0] == Label.PLAIN]
    header.needless.update(totals)
    header.check = (totals[0], tuple(parts)) if len(totals) == 1 else None


def _overlap(parts: dict[int, Labels]) -> bool:
    """Parts by sex, by class and by both can hold the same animal."""
    divisions = {
        ("sex" in each.values, "size_class" in each.values or each.age == "adult")
        for each in parts.values()
    }
    return len(divisions - {(False, False)}) > 1
