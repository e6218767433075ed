"""The model as the paper writes it, in plain PyMC. Tests hold the compiled density equal to it."""

from typing import Any

import numpy as np

from models.catch_effort.inputs.assumptions import Assumptions
from models.catch_effort.inputs.guess import guess
from models.catch_effort.inputs.logbooks import Logbooks
from models.engine.backend import pm, pt
from models.engine.priors import Prior


def plain_model(books: Logbooks, assumptions: Assumptions) -> Any:
    """Variables: the free catchabilities, `dispersion` and `abundance` (stock)."""
    stocks = zip(*books.stock_labels().values(), strict=True)
    cells = zip(books.types[books.cell_type], books["month"][books.cell_month], strict=True)
    labels = {
        "stock": [f"{unit} {season}" for unit, season in stocks],
        "cell": [f"{kind}, month {month}" for kind, month in cells],
    }
    with pm.Model(coords=labels) as model:
        catchability = _catchability(assumptions.cell_priors(books))
        dispersion = assumptions.dispersion.in_pymc("dispersion")
        least, most = books.total_bag, assumptions.ceiling(books)
        abundance = pm.Uniform("abundance", least, most, shape=len(least), dims="stock")

        hazard = catchability[books.cell] * books.effort
        pressure, escape = -pt.expm1(-hazard), pt.exp(-hazard)
        alive = abundance[books.stock] - books.shot_before
        pm.Potential(
            "bag", beta_binomial(books.bag, alive, pressure * dispersion, escape * dispersion).sum()
        )
        if assumptions.pinned:
            _pin_scale(books, assumptions, abundance, hazard)
    return model


def start_at_guesses(model: Any, books: Logbooks, assumptions: Assumptions) -> Any:
    """PyMC would start in the middle of each prior, where one hunter empties a unit."""
    guessed = guess(books, assumptions)
    values = {f"catchability_{cell}": rate for cell, rate in enumerate(guessed.catchability)}
    for variable in model.free_RVs:
        model.set_initval(variable, (vars(guessed) | values)[variable.name])
    return model


def _catchability(priors: list[Prior]) -> Any:
    """One vector where it can be: PyTensor takes many minutes over a scalar for each cell."""
    if priors[0].family == "uniform" and all(prior == priors[0] for prior in priors):
        low, high = np.array(priors[0].numbers, float)
        return pm.Uniform("catchability", low, high, shape=len(priors), dims="cell")
    return pt.stack([prior.in_pymc(f"catchability_{cell}") for cell, prior in enumerate(priors)])


def beta_binomial(bag: Any, alive: Any, alpha: Any, beta: Any) -> Any:
    """The log probability of a bag. PyMC's own would round the number alive."""
    ways = pt.gammaln(alive + 1) - pt.gammaln(bag + 1) - pt.gammaln(alive - bag + 1)
    return ways + _log_beta(bag + alpha, alive - bag + beta) - _log_beta(alpha, beta)


def _log_beta(first: Any, second: Any) -> Any:
    return pt.gammaln(first) + pt.gammaln(second) - pt.gammaln(first + second)


def _pin_scale(books: Logbooks, assumptions: Assumptions, abundance: Any, hazard: Any) -> None:
    pm.Potential("flat_in_log", -pt.log1p(abundance).sum())
    for kind, (mean, sd) in enumerate(zip(*assumptions.pins(books), strict=True)):
        scale = pt.log(hazard[books.cell_type[books.cell] == kind].sum())
        pm.Potential(f"pin_{kind}", -0.5 * ((scale - mean) / sd) ** 2)
