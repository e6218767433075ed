"""The result tables that every model's retrospective shares."""

from schemas.table import SEASON, Column, Table

_PARAMETER = Column("parameter", "VARCHAR", "What is compared, as named in results.estimates.")
_UNIT = Column("unit", "VARCHAR", "Management unit; NULL for the whole scope.")
_CLASS = Column("size_class", "VARCHAR", "Size class; NULL for the total.")
_SEX = Column("sex", "VARCHAR", "F or M; NULL for both together.")
_HORIZON = Column("horizon", "INTEGER", "Seasons from the last one fitted to the one forecast.")

PEELS = Table(
    "results",
    "retrospective",
    "A peel is a fit that leaves out the last seasons. Each row has a peel's estimate for the "
    "final season that it saw, and the full fit's estimate for that same season.",
    (
        _PARAMETER,
        _UNIT,
        Column("season", "INTEGER", "The peel's last season."),
        _CLASS,
        Column("peel_median", "DOUBLE", "Posterior median in the peel."),
        Column("full_median", "DOUBLE", "Posterior median in the fit to all seasons."),
        Column("relative_difference", "DOUBLE", "peel_median / full_median − 1."),
        _SEX,
    ),
)

MOHNS_RHO = Table(
    "results",
    "mohns_rho",
    "Retrospective bias. Above 0, the newest estimate tends to be revised downwards later.",
    (
        _PARAMETER,
        _UNIT,
        _CLASS,
        Column("peels", "INTEGER", "Peels compared."),
        Column("rho", "DOUBLE", "Mohn's rho: the mean relative difference."),
        _SEX,
    ),
)

HINDCASTS = Table(
    "results",
    "hindcasts",
    "Each peel's forecast of a season that it did not see, beside what happened.",
    (
        _PARAMETER,
        _UNIT,
        SEASON,
        _CLASS,
        _HORIZON,
        Column("observed", "DOUBLE", "What was recorded."),
        Column("median", "DOUBLE", "Median of the forecast."),
        Column("lower", "DOUBLE", "Lower end of its 95% interval."),
        Column("upper", "DOUBLE", "Upper end of its 95% interval."),
        Column("naive", "DOUBLE", "The record of the peel's last season: same as last year."),
        Column("crps", "DOUBLE", "Continuous ranked probability score; lower is better."),
        Column(
            "simple_rule",
            "DOUBLE",
            "The unit's catch rate over its last three seasons, times the effort spent. NULL "
            "where the effort is unknown, as for the IPM.",
        ),
        _SEX,
    ),
)

SKILL = Table(
    "results",
    "hindcast_skill",
    "The hindcasts scored against 'same as last year', and against the simple rule.",
    (
        _PARAMETER,
        _CLASS,
        _HORIZON,
        Column("cases", "INTEGER", "Forecasts scored."),
        Column("mean_error", "DOUBLE", "Mean of the forecast's median less the record."),
        Column("mean_absolute_error", "DOUBLE", "Mean absolute error of the forecast's median."),
        Column("naive_absolute_error", "DOUBLE", "Mean absolute error of the naive forecast."),
        Column("crps", "DOUBLE", "Mean continuous ranked probability score."),
        Column("coverage", "DOUBLE", "Share of the records inside the 95% interval."),
        Column("skill", "DOUBLE", "1 − mean_absolute_error / naive_absolute_error."),
        Column("crps_skill", "DOUBLE", "1 − crps / naive_absolute_error; above 0 beats naive."),
        Column(
            "simple_rule_absolute_error",
            "DOUBLE",
            "Mean absolute error of hindcasts.simple_rule; NULL where there is none.",
        ),
        Column(
            "simple_rule_skill",
            "DOUBLE",
            "1 − the model's mean absolute error / the simple rule's, in the cases that have "
            "both; above 0 beats the rule.",
        ),
        _SEX,
    ),
)

BACKTEST_TABLES = (PEELS, MOHNS_RHO, HINDCASTS, SKILL)
