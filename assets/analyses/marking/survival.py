"""Survival of all marked animals, with no classes, by maximum likelihood."""

from dataclasses import replace

from assets.analyses.marking.histories import HISTORY_TABLES, class_free_histories
from assets.analyses.shared.analysis import Analysis, Headline, Inputs, Task, Upstream
from models.marking.survival.records import usable
from models.result import Result
from schemas.tables.marking import SURVIVAL_GOODNESS_OF_FIT, SURVIVAL_MODELS, SURVIVAL_RATES


def prepare(inputs: Inputs) -> Task:
    settings = inputs.settings
    histories, said = class_free_histories(inputs, settings.survival.groups)
    usable(histories)
    options = {**settings.survival.model_dump(exclude={"groups"}), "seed": settings.sampler.seed}
    return Task(histories, {**options, "notes": said})


def fit(task: Task, upstream: Upstream) -> Result:
    from models.marking.survival.fitting import Options, fit_survival

    options = dict(task.options)
    said = options.pop("notes")
    result = fit_survival(task.data, Options(**options))
    caveats = (*said["doubts"], *result.caveats, *said["notes"])
    return replace(result, caveats=caveats, doubtful=result.doubtful or bool(said["doubts"]))


ANALYSIS = Analysis(
    name="survival",
    description="Survival of marked animals from recaptures, recoveries or both, with no classes.",
    version=1,
    scope="unit",
    evidence="marks",
    reads=HISTORY_TABLES,
    prepare=prepare,
    fit=fit,
    tables=(SURVIVAL_MODELS, SURVIVAL_RATES, SURVIVAL_GOODNESS_OF_FIT),
    checks=("goodness_of_fit",),
    headline=Headline("survival", "Survival", -10),
)
