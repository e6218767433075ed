"""How the growth rate answers to each vital rate of the females. The males' have no effect."""

from dataclasses import dataclass

import numpy as np

from models.matrix.projection import StableState, reaching_hunt
from models.matrix.rates import Array, VitalRates


@dataclass(frozen=True)
class Response:
    """A rate's value, dλ / d rate, and d log λ / d log rate: (...) or (..., class)."""

    value: Array
    sensitivity: Array
    elasticity: Array


def responses(rates: VitalRates, state: StableState) -> dict[str, Response]:
    """By vital rate.

    `staying_probability` is that of remaining in a class, with those who leave it shared among the
    larger classes as before. The largest class has none (NaN).
    """
    females = rates.females
    total = state.structure[..., 0, :].sum(axis=-1, keepdims=True)
    mothers, at_hunt = state.structure[..., 0, :] / total, state.at_hunt[..., 0, :] / total
    # The worth to the future of a female who meets the hunt in each class, and of a weaned one.
    at_hunt_worth = state.reproductive_value * (1 - females.hunting_mortality)
    _, young_reaching = reaching_hunt(females, rates.growth_timing)
    born_worth = (at_hunt_worth * young_reaching).sum(axis=-1, keepdims=True) * mothers / 2
    weaned_worth = born_worth * rates.postnatal_survival[..., None]

    # The young are one more row of those who grow, starting in the smallest class.
    origin = np.r_[np.arange(rates.classes), 0]
    starting = np.concatenate([mothers, (rates.young * mothers).sum(-1, keepdims=True)], axis=-1)
    growth = np.concatenate([females.growth, females.growth_of_young[..., None, :]], axis=-2)
    worth = starting[..., :, None] * at_hunt_worth[..., None, :]
    if rates.growth_timing == "before_mortality":
        to_survival = (worth * growth).sum(axis=-2)
        to_growth = worth * females.natural_survival[..., None, :]
    else:
        to_survival = (worth * growth).sum(axis=-1) @ np.eye(rates.classes)[origin]
        to_growth = worth * females.natural_survival[..., origin, None]
    staying, to_staying = _staying(growth, to_growth, origin)
    if females.newborn_growth is None:
        to_staying[..., 0] += to_staying[..., -1]

    born = rates.breeding_probability * rates.litter_size
    slopes = {
        "hunting_mortality": (females.hunting_mortality, -state.reproductive_value * at_hunt),
        "natural_survival": (females.natural_survival, to_survival),
        "breeding_probability": (rates.breeding_probability, weaned_worth * rates.litter_size),
        "litter_size": (rates.litter_size, weaned_worth * rates.breeding_probability),
        "staying_probability": (staying[..., :-1], to_staying[..., :-1]),
        "postnatal_survival": (rates.postnatal_survival, (born_worth * born).sum(axis=-1)),
    }
    if females.newborn_growth is not None:
        slopes["newborn_staying_probability"] = staying[..., -1], to_staying[..., -1]
    return {name: _response(*pair, state.growth_rate) for name, pair in slopes.items()}


def generation_time(by_rate: dict[str, Response]) -> Array:
    """The mean age of mothers: one over the elasticity of recruitment. NaN if there is none."""
    recruitment = by_rate["postnatal_survival"].elasticity
    return 1 / np.where(recruitment > 1e-12, recruitment, np.nan)


def _staying(growth: Array, to_growth: Array, origin: np.ndarray) -> tuple[Array, Array]:
    classes = growth.shape[-1]
    own = np.eye(classes)[origin]
    leaving = growth * (1 - own)
    share = leaving.sum(axis=-1, keepdims=True)
    # Where none leaves today, those who would leave go up one class.
    next_up = np.broadcast_to(np.eye(classes, k=1)[origin], leaving.shape).copy()
    destination = np.divide(leaving, share, out=next_up, where=share > 0)
    exists = np.where(origin < classes - 1, 1.0, np.nan)
    return (growth * own).sum(-1) * exists, (to_growth * (own - destination)).sum(-1) * exists


def _response(value: Array, sensitivity: Array, growth_rate: Array) -> Response:
    rate = growth_rate if value.ndim == growth_rate.ndim else growth_rate[..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        return Response(value, sensitivity, sensitivity * value / rate)
