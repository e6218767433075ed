"""Made-up outlines for the demo's units, on the open ocean, each with the area that it is given."""

import json
from collections.abc import Iterator, Mapping

import numpy as np

_ROWS = (("Alder", "Birch"), ("Chestnut", "Oakwood", "Holly"), ("Rowan", "Larch"))
_HEIGHTS_KM = (8.5, 8.5, 9.0)
_LONGITUDE, _LATITUDE = -30.0, 45.0
_KM_PER_DEGREE = np.array([78.85, 111.13])
# Each is a height and a length in km, and a phase.
_WAVES = ((2.2, 37.0, 0.6), (0.9, 13.0, 2.0), (0.3, 4.7, 4.1))


def boundaries(areas: Mapping[str, float]) -> bytes:
    features = [
        {
            "type": "Feature",
            "properties": {"name": unit},
            "geometry": {"type": "Polygon", "coordinates": [_in_degrees(_bent(ring))]},
        }
        for unit, ring in _rectangles(areas)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _rectangles(areas: Mapping[str, float]) -> Iterator[tuple[str, np.ndarray]]:
    south = -sum(_HEIGHTS_KM) / 2
    for units, height in zip(_ROWS, _HEIGHTS_KM, strict=True):
        west = -sum(areas[unit] for unit in units) / height / 2
        for unit in units:
            east, north = west + areas[unit] / height, south + height
            corners = np.array([(west, south), (east, south), (east, north), (west, north)])
            sides = zip(corners, np.roll(corners, -1, axis=0), strict=True)
            points = [np.linspace(start, end, 40, endpoint=False) for start, end in sides]
            yield unit, np.concatenate([*points, corners[:1]])
            west = east
        south += height


def _bent(points: np.ndarray) -> np.ndarray:
    """Sliding each line sideways changes no area."""
    x, y = points.T
    for height, length, phase in _WAVES:
        x = x + height * np.sin(2 * np.pi * y / length + phase)
        y = y + height * np.sin(2 * np.pi * x / length + 2 * phase)
    return np.column_stack([x, y])


def _in_degrees(points: np.ndarray) -> list[list[float]]:
    return list((points / _KM_PER_DEGREE + (_LONGITUDE, _LATITUDE)).round(5).tolist())
