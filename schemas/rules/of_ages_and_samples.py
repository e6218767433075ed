"""The rules about ages, samples, collars, reporting and the time of marking."""

from schemas.rules.rule import Rule

OF_A_ROW = (
    Rule(
        "unusable_age",
        "keeps",
        "An age that spans several classes, or is below the first.",
        "The animal counts without a class. A kill stays in the bag.",
    ),
    Rule(
        "impossible_share",
        "quarantines",
        "More kills reported than checked, a probability of 0 or one that disagrees with the "
        "counts, or an se that no probability can have.",
        "The season's reporting is not known.",
    ),
    Rule(
        "tiny_share",
        "keeps",
        "A reporting probability under 5%.",
        "The true bag comes out more than twenty times the reported one.",
    ),
)
ACROSS_ROWS = (
    Rule(
        "age_changed",
        "keeps",
        "An age that does not follow from the animal's earlier captures.",
        "Its history follows its first known age. The harvest takes the carcass's own.",
    ),
    Rule(
        "overlapping_ages",
        "keeps",
        'A count of an age such as "3+" beside counts of ages that it includes.',
        "Both count. If they are the same animals, there are too many old ones.",
    ),
    Rule(
        "age_subtotal",
        "filters",
        "Such a count that equals the sum of the finer ones.",
        "Each animal counts once.",
    ),
    Rule(
        "unused_sample",
        "filters",
        "A sample that has no total, does not fit in its total, or lacks the count of a class.",
        "The total stays in the bag, without classes. The sample adds nothing.",
    ),
    Rule(
        "partial_sample",
        "keeps",
        "A sample without a class or a sex that its total holds, or sampled carcasses that have "
        "no total or exceed it.",
        "The sample is used. The shares of the classes, or the bag, may be wrong.",
    ),
    Rule(
        "repeated_collars",
        "keeps",
        "A row of several collared animals that repeats another, or a group that is in two files.",
        "Both count. If they are the same animals, the intervals come out too narrow.",
    ),
    Rule(
        "marked_during_hunt",
        "keeps",
        "A unit with a fifth or more of its captures, and at least 5, in the middle of the hunt.",
        "Hunting mortality comes out too low, and survival and numbers too high.",
    ),
)
