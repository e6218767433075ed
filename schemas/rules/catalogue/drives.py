"""Rules about a logbook's drives and the order of its days.

They are evaluated in assets/records/reconcile/drives.py and schemas/rules/repeats.py.
"""

from schemas.rules.catalogue.rule import Rule

RULES = (
    Rule(
        "split_drive",
        "keeps",
        "Rows of one day with the same hunters, which look like parts of one drive.",
        "Hunters that are counted on each row make the bag per hunter too low.",
    ),
    Rule(
        "day_order_restarts",
        "keeps",
        "A day_order that starts again within a unit's month.",
        "Days with the same number are added together, which hides the fall in the catch rate.",
    ),
    Rule(
        "mixed_day_order",
        "empties",
        "An undated drive in a unit's month that also has dated ones.",
        "It cannot be put in order, so its bag counts as removed and its catch rate is not used.",
    ),
)
