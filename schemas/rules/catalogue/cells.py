"""Rules about one cell.

They are evaluated in schemas/rules/cells.py; the damaged name in assets/records/values/repairs.py.
"""

from schemas.rules.catalogue.rule import ROW_LOST, Rule

_CELL = "The row is missing from the models or, if it can do without the cell, only the cell is."

RULES = (
    Rule("malformed_row", "quarantines", "A line with too many cells or an open quote.", ROW_LOST),
    Rule("missing_value", "quarantines", "An empty cell that must be filled.", _CELL, True),
    Rule("invalid_number", "quarantines", "Not a number, or not a whole one.", _CELL, True),
    Rule("ambiguous_number", "quarantines", "1,234 with no sign of the decimal mark.", _CELL, True),
    Rule("invalid_date", "quarantines", "Not a date, a month or a season.", _CELL, True),
    Rule("invalid_time", "empties", "Not a time of day.", "None: no model reads times."),
    Rule("unknown_code", "quarantines", "A code that is neither known nor mapped.", _CELL, True),
    Rule(
        "out_of_range", "quarantines", "An impossible or implausible number or date.", _CELL, True
    ),
    Rule("error_cell", "quarantines", "An error such as #REF! in place of a name.", _CELL, True),
    Rule("uncalculated_formula", "quarantines", "A formula saved without a result.", _CELL, True),
    Rule(
        "damaged_identifier",
        "quarantines",
        "A tag or carcass number that a spreadsheet has rounded or made into a date.",
        "Several animals would become one. A capture is missing; a carcass counts as unmarked.",
        spares=True,
    ),
    Rule(
        "future_date",
        "quarantines",
        "A date or season that has not come yet.",
        "It would open a season that does not exist.",
        spares=True,
    ),
    Rule(
        "outside_window",
        "keeps",
        "A capture outside the trapping months; a kill or drive outside the hunting months.",
        "It counts in its season. The marking models take every capture to precede the hunt.",
    ),
    Rule(
        "damaged_name",
        "keeps",
        "A unit's code that a spreadsheet has rounded or made into a date.",
        "Several units may have become one.",
    ),
    Rule("unknown_unit", "quarantines", "A unit that the `units` files do not list.", ROW_LOST),
    Rule(
        "similar_name",
        "keeps",
        "Units, regions, types or covariates that differ only in accents, punctuation or zeros.",
        "They are fitted as two.",
    ),
    Rule(
        "unusable_age",
        "keeps",
        "An age that spans several classes, or is below the first.",
        "The animal counts without a class. A kill stays in the bag.",
    ),
)
