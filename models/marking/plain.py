"""The m-array likelihood in plain PyTensor: what `likelihood.py` computes, without the tuning."""

from typing import Any

import numpy as np
import xarray as xr

from models.engine.backend import pt, pytensor


def m_array_log_likelihood(marking: xr.Dataset, survive: Any, report: Any, recapture: Any) -> Any:
    """survive, report: (season, class, class). recapture: (season, class)."""
    seasons, classes = marking["never"].shape
    # All cohorts advance together, as rows; each enters in the season of its release.
    entering = np.eye(seasons * classes).reshape(-1, seasons, classes).transpose(1, 0, 2)

    def step(enters: Any, survives: Any, reports: Any, catches: Any, alive: Any) -> Any:
        unseen = alive * (1 - catches) + enters
        return unseen @ survives, alive * catches, unseen @ reports

    _, recaptured, recovered = pytensor.scan(
        step,
        sequences=[pt.as_tensor(entering), survive, report, recapture],
        outputs_info=[pt.zeros((seasons * classes, classes)), None, None],
        return_updates=False,
    )
    recaptured, recovered = recaptured.transpose(1, 0, 2), recovered.transpose(1, 0, 2)
    cells = {
        "recaptured": recaptured,
        "recovered": recovered,
        "recovered_unweighed": recovered.sum(axis=2),
        "never": 1 - (recaptured + recovered).sum(axis=(1, 2)),
    }
    total = pt.zeros(())
    for name, chances in cells.items():
        counts = marking[name].values.ravel().astype(float)
        if (filled := np.flatnonzero(counts)).size:
            total += (counts[filled] * pt.log(chances.ravel()[filled])).sum()
    return total
