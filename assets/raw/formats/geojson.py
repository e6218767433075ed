"""A GeoJSON file as a table: a row for each feature, with its name and its shape as text."""

import json
import re
from collections.abc import Callable
from typing import Any

import polars as pl

from assets.raw.shared.decisions import Decision, quoted
from assets.raw.shared.grid import Grid, Refusal, numbered
from schemas.settings.intake import Layout
from schemas.sources.vocabulary import words
from schemas.sources.words import signed

MAX_BYTES = 100 * 2**20
SUFFIXES = (".geojson", ".json")
OTHER_FORMATS = (".shp", ".gpkg", ".kml", ".kmz", ".gml", ".zip", ".topojson")
# The files that come with a layer, and hold none of its shapes.
COMPANIONS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".qmd", ".qml", ".sbn", ".sbx", ".xml")
SAVE_AS = "In your GIS program, export the layer as GeoJSON."

_NAME_WORDS = frozenset(
    {"name", "naam", "nom", "nombre", "nome", "nazwa", "nazev", "namn", "bezeichnung", "libelle"}
)
# Seven decimals of a degree are a centimetre.
_DECIMALS = 7


def is_json(data: bytes) -> bool:
    return data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{")


def read_geojson(
    data: bytes, layout: Layout, fields_headed: Callable[[str], list[str]]
) -> tuple[Grid, list[Decision]]:
    """The row numbers are those of the features, from 1. Other properties are left out, but for
    those that `keep` or `leave_out` names."""
    document = _parsed(data, layout.encoding)
    features = _features(document)
    properties = [_properties(feature) for feature in features]
    names = list(dict.fromkeys(name for each in properties for name in each))
    wanted = {signed(name) for name in (*layout.keep, *layout.leave_out)}
    columns = {name: name for name in names if signed(name) in wanted}
    decisions = []
    if features and "unit" not in layout.constants:
        marked = [name for name in names if "unit" in fields_headed(name)]
        name = _name_property(names, properties, marked, layout.columns.get("unit"))
        columns |= {name if "unit" in layout.columns else "unit": name}
        message = f'The property "{name}" is taken as the name of the unit.'
        decisions.append(Decision(kind="boundary", message=message, column="unit"))
    shapes, said = _shapes(features, document.get("crs"))
    cells = [[head, *(each.get(name) for each in properties)] for head, name in columns.items()]
    cells.append(["geometry", *shapes])
    if not features:
        cells.append(["unit"])
    table = pl.DataFrame([pl.Series(str(at), own, pl.String) for at, own in enumerate(cells)])
    return Grid([numbered(table, 0)], "geojson", typed=True), decisions + said


def _parsed(data: bytes, encoding: str | None) -> dict[str, Any]:
    if len(data) > MAX_BYTES:
        raise Refusal(
            "file_too_large",
            f"it has {len(data) / 2**20:,.0f} MB, and the limit for GeoJSON is "
            f"{MAX_BYTES / 2**20:,.0f} MB. Simplify the shapes in your GIS program.",
        )
    try:
        return dict(json.loads(data.decode(encoding) if encoding else data, strict=False))
    except UnicodeDecodeError:
        raise Refusal(
            "unreadable_file",
            "it is not in UTF-8, as GeoJSON must be. Export it again as UTF-8, or set `encoding` "
            "under [sources.boundaries] in study.toml.",
        ) from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno:,}, character {error.colno:,}"
    except (RecursionError, ValueError):
        where = "its numbers or its nesting"
    raise Refusal("unreadable_file", f"it is damaged or cut short ({where}). {SAVE_AS}")


def _features(document: dict[str, Any]) -> list[dict[str, Any]]:
    kind = document.get("type")
    features = [document] if kind == "Feature" else document.get("features")
    if kind not in ("Feature", "FeatureCollection") or not isinstance(features, list):
        raise Refusal("unreadable_file", f"it is JSON, but holds no GeoJSON features. {SAVE_AS}")
    return [each if isinstance(each, dict) else {} for each in features]


def _properties(feature: dict[str, Any]) -> dict[str, str | None]:
    """As text. A program may have written the unit 12 as 12.0."""
    own = feature.get("properties")
    values = {"id": feature["id"]} if "id" in feature else {}
    values |= own if isinstance(own, dict) else {}

    def text(value: object) -> str | None:
        whole = isinstance(value, float) and value.is_integer()
        written = f"{value:.0f}" if whole else str(value)
        return None if value is None else written.encode(errors="replace").decode()

    return {str(text(name)): text(value) for name, value in values.items()}


def _name_property(
    names: list[str], properties: list[dict[str, str | None]], marked: list[str], stated: object
) -> str:
    """The one that the settings or its own name mark as the unit; else the only one that is called
    a name; else the only one there is."""
    choices = [marked, [name for name in names if _NAME_WORDS & set(words(name))], names]
    if isinstance(stated, str):
        choices = [[name for name in names if signed(name) == signed(stated)]]
    if len(found := next(filter(None, choices), [])) == 1:
        return found[0]
    if not names:
        raise Refusal("missing_column", "its shapes have no names. Add a property `unit` to each.")
    examples = ", ".join(
        f'{quoted([name])} (such as "{str(properties[0].get(name))[:40]}")' for name in names[:12]
    )
    raise Refusal(
        "missing_column",
        f"it is not clear which property names the unit. It has {examples}. Set "
        'columns.unit = "..." under [sources.boundaries] in study.toml.',
    )


def _shapes(features: list[dict[str, Any]], crs: object) -> tuple[list[str | None], list[Decision]]:
    """Well-known text, in degrees. What is no shape is described, for the finding about it."""
    import shapely

    transform, decisions = _to_degrees(crs)
    texts: list[str | None] = []
    for feature in features:
        try:
            shape = shapely.force_2d(shapely.geometry.shape(feature["geometry"]))
            shape = shapely.transform(shape, transform, interleaved=False) if transform else shape
            texts.append(shapely.to_wkt(shape, rounding_precision=_DECIMALS))
        except (shapely.errors.ShapelyError, ArithmeticError, AttributeError, LookupError,
                TypeError, ValueError, RecursionError):  # fmt: skip
            texts.append("damaged coordinates" if feature.get("geometry") else "no shape at all")
    return texts, decisions


def _to_degrees(crs: Any) -> tuple[Any, list[Decision]]:
    """Today's GeoJSON is always in degrees. Older files may name another system, by its number."""
    named = json.dumps(crs)
    if crs is None or "CRS84" in named:
        return None, []
    import pyproj

    try:
        (code,) = re.findall(r"(?i)EPSG\D*?(?:[\d.]+[:/])?(\d{4,6})\b", named)
        system = pyproj.CRS.from_epsg(code)
        transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    except (ValueError, pyproj.exceptions.ProjError):
        raise Refusal(
            "unreadable_file",
            "its coordinate system is not known. Export it again in WGS 84 (EPSG:4326).",
        ) from None
    message = f"The coordinates are converted from {system.name} to degrees."
    return transformer.transform, [Decision(kind="boundary", message=message, column="geometry")]
