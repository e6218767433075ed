"""Rules about files and rows that repeat or contradict others.

They are evaluated in schemas/rules/repeats.py and assets/records/reconcile/copies.py.
"""

from schemas.rules.catalogue.rule import Rule

RULES = (
    Rule(
        "duplicate_file",
        "filters",
        "A file or sheet with the same records as another, in any format or order.",
        "They count once.",
    ),
    Rule(
        "repeated_rows",
        "quarantines",
        "Most rows of one file, and at least 5, found again in another, perhaps with gaps filled.",
        "A file sent again with additions would double the harvest or the effort.",
        copies=True,
    ),
    Rule(
        "similar_file",
        "keeps",
        "A file that may be another one sent again, where the rows cannot prove it.",
        "Both count.",
    ),
    Rule(
        "duplicate_row",
        "filters",
        "A unit, mast year, total, survey, covariate, effort or index given twice alike.",
        "It counts once.",
    ),
    Rule(
        "conflicting_rows",
        "quarantines",
        "The same, given twice with different values; or a unit with two regions or territory "
        "types.",
        "The first stands. The effort of a merged unit stands before that of its parts.",
        copies=True,
    ),
    Rule(
        "duplicate_carcass",
        "quarantines",
        "A carcass_id used twice in a unit's season.",
        "The animal counts once in the harvest.",
        copies=True,
    ),
    Rule(
        "reused_carcass_id",
        "keeps",
        "A carcass_id met again in another unit or season, where ids are otherwise unique.",
        "Both count in the harvest.",
    ),
    Rule(
        "duplicate_drive",
        "keeps",
        "Two identical drives on one day.",
        "Both count in the day's hunters and bag.",
    ),
    Rule(
        "repeated_collars",
        "keeps",
        "A row of several collared animals that repeats another, or a group that is in two files.",
        "Both count. If they are the same animals, the intervals come out too narrow.",
    ),
    Rule(
        "both_sexes_too_few",
        "quarantines",
        "A survey without a sex that is smaller than the survey of one sex at the same time.",
        "It may count only the animals of unknown sex, and would set the scale too low.",
    ),
)
