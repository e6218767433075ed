"""Rules about a header, or about a column as a whole.

They are evaluated in assets/raw/headers and assets/records/values; the order of a date in
schemas/rules/cells.py, and the unusable column in assets/records/report.py.
"""

from schemas.rules.catalogue.rule import FILE_LOST, Rule

RULES = (
    Rule(
        "missing_column", "blocks", "A required column, or one named in `keep`, absent.", FILE_LOST
    ),
    Rule(
        "ambiguous_column",
        "blocks",
        "Two columns for one field, or a column of a wide table that is not understood.",
        FILE_LOST,
    ),
    Rule(
        "ambiguous_date",
        "blocks",
        "A column that could be day first or month first. A few such cells are only quarantined.",
        "A guess could put rows in the wrong month and season.",
        spares=True,
    ),
    Rule(
        "swapped_date",
        "blocks",
        "A column in which a spreadsheet converted only the dates up to the 12th.",
        "It has probably exchanged their day and month.",
        spares=True,
    ),
    Rule(
        "mass_kind",
        "blocks",
        "Dressed masses with live class limits, or the reverse, and no ratio.",
        "Animals would fall in the wrong classes.",
    ),
    Rule(
        "unusable_column",
        "blocks",
        "A column in which 30 cells or more, and over half, cannot be used.",
        "The rows are kept, but the models would have no classes, dates or effort for them.",
    ),
    Rule(
        "unclear_header",
        "keeps",
        "A header or title with a unit or another word that was not used.",
        "Every figure of the column may be wrong by one factor.",
    ),
    Rule(
        "utc_dates",
        "keeps",
        "Dates that a script wrote in UTC, and no `timezone`.",
        "They can be a day off, which at the turn of a season moves them to another.",
    ),
    Rule(
        "date_system",
        "keeps",
        "Day numbers that fall four years before the year in the file's name.",
        "The rows are in the wrong season.",
    ),
    Rule("unknown_column", "keeps", "A header that is not known.", "The column is not read."),
    Rule(
        "absent_mapped_column",
        "keeps",
        "An optional column named in `columns` that the file lacks.",
        "It is empty; without `cause`, every carcass counts as shot.",
    ),
)
