"""Rules about the cells of one row together.

They are evaluated in schemas/rules/rows.py, and in precision.py and reporting.py beside it.
"""

from schemas.rules.catalogue.rule import Rule

RULES = (
    Rule(
        "fetuses_in_male",
        "quarantines",
        "Fetuses in a male.",
        "The sex is in doubt: the carcass is missing from the harvest and from reproduction.",
    ),
    Rule(
        "fetuses_not_pregnant",
        "quarantines",
        "Fetuses in a female recorded as not pregnant.",
        "The carcass is missing from the harvest and from reproduction.",
    ),
    Rule(
        "fetuses_without_status",
        "keeps",
        "Fetuses with no reproductive status.",
        "She counts in the harvest and the litter size, but not in the share breeding.",
    ),
    Rule(
        "pregnant_without_fetuses",
        "empties",
        "A pregnant female with 0 fetuses.",
        "She counts as pregnant; her litter counts as not counted.",
    ),
    Rule(
        "status_in_male",
        "empties",
        "A male in oestrus, ovulated or pregnant.",
        "It counts in the harvest of males.",
    ),
    Rule(
        "unknown_cause",
        "keeps",
        "A cause of death recorded as unknown. (An empty cell means shot.)",
        "The carcass is not in the harvest.",
    ),
    Rule(
        "bag_without_hunters",
        "empties",
        "A bag with 0 hunters.",
        "The bag counts as removed, and the day's catch rate is unknown.",
    ),
    Rule(
        "season_mismatch",
        "keeps",
        "A season or month that disagrees with the row's date.",
        "The date decides.",
    ),
    Rule("class_mismatch", "keeps", "A class that disagrees with the mass.", "The mass decides."),
    Rule("reversed_range", "quarantines", "An expert's low above the high.", "It is left out."),
    Rule(
        "survey_of_merged_part",
        "quarantines",
        "A survey, an index or a reporting share of one part of a merged unit.",
        "It would set the scale of the whole unit too low, or give it the trend of one part.",
    ),
    Rule(
        "numbered_index",
        "keeps",
        "An index whose name is a number, and which has one season only.",
        "A single value shows no trend, so it tells the models nothing.",
    ),
    Rule(
        "mixed_percentages",
        "quarantines",
        "A value without a % sign among percentages, where it could be read in two ways.",
        "It could be a hundred times too large or too small.",
    ),
    Rule(
        "cv_against_se",
        "quarantines",
        "A cv and an se that disagree by more than a tenth, and by more than rounding explains.",
        "The survey is not used, since its weight is in doubt.",
    ),
    Rule(
        "tiny_error",
        "keeps",
        "A cv under 1%, or an se that means one.",
        "The row outweighs all other data, and the intervals come out too narrow.",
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
