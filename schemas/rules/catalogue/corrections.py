"""Rules about corrections.csv. They are evaluated in assets/records/corrections."""

from schemas.rules.catalogue.rule import Rule

RULES = (
    Rule(
        "stale_correction",
        "keeps",
        "A correction whose file, row, old value or warning is no longer there.",
        "It is not applied.",
    ),
    Rule(
        "invalid_correction",
        "keeps",
        "A correction that is incomplete or makes no sense.",
        "It is not applied.",
    ),
    Rule(
        "unreadable_corrections",
        "blocks",
        "corrections.csv cannot be read.",
        "Every corrected error would come back.",
    ),
)
