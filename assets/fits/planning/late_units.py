"""What a fit must say of units whose records stop early."""

from assets.analyses.shared.analysis import Analysis
from assets.analyses.shared.remarks import Remark, naming
from assets.fits.history.identity import Target
from assets.fits.planning.scopes import Scopes, Season
from assets.listing import some

LATE_UNITS = "late_units"


def late_units(scopes: Scopes, analysis: Analysis, target: Target) -> list[Remark]:
    """They leave out the reasons, whose figures can change with the records of later seasons."""
    place = analysis, target.scope, target.assessment
    remarks = naming(
        LATE_UNITS,
        "The records stop early in {}, and are used only because calendar.finished_through is set "
        "for the whole study. The bag and the hunting pressure there may be too low. Set it by "
        "unit or region instead, as summary.seasons shows.",
        _named(scopes.doubted(*place)),
        doubt=True,
    )
    lacks = []
    if left_out := _named(scopes.left_out(*place)):
        lacks.append(f"Left out as unfinished (see summary.seasons): {some(left_out)}.")
    if silent := sorted(scopes.silent(*place)):
        whom = f"season {target.assessment} from unit {some(silent)}"
        lacks.append(f"There are no {analysis.evidence} of {whom}.")
    if lacks:
        text = " ".join([*lacks, "The region's figures lack those seasons."])
        remarks.append(Remark(LATE_UNITS, text, [left_out, silent]))
    return remarks


def _named(rows: list[Season]) -> list[str]:
    return [f"season {row.season} of unit {row.unit}" for row in rows]
