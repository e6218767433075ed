"""Every rule by its stable name: its severity, what it finds, and how it bears on the models."""

from schemas.rules.of_ages_and_samples import ACROSS_ROWS, OF_A_ROW
from schemas.rules.of_boundaries import OF_BOUNDARIES
from schemas.rules.of_reading import CELL_RULES, FILE_RULES
from schemas.rules.rule import Effect, Rule

__all__ = [
    "ACROSS_RULES",
    "CELL_RULES",
    "CORRECTION_RULES",
    "DELIVERY_RULES",
    "FILE_RULES",
    "GROUPS",
    "ROW_RULES",
    "RULES",
    "Effect",
    "Rule",
]

ROW_RULES = (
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
    *OF_A_ROW,
)
ACROSS_RULES = (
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
        "duplicate_capture",
        "keeps",
        "A tag caught twice on one day.",
        "None: an animal counts once a season.",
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
        "overlapping_counts",
        "keeps",
        "A total that differs from the counts by sex or class of the same season.",
        "Each animal counts once. What the total has beyond them has no sex or class.",
    ),
    Rule(
        "counted_under_two_names",
        "keeps",
        "A season's count for a merged or renamed unit, and also for a part or a former name.",
        "Both count, unless their totals are equal. If they are the same animals, the bag is too "
        "large.",
    ),
    Rule(
        "unknown_count",
        "keeps",
        "An unknown count in a season whose other counts are known.",
        "The season's bag is unknown to the population models.",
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
        "incomplete_merge",
        "keeps",
        "A merged unit with a part that the `units` files do not list.",
        "Its area is too small, and its density too high.",
    ),
    *OF_BOUNDARIES,
    Rule(
        "missing_part",
        "quarantines",
        "An effort for only some parts of a merged unit in a season.",
        "The season's effort is unknown. The sum would be too small, and the catch rate too high.",
    ),
    Rule(
        "taken_for_whole",
        "keeps",
        "An effort under the name that a merged unit shares with one part, after the other parts' "
        "rows have ended.",
        "It counts as the effort of the whole unit.",
    ),
    Rule(
        "both_sexes_too_few",
        "quarantines",
        "A survey without a sex that is smaller than the survey of one sex at the same time.",
        "It may count only the animals of unknown sex, and would set the scale too low.",
    ),
    Rule(
        "mixed_day_order",
        "empties",
        "An undated drive in a unit's month that also has dated ones.",
        "It cannot be put in order, so its bag counts as removed and its catch rate is not used.",
    ),
    Rule(
        "counts_and_carcasses",
        "quarantines",
        "A total for a unit and season that also has shot carcasses.",
        "The carcass rows are the harvest. Adding the total would count animals twice.",
        copies=True,
    ),
    *ACROSS_ROWS,
)
DELIVERY_RULES = (
    Rule(
        "season_rows",
        "keeps",
        "Far fewer or more rows than in the neighbouring seasons.",
        "A missing part reads as a smaller population, and a doubled one as a larger.",
    ),
    Rule(
        "season_months",
        "keeps",
        "No rows in months that usually have many.",
        "A missing part reads as a smaller population.",
    ),
    Rule(
        "season_missing",
        "keeps",
        "No rows for a unit, or for any, in a season that should have some.",
        "The season is not estimated from its own data.",
    ),
    Rule(
        "season_sex_ratio",
        "keeps",
        "An unusual share of females.",
        "The harvest of females sets the scale of the population models.",
    ),
    Rule(
        "season_masses",
        "keeps",
        "Unusual masses, as when they are sent in pounds or grams.",
        "Animals fall in the wrong classes.",
    ),
    Rule(
        "season_mass_spread",
        "keeps",
        "Masses far more or less spread than usual, as when units are mixed.",
        "Animals fall in the wrong classes.",
    ),
    Rule(
        "season_incomplete_rows",
        "keeps",
        "An unusual share of rows without sex or class, or quarantined.",
        "The harvest by class is less sure, or too small.",
    ),
    Rule(
        "season_bag_per_hunter",
        "keeps",
        "An unusual bag per hunter.",
        "It reads as a change in density.",
    ),
    Rule(
        "carcasses_against_logbooks",
        "keeps",
        "Shot carcasses and the logbooks' bag disagree.",
        "The population models read the first, catch-effort the second.",
    ),
)
CORRECTION_RULES = (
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

GROUPS = {
    "Files": FILE_RULES,
    "Cells": CELL_RULES,
    "Rows": ROW_RULES,
    "Across rows": ACROSS_RULES,
    "Deliveries": DELIVERY_RULES,
    "Corrections": CORRECTION_RULES,
}
RULES = {rule.name: rule for group in GROUPS.values() for rule in group}
