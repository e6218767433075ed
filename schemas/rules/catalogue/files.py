"""Rules about a file or a sheet as a whole.

They are evaluated in assets/raw, and the quarantined file in assets/records/report.py.
"""

from schemas.rules.catalogue.rule import FILE_LOST, Rule

RULES = (
    Rule("unreadable_file", "blocks", "A damaged, locked or non-table file.", FILE_LOST),
    Rule("changing_file", "blocks", "A file that is written while it is read.", FILE_LOST),
    Rule("file_too_large", "blocks", "A file past one of the limits.", FILE_LOST),
    Rule(
        "truncated_file", "blocks", "A text file that ends in mid-row.", "Later rows may be lost."
    ),
    Rule("quarantined_file", "blocks", "A file of 30 rows or more, all quarantined.", FILE_LOST),
    Rule("unknown_folder", "keeps", "A table that is in no source's folder.", FILE_LOST),
    Rule("hidden_sheet", "keeps", "A hidden sheet with records.", "It is read like any other."),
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
    Rule("nothing_kept", "keeps", "`keep` matches no row of a file.", FILE_LOST),
)
