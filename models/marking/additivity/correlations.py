"""How the two mortalities move together over all possible seasons, for each draw of the process."""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from models.engine.kernel import Matrix, Vector

_NODES, _WEIGHTS = hermegauss(11)
_SHARED, _OWN = (grid.ravel() for grid in np.meshgrid(_NODES, _NODES))
_WEIGHT = np.outer(_WEIGHTS, _WEIGHTS).ravel() / _WEIGHTS.sum() ** 2


def mortalities(process: Matrix, shared: Matrix, own: Matrix) -> tuple[Matrix, Matrix]:
    """Hunting and natural mortality (draw, season), from the seasons' standard normal effects.

    process: (draw, 5), the two means, the two SDs and the correlation, on the logit scale.
    """
    hunting_mean, natural_mean, hunting_sd, natural_sd, correlation = process.T[:, :, None]
    natural_effect = correlation * shared + np.sqrt(1 - correlation**2) * own
    hunting = np.exp(hunting_mean + hunting_sd * shared)
    natural = np.exp(natural_mean + natural_sd * natural_effect)
    return hunting / (1 + hunting + natural), natural / (1 + hunting + natural)


def process_summaries(process: Matrix) -> dict[str, Vector]:
    """By quadrature, so that they belong to the process and not to the seasons that happened."""
    hunting, natural = mortalities(process, _SHARED[None], _OWN[None])
    survival = np.maximum(1 - hunting - natural, 1e-15)
    hazard = np.log1p((hunting + natural) / survival) / (hunting + natural)
    return {
        "mean_hunting_mortality": hunting @ _WEIGHT,
        "mean_natural_mortality": natural @ _WEIGHT,
        "hunting_mortality_sd": _sd(hunting),
        "natural_mortality_sd": _sd(natural),
        "process_correlation": _correlation(hunting, natural),
        "hazard_correlation": _correlation(hunting * hazard, natural * hazard),
        "correlation_hunting_first": _correlation(hunting, natural / (natural + survival)),
        "correlation_natural_first": _correlation(hunting / (hunting + survival), natural),
    }


def intrinsic_bias(
    hunting_mean: Vector,
    hunting_sd: Vector,
    survival_mean: Vector | float,
    survival_sd: Vector | float,
) -> Vector:
    """The correlation of h with (1 - φ₀)(1 - h) when h and survival without hunting, φ₀, are
    independent: what additive mortality shows merely because no animal dies twice."""
    through_hunting = (1 - survival_mean) * hunting_sd
    through_survival = survival_sd**2 * ((1 - hunting_mean) ** 2 + hunting_sd**2)
    return -through_hunting / np.sqrt(through_hunting**2 + through_survival)


def _centred(values: Matrix) -> Matrix:
    return values - (values @ _WEIGHT)[:, None]


def _sd(values: Matrix) -> Vector:
    return np.sqrt(np.square(_centred(values)) @ _WEIGHT)


def _correlation(first: Matrix, second: Matrix) -> Vector:
    return (_centred(first) * _centred(second)) @ _WEIGHT / (_sd(first) * _sd(second))
