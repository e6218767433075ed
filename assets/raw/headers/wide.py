"""Figures that are spread over several columns: a wide table, or a bag in parts."""

from typing import TYPE_CHECKING

from assets.raw.headers.header import Header
from assets.raw.headers.words import Labels
from assets.raw.shared.decisions import Decision, quoted
from schemas.sources.codes import sex_spellings
from schemas.sources.words import ALL, Label, class_key, total_label

if TYPE_CHECKING:
    from assets.raw.headers.match import HeaderReader

_GROUPS = ("sex", "size_class")


def find_across(reader: "HeaderReader", header: Header, free: list[int]) -> None:
    """Make the header wide if columns among `free` stand for seasons, sexes or classes."""
    measure, layout = reader.source.measure or "", reader.layout
    own = header.positions.get(measure)
    found: dict[int, Labels] = {}
    for at in sorted({*free, *([] if own is None else [own])}):
        levels = header.levels[at]
        labels = reader.labeller.labels(levels)
        adds_up = at == own or bool(labels and labels.total)
        if layout.across == "unit":
            # Units are called N, W, Land and Somme. Their figures show whether they are totals.
            adds_up = total_label(levels[-1])[0] == Label.PLAIN or (
                at == own and len(levels[-1]) > 2
            )
        if isinstance(layout.across, str) and not adds_up:
            above = reader.labeller.labels(levels[:-1])
            labels = Labels((above.values if above else {}) | {layout.across: levels[-1]})
        if labels and (labels.narrows or labels.total or at == own):
            found[at] = labels
    columns = set(header.positions) - {measure}
    found = {at: each for at, each in found.items() if columns.isdisjoint(each.values)}
    narrow = [at for at, each in found.items() if each.values]
    if not narrow or (
        own is not None
        and own not in narrow
        and not layout.across
        and (len(narrow) < 2 or measure in layout.columns)
    ):
        return
    if own is not None:
        del header.positions[measure]
    header.measure = measure
    spread = {name for at in narrow for name in found[at].values}
    totals = []
    for at, labels in found.items():
        if not spread - set(_GROUPS) <= set(labels.values):
            if labels.total or at == own:
                message = f'"{header.names[at]}" adds up the other columns, and is not read.'
                header.decisions.append(Decision(kind="total_column", message=message))
                header.used.add(at)
                totals += [] if labels.narrows else [at]
            continue
        absent = [name for name in _GROUPS if name in spread and name not in labels.values]
        header.across[at] = labels.values | dict.fromkeys(
            absent, "unknown" if labels.unknown else ALL
        )
    overlapping = any(ALL in labels.values() for labels in header.across.values())
    if reader.source.additive and len(totals) == 1 and not overlapping:
        header.check = (totals[0], tuple(header.across))
    names = " and ".join(name.replace("_", " ") for name in reader.source.key if name in spread)
    shown = quoted(header.names[at] for at in header.across)
    message = f"The table is wide. These headers give the {names} of the figures below: {shown}."
    header.decisions.append(Decision(kind="wide_table", message=message, column=measure))


def find_bag_parts(reader: "HeaderReader", header: Header, free: list[int]) -> None:
    """Add up "shot males" and "shot females", but only if nothing can be missed or taken twice."""
    own = header.positions.get("bag")
    found = {at: each for at in free if (each := reader.labeller.labels(header.levels[at]))}
    header.split_measure = [at for at, each in found.items() if each.narrows]
    parts = [at for at in header.split_measure if found[at].measure and not found[at].total]
    totals = [at for at, each in found.items() if each.measure and each.total and not each.narrows]
    others = [at for at in free if at not in found and reader.closest(header.names[at]) == "bag"]
    if own is None and len(totals) == 1 and not others:
        header.positions["bag"] = totals[0]
    sexes = {sex_spellings().get(class_key(found[at].values.get("sex", ""))) for at in parts}
    shapes = {
        (("sex" in found[at].values), "size_class" in found[at].values or found[at].age == "adult")
        for at in parts
    }
    overlapping = (False, True) in shapes and (True, False) in shapes
    overlapping |= (True, True) in shapes and bool(shapes & {(True, False), (False, True)})
    if "bag" in header.positions:
        header.needless.update(parts)
        if parts and not overlapping:
            header.check = (header.positions["bag"], tuple(parts))
        return
    unlisted = len(header.split_measure) > len(parts)
    one_sex = len(sexes - {None}) == 1
    if len(parts) > 1 and not (others or overlapping or unlisted or one_sex):
        header.sums["bag"] = tuple(parts)
        totals = [at for at in free if total_label(header.names[at])[0] == Label.PLAIN]
        header.needless.update(totals)
        header.check = (totals[0], tuple(parts)) if len(totals) == 1 else None
