"""The result tables of the analyses built on hunting logbooks."""

from schemas.tables import MONTH, SEASON, UNIT, Column, Table

HUNTING_DAYS = Column("hunting_days", "INTEGER", "Days on which the unit was hunted.")
HUNTER_DAYS = Column("hunter_days", "BIGINT", "Hunters, summed over those days.")
BAG = Column("bag", "INTEGER", "Animals shot on those days.")
TERRITORY_TYPE = Column("territory_type", "VARCHAR", "Territory type.")


def _posterior(quantity: str) -> tuple[Column, ...]:
    return (
        Column("mean", "DOUBLE", f"Posterior mean of {quantity}."),
        Column("median", "DOUBLE", "Its median."),
        Column("lower", "DOUBLE", "Lower end of its 95% interval."),
        Column("upper", "DOUBLE", "Upper end of its 95% interval."),
    )


FLAGS = Table(
    "results",
    "density_flags",
    "Each fitted unit-season's effort and bag, and whether its density is weakly supported.",
    (
        UNIT,
        SEASON,
        HUNTING_DAYS,
        HUNTER_DAYS,
        BAG,
        Column("probability_near_bound", "DOUBLE", "Probability of a density above 0.9 × d_max."),
        Column("leans_on_bound", "BOOLEAN", "That probability is above 0.25: the prior decides."),
        Column("few_days", "BOOLEAN", "Fewer days than catch_effort.min_hunting_days."),
    ),
)

TRENDS = Table(
    "results",
    "density_trends",
    "The log-linear trend in relative density of each unit with three seasons or more.",
    (
        UNIT,
        Column("first_season", "INTEGER", "First season of the trend."),
        Column("last_season", "INTEGER", "Last season of the trend."),
        Column("seasons", "INTEGER", "Seasons with logbooks."),
        *_posterior("the change in a year; 0.05 is 5% growth"),
        Column("probability_of_increase", "DOUBLE", "Probability that the change is above 0."),
    ),
)

CONTRASTS = Table(
    "results",
    "catchability_contrasts",
    "The difference in catchability between two territory types in one month.",
    (
        MONTH,
        TERRITORY_TYPE,
        Column("other_type", "VARCHAR", "The type whose catchability is subtracted."),
        *_posterior("the difference"),
        Column("lower_90", "DOUBLE", "Lower end of its 90% interval."),
        Column("upper_90", "DOUBLE", "Upper end of its 90% interval."),
        Column("probability_higher", "DOUBLE", "Probability that the difference is above 0."),
    ),
)
