"""Rules about a season's delivery as a whole.

They are evaluated in assets/quality, by the expectations of schemas/rules/expectations.py.
"""

from schemas.rules.catalogue.rule import Rule

RULES = (
    Rule(
        "season_rows",
        "keeps",
        "Far fewer or more rows than in the neighbouring seasons.",
        "A missing part reads as a smaller population, and a doubled one as a larger.",
    ),
    Rule(
        "season_months",
        "keeps",
        "No rows in months that usually have many.",
        "A missing part reads as a smaller population.",
    ),
    Rule(
        "season_missing",
        "keeps",
        "No rows for a unit, or for any, in a season that should have some.",
        "The season is not estimated from its own data.",
    ),
    Rule(
        "season_sex_ratio",
        "keeps",
        "An unusual share of females.",
        "The harvest of females sets the scale of the population models.",
    ),
    Rule(
        "season_masses",
        "keeps",
        "Unusual masses, as when they are sent in pounds or grams.",
        "Animals fall in the wrong classes.",
    ),
    Rule(
        "season_mass_spread",
        "keeps",
        "Masses far more or less spread than usual, as when units are mixed.",
        "Animals fall in the wrong classes.",
    ),
    Rule(
        "season_incomplete_rows",
        "keeps",
        "An unusual share of rows without sex or class, or quarantined.",
        "The harvest by class is less sure, or too small.",
    ),
    Rule(
        "season_bag_per_hunter",
        "keeps",
        "An unusual bag per hunter.",
        "It reads as a change in density.",
    ),
    Rule(
        "carcasses_against_logbooks",
        "keeps",
        "Shot carcasses and the logbooks' bag disagree.",
        "The population models read the first, catch-effort the second.",
    ),
)
