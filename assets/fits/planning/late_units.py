"""What a fit must say of units whose records stop early."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from assets.analyses.shared.analysis import Analysis, Task
from assets.fits.history.identity import Target
from assets.fits.planning.scopes import Scopes, Season
from assets.listing import some
from models.result import Result

_OPTION = "late_units"


def noting_late_units(task: Task, scopes: Scopes, analysis: Analysis, target: Target) -> Task:
    """The sentences are an option, so that a fit which lacks them has another id. They leave out
    the reasons, whose figures can change with the records of later seasons."""
    said, lacks = {}, []
    if rows := scopes.left_out(analysis, target.scope, target.assessment):
        lacks.append(f"Left out as unfinished (see summary.seasons): {_named(rows)}.")
    if silent := sorted(scopes.silent(analysis, target.scope, target.assessment)):
        whom = f"season {target.assessment} from unit {some(silent)}"
        lacks.append(f"There are no {analysis.evidence} of {whom}.")
    if lacks:
        said["left_out"] = " ".join([*lacks, "The region's figures lack those seasons."])
    if rows := scopes.doubted(analysis, target.scope, target.assessment):
        said["doubted"] = (
            f"The records stop early in {_named(rows)}, "
            "and are used only because calendar.finished_through is set for the whole study. The "
            "bag and the hunting pressure there may be too low. Set it by unit or region instead, "
            "as summary.seasons shows."
        )
    return Task(task.data, {**task.options, _OPTION: said}) if said else task


def _named(rows: list[Season]) -> str:
    return some([f"season {row.season} of unit {row.unit}" for row in rows])


def sentences(options: Mapping[str, Any]) -> list[str]:
    return list(options.get(_OPTION, {}).values())


def without_note(task: Task) -> Task:
    """The task as its analysis prepared it."""
    return Task(task.data, {name: value for name, value in task.options.items() if name != _OPTION})


def with_late_units(result: Result, options: Mapping[str, Any]) -> Result:
    """The first caveat is the reason that is given for a warning."""
    said = options.get(_OPTION, {})
    if "left_out" in said:
        result = replace(result, caveats=(*result.caveats, said["left_out"]))
    if "doubted" in said:
        result = replace(result, caveats=(said["doubted"], *result.caveats), doubtful=True)
    return result
