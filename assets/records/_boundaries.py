"""Boundaries: one sound shape for each unit, its area, and how it agrees with the other files."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

import polars as pl

from assets.raw._decisions import some
from assets.records.ledger import FILTERED, Ledger
from schemas.rules.cells import _form
from schemas.rules.conditions import Condition, fault_of, say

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
    _note(ledger, "invalid_shape", "geometry", faults)
    text = "the outline crosses itself, and is mended."
    ledger._record(ledger.rows[mended], "boundary", text, "geometry")
    _rewrite(ledger, shapes)


def areas_by_name(ledger: Ledger) -> dict[tuple[str, ...], float]:
    """By `name_key`: the area of each name that the shapes have, and of each present unit."""
    areas: dict[tuple[str, ...], float] = {}
    for column in "named_unit", "unit":
        for (name,), own in ledger.standing.partition_by(column, as_dict=True).items():
            if name_key(name) not in areas:
                areas[name_key(name)] = _area_km2(_joined(own["geometry"]))
    return areas


def name_key(name: str) -> tuple[str, ...]:
    """A map and a table seldom agree on accents, hyphens or the zeros before a number."""
    return _form(name)


def fill_areas(ledger: Ledger, areas: Mapping[tuple[str, ...], float]) -> None:
    """Give each row of the units files that has no area that of its shape."""
    empty = ledger.rows.filter(pl.col("area_km2").is_null(), pl.col(fault_of("area_km2")).is_null())
    found = {
        position: areas[name_key(name)]
        for position, name in empty.select("position", "named_unit").drop_nulls().iter_rows()
        if name_key(name) in areas
    }
    value = pl.col("position").replace_strict(found, default=None, return_dtype=pl.Float64)
    ledger.change(list(found), "area_km2", value)
    text = "the area is that of the unit's shape in raw/boundaries."
    ledger._record(ledger.rows[list(found)], "boundary", text, "area_km2")


def settle_boundaries(ledger: Ledger, known: Collection[str], stated: Mapping[str, float]) -> None:
    """known: the study's units. stated: their latest areas in the units files."""
    _match_names(ledger, known)
    shapes, further = {}, []
    for own in ledger.standing.partition_by("unit"):
        if own.height > 1:
            shapes[own["position"][0]] = _joined(own["geometry"])
            further += own["position"][1:].to_list()
    _rewrite(ledger, shapes)
    text = "joined to the first shape of the same unit."
    ledger._record(ledger.rows[further], "boundary", text, "geometry")
    ledger.settle(further, FILTERED)

    rows = ledger.standing.select("position", pl.col("unit").cast(pl.String), "area_km2").rows()
    lacking = sorted(set(known) - {unit for _, unit, _ in rows})
    _note(ledger, "unmatched_shape", "unit", _unmatched(rows, known, lacking))
    _note(ledger, "overlapping_shapes", "geometry", _overlaps(ledger.standing))
    disagreements = {
        position: f"the shape of {unit} covers {area:,.1f} km², but the units files give "
        f"{stated[unit]:,.1f} km², which is used. If that is only the ground that is hunted, "
        "accept the warning in corrections.csv. If not, correct one of the two."
        for position, unit, area in rows
        if unit in stated and abs(stated[unit] / area - 1) > _AREA_GAP
    }
    _note(ledger, "area_disagrees", "geometry", disagreements)
    if lacking and rows:
        message = (
            f"no shape is named {some(lacking)}, so the maps lack them. Add their shapes, map "
            f"another name to theirs in codes.unit under [sources.boundaries], {_ACCEPT}"
        )
        ledger._remark(0, "unit_without_shape", message, "unit")


def _match_names(ledger: Ledger, known: Collection[str]) -> None:
    spellings: dict[tuple[str, ...], list[str]] = {}
    for name in known:
        spellings.setdefault(name_key(name), []).append(name)
    renamed = {
        position: alike[0]
        for position, name in ledger.standing.select("position", "unit").iter_rows()
        if name not in known and len(alike := spellings.get(name_key(name), [])) == 1
    }
    _set(ledger, "unit", renamed)
    text = "taken as the unit whose name differs only in accents, punctuation or leading zeros."
    ledger._record(ledger.rows[list(renamed)], "unit_name", text, "unit")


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
    _set(ledger, "geometry", {position: shape.wkt for position, shape in shapes.items()})
    _set(ledger, "area_km2", {position: _area_km2(shape) for position, shape in shapes.items()})


def _set(ledger: Ledger, column: str, values: Mapping[int, object]) -> None:
    if values:
        new = pl.col("position").replace_strict(dict(values), default=None)
        ledger.change(list(values), column, new.cast(ledger.rows.schema[column]))


def _note(ledger: Ledger, rule: str, column: str, messages: Mapping[int, str]) -> None:
    """messages: by the position of their rows."""
    if messages:
        position = pl.col("position")
        message = say(position.replace_strict(dict(messages), default=None))
        condition = Condition(rule, column, position.is_in(list(messages)), message)
        ledger.judge(ledger.standing, [condition])
