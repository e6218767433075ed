"""Every rule by its stable name: its severity, what it finds, and how it bears on the models."""

from dataclasses import dataclass
from typing import Literal

Effect = Literal["blocks", "quarantines", "filters", "empties", "keeps"]


@dataclass(frozen=True)
class Rule:
    """effect: `blocks` and `quarantines` make an error; the others a warning. `filters` leaves the
    row out as a copy or a note, and `empties` keeps it without the doubtful cell.
    """

    name: str
    effect: Effect
    finds: str
    bearing: str

    @property
    def severity(self) -> str:
        return "error" if self.effect in ("blocks", "quarantines") else "warning"


_LOST = "Its rows are missing from every model."
_ROW = "The row is missing from the harvest, the captures or the effort."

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
        "Two columns for one field, or a second header in another order.",
        _LOST,
    ),
    Rule(
        "ambiguous_date",
        "blocks",
        "A column that could be day first or month first. A few such cells are only quarantined.",
        "A guess could put rows in the wrong month and season.",
    ),
    Rule(
        "swapped_date",
        "blocks",
        "A column in which a spreadsheet converted only the dates up to the 12th.",
        "It has probably exchanged their day and month.",
    ),
    Rule(
        "mass_kind",
        "blocks",
        "Dressed masses with live class limits, or the reverse, and no ratio.",
        "Animals would fall in the wrong classes.",
    ),
    Rule("quarantined_file", "blocks", "A file of 30 rows or more, all quarantined.", _LOST),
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
    Rule("note_row", "filters", "A lone remark below the table.", "None."),
    Rule("missing_value", "quarantines", "An empty cell that must be filled.", _ROW),
    Rule("invalid_number", "quarantines", "Not a number, or not a whole one.", _ROW),
    Rule("ambiguous_number", "quarantines", "1,234 where nothing shows the decimal mark.", _ROW),
    Rule("invalid_date", "quarantines", "Not a date, a month or a season.", _ROW),
    Rule("invalid_time", "empties", "Not a time of day.", "None: no model reads times."),
    Rule("unknown_code", "quarantines", "A code that is neither known nor mapped.", _ROW),
    Rule("out_of_range", "quarantines", "An impossible or implausible number or date.", _ROW),
    Rule(
        "future_date",
        "quarantines",
        "A date or season that has not come yet.",
        "It would open a season that does not exist.",
    ),
    Rule(
        "outside_window",
        "keeps",
        "A capture outside the trapping months; a kill or drive outside the hunting months.",
        "It counts in its season. The marking models take every capture to precede the hunt.",
    ),
    Rule("unknown_unit", "quarantines", "A unit that the `units` files do not list.", _ROW),
    Rule(
        "similar_name",
        "keeps",
        "Units, regions, types or covariates that differ only in accents or punctuation.",
        "They are fitted as two.",
    ),
)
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
        "quarantines",
        "A bag with no hunters.",
        "It has no probability in catch-effort. The bag is missing from the removals.",
    ),
    Rule(
        "season_mismatch",
        "keeps",
        "A drive whose season or month disagrees with its date.",
        "The date decides.",
    ),
    Rule("reversed_range", "quarantines", "An expert's low above the high.", "It is left out."),
    Rule(
        "survey_of_merged_part",
        "quarantines",
        "A survey of one part of a merged unit.",
        "It would set the scale of the whole unit too low.",
    ),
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
        "Most rows of one file, and at least 5, found again in another.",
        "A file sent again with additions would double the harvest or the effort.",
    ),
    Rule(
        "duplicate_row",
        "filters",
        "A unit, mast year, total, survey or covariate given twice alike.",
        "It counts once.",
    ),
    Rule(
        "conflicting_rows",
        "quarantines",
        "The same, given twice with different values.",
        "The first stands.",
    ),
    Rule(
        "incomplete_merge",
        "keeps",
        "A merged unit with a part that the `units` files do not list.",
        "Its area is too small, and its density too high.",
    ),
    Rule(
        "mixed_day_order",
        "quarantines",
        "An undated drive in a unit's month that also has dated ones.",
        "The days could not be put in order, and catch-effort rests on the order.",
    ),
    Rule(
        "counts_and_carcasses",
        "quarantines",
        "A total for a unit and season that also has shot carcasses.",
        "The carcass rows are the harvest. Adding the total would count animals twice.",
    ),
)
DELIVERY_RULES = (
    Rule(
        "season_rows",
        "keeps",
        "Far fewer or more rows than in the neighbouring seasons.",
        "A missing part reads as a smaller population.",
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
        "An unusual share of rows without sex or mass, or quarantined.",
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
