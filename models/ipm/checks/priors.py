"""The rates that a fit leaves to their priors. It imports no compiled code, so a report may ask."""

from dataclasses import dataclass

import polars as pl
import xarray as xr

from models.ipm.inputs.requirements import without_data
from models.ipm.inputs.sexes import has_males

# Garrett and Zeger's guide, as Gimenez et al. (2009) use it for marked animals.
WEAK_OVERLAP = 0.35

_NUISANCES = (
    *("initial_oldest", "initial_share", "unknown_effort", "index_error", "observation_error"),
    *("tag_loss", "outbreak_mortality", "unusual_hunt", "reporting_drift", "hunting_change"),
)


@dataclass(frozen=True)
class LeftToPriors:
    """lacking: rates with too few records. lacking_in_males: those that only the males lack.
    weak: other parameters, whose posterior is mostly their prior.
    """

    lacking: list[str]
    lacking_in_males: list[str]
    weak: list[str]

    def of_sex(self, sex: str) -> list[str]:
        return [*self.lacking, *self.weak, *(self.lacking_in_males if sex == "M" else ())]

    def sentences(self) -> list[str]:
        said = []
        if names := [*self.lacking, *(f"the males' {name}" for name in self.lacking_in_males)]:
            said.append(
                f"The estimates rest on priors, not on this unit's records, for {_words(names)}. "
                "Abundance is only as right as those priors are."
            )
        if self.weak:
            said.append(f"The data add little to the priors of {_words(self.weak)}.")
        return said


def left_to_priors(data: xr.Dataset, overlaps: pl.DataFrame) -> LeftToPriors:
    """overlaps: the fit's rows of results.prior_overlap."""
    lacking = list(without_data(data))
    of_males = without_data(data, "M") if has_males(data) else {}
    rates = overlaps.filter(
        ~pl.col("parameter").is_in(["yearly_sd", "initial_abundance", *_NUISANCES, *lacking]),
        pl.col("label").ne_missing("hunting_mortality.effort"),
    )
    typical = rates.group_by("parameter", maintain_order=True).agg(pl.col("overlap").median())
    weak = typical.filter(pl.col("overlap") > WEAK_OVERLAP)["parameter"].to_list()
    return LeftToPriors(lacking, [name for name in of_males if name not in lacking], weak)


def _words(names: list[str]) -> str:
    return ", ".join(names).replace("_", " ")
