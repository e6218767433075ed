"""Maps of the units, as the parts of an SVG picture that needs no network and no script."""

import bisect
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from assets.reports.shared import words

WIDTH = 400
_TALLEST = 1.15
_MARGIN, _DETAIL = 4, 0.35
# A file may hold a whole country. Its other shapes widen the map only if they are few.
_MOST_SHAPES_PER_UNIT = 3
_LETTER_WIDTH = 0.56
# Among so few shapes, a figure may be larger than its shape and still hide nothing.
_FEW_SHAPES = 10

BLUES = ("#eef5fa", "#c6dfef", "#8ec1e0", "#4a97c8", "#175f96")
GREENS = ("#eff7f1", "#c9e6d2", "#93cca7", "#4fa574", "#1d6b45")
# Purple and orange stay apart for readers who confuse red and green.
DOWN_AND_UP = ("#7a62ad", "#cdc4e3", "#f4f2ee", "#fbcf97", "#d9750f")


@dataclass(frozen=True)
class Shape:
    """path: for SVG. x, y, room: the middle and the radius of the largest circle inside it."""

    unit: str
    path: str
    x: float
    y: float
    room: float


@dataclass(frozen=True)
class Atlas:
    """letter: the size of its labels."""

    height: int
    shapes: Sequence[Shape]
    letter: int = 12


@dataclass(frozen=True)
class Figure:
    """What a map shows of one unit. detail: what is said when it is pointed at."""

    value: float
    text: str
    detail: str
    doubtful: bool = False


@dataclass(frozen=True)
class Patch:
    """colour: None if the unit has no figure. lines: its label, as far as there is room."""

    number: int
    shape: Shape
    colour: str | None
    dark: bool
    doubtful: bool
    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Map:
    """key: each colour with its range. doubt: what the hatching means."""

    name: str
    title: str
    patches: Sequence[Patch]
    key: Sequence[tuple[str, str]]
    doubt: str
    note: str = ""


def atlas(
    outlines: Mapping[str, str], units: Collection[str], *, alone: bool = False
) -> Atlas | None:
    """outlines: well-known text by unit. units: those that the map is about.
    alone: leave out all other shapes."""
    if not any(unit in outlines for unit in units):
        return None
    import shapely

    shapes = {
        unit: shapely.from_wkt(text)
        for unit, text in outlines.items()
        if unit in units or not alone
    }
    own = [shape for unit, shape in shapes.items() if unit in units]
    framed = own if len(shapes) > _MOST_SHAPES_PER_UNIT * len(own) else list(shapes.values())
    west, south, east, north = shapely.total_bounds(framed)
    # A degree of longitude is shorter than one of latitude.
    narrowing, inner = math.cos(math.radians((south + north) / 2)), WIDTH - 2 * _MARGIN
    scale = min(inner / ((east - west) * narrowing), _TALLEST * inner / (north - south))
    left = (WIDTH - scale * narrowing * (east - west)) / 2
    height = math.ceil(scale * (north - south)) + 2 * _MARGIN

    def placed(x: Any, y: Any) -> tuple[Any, Any]:
        return left + scale * narrowing * (x - west), _MARGIN + scale * (north - y)

    found = []
    # Small shapes are drawn last, so that one inside another is not hidden.
    for unit, shape in sorted(shapes.items(), key=lambda item: -item[1].area):
        shape = shapely.simplify(shapely.transform(shape, placed, interleaved=False), _DETAIL)
        if shape.intersects(shapely.box(0, 0, WIDTH, height)):
            radius = shapely.maximum_inscribed_circle(shape, _DETAIL)
            rings = shapely.get_rings(shapely.get_parts(shape))
            path = "".join(
                "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in ring.coords[:-1]) + "Z"
                for ring in rings
            )
            x, y = radius.coords[0]
            found.append(Shape(unit, path, round(x, 1), round(y, 1), radius.length))
    return Atlas(height, found)


def patches(
    ground: Atlas, figures: Mapping[str, Figure], breaks: Sequence[float], colours: Sequence[str]
) -> list[Patch]:
    """A value at a break takes the colour above it."""
    found = []
    for number, shape in enumerate(ground.shapes):
        name, figure = words.printable(shape.unit), figures.get(shape.unit)
        colour = colours[bisect.bisect_right(breaks, figure.value)] if figure else None
        found.append(
            Patch(
                number,
                shape,
                colour,
                colour in (BLUES[-1], GREENS[-1], DOWN_AND_UP[0]),
                bool(figure and figure.doubtful),
                f"{name}: {figure.detail if figure else 'no figure'}",
                _label(name, figure.text if figure else "", shape.room, ground),
            )
        )
    return found


def key(
    breaks: Sequence[float], colours: Sequence[str], form: Callable[[float], str]
) -> list[tuple[str, str]]:
    ends = [form(each) for each in breaks]
    between = [f"{low} to {high}" for low, high in pairwise(ends)]
    ranges = [f"under {ends[0]}", *between, f"{ends[-1]} or more"] if ends else ["all"]
    return list(zip(colours, ranges, strict=False))


def round_breaks(values: Sequence[float], least: float = 0) -> list[float]:
    """Up to four round numbers among the values: even steps, or ever larger ones if the values are
    of very different sizes. least: the smallest step that makes sense."""
    from matplotlib.ticker import MaxNLocator

    # The colours span a factor of two at least, so that they make nothing of small differences.
    low, high = min(*values, max(values) / 2), max(values)
    locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=least >= 1)
    ticks = [float(tick) for tick in locator.tick_values(low, high)]
    if high > 30 * max(low, least) > 0:
        ticks = [step * 10.0**power for power in range(-3, 9) for step in (1, 3)]
    return [tick for tick in ticks if max(low, least) < tick <= high][-4:]


def _label(name: str, text: str, room: float, ground: Atlas) -> list[str]:
    """The name and the figure, or the figure alone, or nothing. Text may reach a little outside the
    circle, since few shapes are round."""
    for lines in ([name, text] if text else [name]), [text]:
        wide = max(map(len, lines)) * _LETTER_WIDTH * ground.letter / 2
        if wide <= 1.25 * room and len(lines) * ground.letter / 2 <= 1.2 * room:
            return list(filter(None, lines))
    return [text] if text and len(ground.shapes) <= _FEW_SHAPES else []
