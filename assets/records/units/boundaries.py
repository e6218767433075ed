"""Boundaries: one sound shape for each unit, its area, and how it agrees with the other files."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

import polars as pl

from assets.listing import some
from assets.records.shared.ledger import FILTERED, Ledger
from assets.records.units.names import covering_pieces
from schemas.rules.cells import name_form
from schemas.rules.conditions import fault_of
from schemas.settings.intake import Units

_AREA_GAP, _OVERLAP = 0.1, 0.05
_MOST_HINTS = 200
_ACCEPT = "or accept the warning in corrections.csv."
_IN_GIS = "Correct it in your GIS program, or drop it in corrections.csv."


def judge_shapes(ledger: Ledger) -> None:
    """Quarantine what is no polygon on the globe. Mend the rest, and give each its area."""
    import shapely

    faults, shapes, mended = {}, {}, []
    for position, text in ledger.standing.select("position", "geometry").drop_nulls().iter_rows():
        shape = shapely.from_wkt(text, on_invalid="ignore")
        if fault := _fault(shape, text):
            faults[position] = fault
            continue
        whole = _polygons(shape)
        if whole.is_empty:
            faults[position] = f"the shape encloses no ground. {_IN_GIS}"
            continue
        shapes[position] = whole
        mended += [] if shape.is_valid else [position]
    ledger.complain(ledger.standing, "invalid_shape", "geometry", faults)
    text = "the outline crosses itself, and is mended."
    ledger.record(ledger.rows[mended], "boundary", text, "geometry")
    _rewrite(ledger, shapes)


def areas_by_name(ledger: Ledger, units: Units) -> dict[str, float]:
    """By name in lower case. A merged unit has one only if its shapes cover all its parts."""
    rows = ledger.standing.with_columns(
        pl.col("named_unit", "unit").cast(pl.String).str.to_lowercase()
    )
    named = set(rows["named_unit"])
    whole = rows.filter(
        pl.col("unit").is_in([u for u in rows["unit"] if not _lacking(u, named, units)])
    )
    return {
        name: _area_km2(_joined(own["geometry"]))
        for frame, column in ((whole, "unit"), (rows, "named_unit"))
        for (name,), own in frame.partition_by(column, as_dict=True).items()
    }


def areas_of(names: Collection[str], areas: Mapping[str, float]) -> dict[str, float]:
    """For those of the study's units that have a shape. areas: from `areas_by_name`."""
    shapes = {unit: shape for shape, unit in _alike(areas, {n.lower() for n in names}).items()}
    found = {name: areas.get(shapes.get(name.lower(), name.lower())) for name in names}
    return {name: area for name, area in found.items() if area}


def fill_areas(ledger: Ledger, areas: Mapping[str, float]) -> None:
    """Give each row of the units files that has no area that of its shape."""
    own = areas_of(set(ledger.rows["named_unit"].drop_nulls()), areas)
    empty = ledger.rows.filter(pl.col("area_km2").is_null(), pl.col(fault_of("area_km2")).is_null())
    found = {
        at: own[name] for at, name in empty.select("position", "named_unit").rows() if name in own
    }
    ledger.set_values("area_km2", found)
    text = "the area is that of the unit's shape in raw/boundaries."
    ledger.record(ledger.rows[list(found)], "boundary", text, "area_km2")


def settle_boundaries(
    ledger: Ledger, known: Collection[str], stated: Mapping[str, float], units: Units
) -> None:
    """known: the study's units. stated: their latest areas in the units files."""
    named = {name.lower() for name in ledger.standing["named_unit"]}
    parts = {p for unit in ledger.standing["unit"] for p in _lacking(unit.lower(), named, units)}
    _match_names(ledger, known)
    shapes, further = {}, []
    for own in ledger.standing.partition_by("unit"):
        if own.height > 1:
            shapes[own["position"][0]] = _joined(own["geometry"])
            further += own["position"][1:].to_list()
    _rewrite(ledger, shapes)
    text = "joined to the first shape of the same unit."
    ledger.record(ledger.rows[further], "boundary", text, "geometry")
    ledger.settle(further, FILTERED)

    rows = ledger.standing.select("position", pl.col("unit").cast(pl.String), "area_km2").rows()
    lacking = sorted(set(known) - {unit for _, unit, _ in rows} | parts)
    ledger.complain(ledger.standing, "unmatched_shape", "unit", _unmatched(rows, known, lacking))
    ledger.complain(ledger.standing, "overlapping_shapes", "geometry", _overlaps(ledger.standing))
    disagreements = {
        position: f"the shape of {unit} covers {area:,.1f} km², but the units files give "
        f"{stated[unit]:,.1f} km², which is used. If that is only the ground that is hunted, "
        "accept the warning in corrections.csv. If not, correct one of the two."
        for position, unit, area in rows
        if unit in stated and abs(stated[unit] / area - 1) > _AREA_GAP
    }
    ledger.complain(ledger.standing, "area_disagrees", "geometry", disagreements)
    if lacking and rows:
        message = (
            f"no shape is named {some(lacking)}, so the maps lack them. Add their shapes, map "
            f"another name to theirs in codes.unit under [sources.boundaries], {_ACCEPT}"
        )
        ledger.remark(0, "unit_without_shape", message, "unit")


