"""Rules about the rows of a sheet that may be no records: notes, examples and totals.

They are evaluated in assets/raw/rows and assets/raw/totals.
"""

from schemas.rules.catalogue.rule import ROW_LOST, Rule

RULES = (
    Rule(
        "row_above_header", "quarantines", "What looks like a record, above the header.", ROW_LOST
    ),
    Rule("note_row", "filters", "A lone remark below a table, or a title inside one.", "None."),
    Rule("example_row", "filters", "A template's row that is marked as an example.", "None."),
    Rule("unused_rows", "filters", "A form's rows with only the prefilled cells.", "None."),
    Rule(
        "bare_row",
        "keeps",
        "A carcass with a season and nothing else, or with no date at the foot of a dated sheet.",
        "If it is no record, the bag is too high.",
    ),
    Rule(
        "unreadable_choice",
        "filters",
        "An error, or a formula without a result, in a column that `keep` reads.",
        "If the row should have been kept, its animals are missing.",
    ),
    Rule(
        "total_row",
        "filters",
        "A row, or a whole unit, taken for a total without a plain label.",
        "If it was a record, its animals are missing.",
    ),
    Rule(
        "total_mismatch",
        "filters",
        "A labelled total that differs from the sum of its rows or columns.",
        "A row may be missing from the file.",
    ),
    Rule(
        "possible_total",
        "keeps",
        "A row, or a whole unit, that may be a total.",
        "If it is one, its animals count twice.",
    ),
    Rule(
        "merged_figure",
        "keeps",
        "A figure in a cell that is merged over several rows or columns.",
        "It belongs to the first alone.",
    ),
)
