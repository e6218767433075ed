"""Rules about a tagged animal's captures and carcass.

They are evaluated in schemas/rules/animals.py and tags.py, and in histories.py and
capture_timing.py of assets/records/reconcile.
"""

from schemas.rules.catalogue.rule import Rule

RULES = (
    Rule(
        "shot_twice",
        "quarantines",
        "A second carcass with the same tag.",
        "The first death ends the history. If these are two animals, the harvest is one short "
        "until the tag is corrected or emptied.",
    ),
    Rule(
        "caught_after_death",
        "quarantines",
        "A capture dated after the tag's carcass.",
        "The carcass stays in the harvest; the capture leaves the m-array.",
    ),
    Rule(
        "sex_changed",
        "quarantines",
        "A sex that differs from the tag's first known sex.",
        "The m-array loses a recapture or a recovery. A carcass, whose sex is then in doubt, "
        "also leaves the harvest.",
    ),
    Rule(
        "placeholder_tag",
        "empties",
        "A tag that cannot name one animal: a word among numbers, a second tag that many animals "
        "share, or one that was never put on and is on three carcasses or more.",
        "Carcasses count in the harvest as unmarked, and no animals are joined by it.",
    ),
    Rule(
        "similar_tag",
        "keeps",
        "A tag that differs from another only in leading zeros, or is a part of it.",
        "They are two animals. If they are one, a recapture is lost and survival comes out low.",
    ),
    Rule(
        "tags_of_two_animals",
        "keeps",
        "A row whose tags were put on two different animals.",
        "It is taken for the animal of its first tag.",
    ),
    Rule(
        "implausible_history",
        "keeps",
        "Too long a life, an impossible change of size, or a kill on the day of a capture.",
        "The row is kept. If a tag was used again, two animals have one history.",
    ),
    Rule(
        "unknown_tag",
        "keeps",
        "A carcass's tag that had not been put on.",
        "It counts in the harvest as unmarked. If mistyped, a recovery is lost and hunting "
        "mortality comes out low.",
    ),
    Rule(
        "other_unit",
        "keeps",
        "A tag that was put on in another unit.",
        "It stays in the m-array of the unit that marked it; a carcass counts in the harvest "
        "where it was shot. Where units number their own tags, accept it for the whole file.",
    ),
    Rule(
        "class_shrank",
        "keeps",
        "An animal in a lighter class than before.",
        "The row is kept, since animals near a limit do lose mass. Its history keeps the heavier "
        "class; the harvest takes the carcass's own.",
    ),
    Rule(
        "age_changed",
        "keeps",
        "An age that does not follow from the animal's earlier captures.",
        "Its history follows its first known age. The harvest takes the carcass's own.",
    ),
    Rule(
        "duplicate_capture",
        "keeps",
        "A tag caught twice on one day.",
        "None: an animal counts once a season.",
    ),
    Rule(
        "marked_during_hunt",
        "keeps",
        "A unit with a fifth or more of its captures, and at least 5, in the middle of the hunt.",
        "Hunting mortality comes out too low, and survival and numbers too high.",
    ),
)
