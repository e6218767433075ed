from assets.analyses.shared.analysis import Analysis, Task
from models.estimates import from_rows
from models.result import Result


def fit(task, upstream):
    return Result(
        from_rows(
            {"parameter": "reviewed", "unit": parent.scope, "season": parent.assessment, "mean": 1}
            for parent in upstream["shot_rate"]
        )
    )


ANALYSIS = Analysis(
    "review",
    "A region's fits of its units.",
    1,
    "region",
    "logbooks",
    (),
    lambda inputs: Task(),
    fit,
    uses=lambda settings: ("shot_rate",),
    on_request=True,
)