def _alike(shapes: Collection[str], known: Collection[str]) -> dict[str, str]:
    """A map and a table seldom agree on accents, hyphens or the zeros before a number. So a shape
    stands for a unit that differs only in those, if no other shape or unit is as near."""
    forms: dict[tuple[str, ...], tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
    for side, names in enumerate((shapes, known)):
        for name in names:
            forms[name_form(name)][side].add(name)
    return {min(a): min(b) for a, b in forms.values() if len(a) == len(b) == 1 and a != b}


def _lacking(unit: str, named: Collection[str], units: Units) -> list[str]:
    """The parts of a unit that have no shape. All names are in lower case."""
    return [part for part in covering_pieces(unit, named, units) if part not in named]


def _match_names(ledger: Ledger, known: Collection[str]) -> None:
    rows = ledger.standing.select("position", "unit").rows()
    alike = _alike({name for _, name in rows}, known)
    renamed = {position: alike[name] for position, name in rows if name in alike}
    ledger.set_values("unit", renamed)
    text = "taken as the unit whose name differs only in accents, punctuation or leading zeros."
    ledger.record(ledger.rows[list(renamed)], "unit_name", text, "unit")


def _unmatched(rows: list[Any], known: Collection[str], lacking: list[str]) -> dict[int, str]:
    strangers = [(position, unit) for position, unit, _ in rows if known and unit not in known]
    messages = {}
    for count, (position, unit) in enumerate(strangers):
        close = get_close_matches(unit[:80], lacking, n=1) if count < _MOST_HINTS else []
        hint = f" Did you mean {close[0]}?" if close else ""
        messages[position] = (
            f'"{unit[:80]}" is no unit of the other files, so it has no figure on a map.{hint} '
            f"Map it in codes.unit under [sources.boundaries] in study.toml, {_ACCEPT}"
        )
    return messages


def _overlaps(rows: pl.DataFrame) -> dict[int, str]:
    """The smaller of two shapes gets the finding."""
    import shapely

    shapes, messages = shapely.from_wkt(rows["geometry"].cast(pl.String).to_list()), {}
    if not len(shapes):
        return {}
    for own, other in shapely.STRtree(shapes).query(shapes, "intersects").T.tolist():
        if (shapes[own].area, other) < (shapes[other].area, own):
            share = shapes[own].intersection(shapes[other]).area / shapes[own].area
            if share > _OVERLAP:
                messages[rows["position"][own]] = (
                    f"{share:.0%} of {rows['unit'][own]} is also in {rows['unit'][other]}, so that "
                    f"ground is in both areas. Correct it in your GIS program, {_ACCEPT}"
                )
    return messages


def _fault(shape: Any, text: str) -> str | None:
    if shape is None:
        return f'"{text[:40]}" is found in place of a polygon. {_IN_GIS}'
    if "Polygon" not in shape.geom_type and "Collection" not in shape.geom_type:
        return f"it is a {shape.geom_type}, not a polygon. {_IN_GIS}"
    if shape.is_empty:
        return f"the shape is empty. {_IN_GIS}"
    west, south, east, north = shape.bounds
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        return (
            "the coordinates are not longitudes and latitudes, and the file names no other system. "
            "Export it again in WGS 84 (EPSG:4326)."
        )
    return None


def _polygons(shape: Any) -> Any:
    """A valid shape, without its points and lines."""
    import shapely

    valid = shapely.make_valid(shapely.force_2d(shape), method="structure", keep_collapsed=False)
    parts = shapely.get_parts(shapely.get_parts(valid))
    return shapely.union_all([part for part in parts if "Polygon" in part.geom_type])


def _joined(texts: pl.Series) -> Any:
    import shapely

    return shapely.union_all(shapely.from_wkt(texts.cast(pl.String).to_list()))


def _area_km2(shape: Any) -> float:
    """On the ellipsoid of WGS 84. Holes count only if their rings turn against the outline."""
    import pyproj
    import shapely

    square_metres, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(
        shapely.orient_polygons(shape)
    )
    return float(f"{square_metres / 1e6:.6g}")


def _rewrite(ledger: Ledger, shapes: Mapping[int, Any]) -> None:
    ledger.set_values("geometry", {position: shape.wkt for position, shape in shapes.items()})
    ledger.set_values(
        "area_km2", {position: _area_km2(shape) for position, shape in shapes.items()}
    )
