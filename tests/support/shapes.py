"""Small GeoJSON files, and the true areas of their shapes."""

import json
import math


def box(west, south=45.0, side=0.1):
    east, north = west + side, south + side
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def in_a_row(*names):
    return geojson(
        *(feature(polygon(box(4 + at / 10)), name=name) for at, name in enumerate(names))
    )


def area_of_box(south=45.0, side=0.1):
    """From the two radii of curvature of the ellipsoid of WGS 84."""
    axis, squared, latitude = 6378.137, 0.00669438, math.radians(south + side / 2)
    bend = 1 - squared * math.sin(latitude) ** 2
    return axis**2 * (1 - squared) / bend**2 * math.cos(latitude) * math.radians(side) ** 2
