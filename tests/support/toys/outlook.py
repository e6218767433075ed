import polars as pl

from assets.analyses.shared.analysis import Analysis, Task
from models.estimates import summarise
from models.result import Check, Result
from schemas.table import Column, Table


def fit(task, upstream):
    (parent,) = upstream["bag_rate"]
    total = parent.draws["rate"].isel(season=-1, drop=True).sum("unit")
    return Result(
        summarise(total.to_dataset(name="next_bag")),
        tables={"outlook_units": pl.DataFrame({"unit": parent.data["unit"].values.tolist()})},
        checks=(Check("large_enough", parent.scope == "north", "Only the north is."),),
    )


ANALYSIS = Analysis(
    "outlook",
    "Next season's bag.",
    1,
    "region",
    "logbooks",
    (),
    lambda inputs: Task(),
    fit,
    needs=("bag_rate",),
    tables=(Table("results", "outlook_units", "Units.", (Column("unit", "VARCHAR", "Unit."),)),),
    checks=("large_enough",),
)
