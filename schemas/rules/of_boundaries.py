"""The rules about the units' shapes."""

from schemas.rules.rule import Rule

OF_BOUNDARIES = (
    Rule(
        "invalid_shape",
        "quarantines",
        "A boundary that is no polygon, or whose coordinates are not degrees.",
        "The unit is not on the maps, and gets no area from it.",
    ),
    Rule(
        "unmatched_shape",
        "keeps",
        "A boundary whose name is no unit of the other files.",
        "The maps show it without a figure.",
    ),
    Rule(
        "unit_without_shape",
        "keeps",
        "A unit that the boundaries lack.",
        "It is not on the maps.",
    ),
    Rule(
        "area_disagrees",
        "keeps",
        "An area in the `units` files that is over 10% from that of the unit's boundary.",
        "The `units` files are believed. If they are wrong, so are the densities.",
    ),
    Rule(
        "overlapping_shapes",
        "keeps",
        "A boundary that has over 5% of its ground in another unit.",
        "Areas that are taken from the two count that ground twice.",
    ),
)
