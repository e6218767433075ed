"""The harvest matrix's own results tables."""

from schemas.table import SEX, Column, Table

_SOURCE = Column("source", "VARCHAR", "Where the rates came from: ipm, multistate or own.")
_CHANGED = Column("size_class", "VARCHAR", "The class of females whose harvest is changed.")


def _number(name: str, description: str) -> Column:
    return Column(name, "DOUBLE", description)


ADVICE = Table(
    "results",
    "matrix_advice",
    "The harvest of each class of females that alone gives the target growth rate (medians). "
    "NULL where it cannot be reached, and where it is withheld.",
    (
        _SOURCE,
        _CHANGED,
        _number("target", "The growth rate aimed for."),
        _number("population", "Animals alive before the births, from which the bags are counted."),
        Column("population_sexes", "VARCHAR", "Which sexes that population counts."),
        _number("current_harvest", "Share shot now, of the class's females that meet the hunt."),
        _number("current_bag", "The same in animals, at the stable structure, young included."),
        _number("first_order_harvest", "Share to shoot, by the straight-line approximation."),
        _number("first_order_bag", "The same in animals."),
        _number("exact_harvest", "Share to shoot."),
        _number("exact_harvest_lower", "Lower end of its 95% interval."),
        _number("exact_harvest_upper", "Upper end of its 95% interval."),
        _number("exact_bag", "The exact harvest in animals, in its first season."),
        _number("exact_bag_lower", "Lower end of its 95% interval."),
        _number("exact_bag_upper", "Upper end of its 95% interval."),
        _number("probability_reachable", "Chance that some harvest of the class gives the target."),
        Column("advice", "VARCHAR", "The row in plain words."),
    ),
)

CURVES = Table(
    "results",
    "matrix_curves",
    "The growth rate at each harvest of one class of females, the others staying as they are.",
    (
        _SOURCE,
        _CHANGED,
        _number("harvest", "Share shot, of the class's females that meet the hunt."),
        _number("growth_rate", "Median growth rate."),
        _number("lower", "Lower end of its 95% interval."),
        _number("upper", "Upper end of its 95% interval."),
        _number("probability_target_met", "Chance that it is no higher than the target."),
    ),
)

BAG = Table(
    "results",
    "matrix_bag",
    "The bag that the matrix predicts beside the one observed.",
    (
        _SOURCE,
        SEX,
        Column("size_class", "VARCHAR", "Size class when shot."),
        _number("predicted", "The matrix's share of the bag, times the observed total."),
        _number("observed", "Mean number of animals of known sex and class shot a season."),
    ),
)

TABLES = (ADVICE, CURVES, BAG)
