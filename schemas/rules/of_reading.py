"""The rules that a file, or a single cell, can break."""

from schemas.rules.rule import Rule

_LOST = "Its rows are missing from every model."
_ROW = "The row is missing from the harvest, the captures or the effort."
_CELL = "The row is missing from the models or, if it can do without the cell, only the cell is."

FILE_RULES = (
    Rule("unreadable_file", "blocks", "A damaged, locked or non-table file.", _LOST),
    Rule("file_too_large", "blocks", "A file past one of the limits.", _LOST),
    Rule(
        "truncated_file", "blocks", "A text file that ends in mid-row.", "Later rows may be lost."
    ),
    Rule("missing_column", "blocks", "A required column, or one named in `keep`, absent.", _LOST),
    Rule(
        "ambiguous_column",
        "blocks",
        "Two columns for one field, or a column of a wide table that is not understood.",
        _LOST,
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
    Rule("quarantined_file", "blocks", "A file of 30 rows or more, all quarantined.", _LOST),
    Rule(
        "unusable_column",
        "blocks",
        "A column in which 30 cells or more, and over half, cannot be used.",
        "The rows are kept, but the models would have no classes, dates or effort for them.",
    ),
    Rule("unknown_folder", "keeps", "A table that is in no source's folder.", _LOST),
    Rule("hidden_sheet", "keeps", "A hidden sheet with records.", "It is read like any other."),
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
    Rule(
        "stray_quote",
        "keeps",
        "Quotes, such as ditto marks, that would make one cell of whole records.",
        "None: the records are read.",
    ),
    Rule(
        "effort_left_out",
        "keeps",
        "`keep` removes whole hunts from a logbook of several species.",
        "Without its blank days, the bag per hunter is too high.",
    ),
    Rule("empty_file", "keeps", "A file with nothing in it.", "None, unless a copy failed."),
    Rule("ignored_file", "keeps", "A document or picture among the tables.", "None."),
    Rule("ignored_sheet", "keeps", "A sheet without the source's headers.", "It is not read."),
    Rule("mislabelled_file", "keeps", "A name that belies the format.", "None: it is read."),
    Rule(
        "assumed_encoding",
        "keeps",
        "Accented names in a file that does not state its code page.",
        "A misspelt unit is a unit of its own.",
    ),
    Rule("unknown_column", "keeps", "A header that is not known.", "The column is not read."),
    Rule(
        "absent_mapped_column",
        "keeps",
        "An optional column named in `columns` that the file lacks.",
        "It is empty; without `cause`, every carcass counts as shot.",
    ),
    Rule("nothing_kept", "keeps", "`keep` matches no row of a file.", _LOST),
    Rule(
        "duplicate_file",
        "filters",
        "A file or sheet with the same records as another, in any format or order.",
        "They count once.",
    ),
)
CELL_RULES = (
    Rule("malformed_row", "quarantines", "A line with too many cells or an open quote.", _ROW),
    Rule("row_above_header", "quarantines", "What looks like a record, above the header.", _ROW),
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
    Rule("unknown_unit", "quarantines", "A unit that the `units` files do not list.", _ROW),
    Rule(
        "similar_name",
        "keeps",
        "Units, regions, types or covariates that differ only in accents, punctuation or zeros.",
        "They are fitted as two.",
    ),
)
