"""Everything that the matrix says of one set of rates, or of every draw of them."""

from dataclasses import dataclass, replace

import numpy as np

from models.matrix.harvest import Harvest, harvest_for
from models.matrix.projection import StableState, growth_rate, males_keep_pace, stable_state
from models.matrix.rates import Array, VitalRates
from models.matrix.sensitivity import Response, generation_time, responses


@dataclass(frozen=True)
class Outlook:
    """population: (...), the animals alive before the births, of the sexes that `rates` has."""

    rates: VitalRates
    target: float
    population: Array
    state: StableState
    without_hunting: Array
    generation_time: Array
    responses: dict[str, Response]
    harvest: Harvest
    notes: tuple[str, ...]

    def bag(self, mortality: Array) -> Array:
        """(..., class): the females shot in the first season at that mortality, young included."""
        return self._times(self.state.at_hunt[..., 0, :], mortality)

    def bag_without_young(self, mortality: Array) -> Array:
        """As the paper's Table 5 counts it: March's class, as if none were born and none grew."""
        survivors = self.state.structure[..., 0, :] * self.rates.females.natural_survival
        return self._times(survivors, mortality)

    def _times(self, share: Array, mortality: Array) -> Array:
        # A mortality that cannot be had stays infinite, even for an empty class.
        animals = self.population[..., None] * share * np.where(np.isinf(mortality), 0, mortality)
        return np.where(np.isinf(mortality), mortality, animals)


def outlook(rates: VitalRates, target: float, population: Array | float) -> Outlook:
    notes = []
    if not males_keep_pace(rates):
        rates = replace(rates, males=None)
        notes.append(
            "Males outlast the falling number of females, so the sex ratio never settles: the "
            "structure and the numbers of animals are of females alone."
        )
    state = stable_state(rates)
    by_rate = responses(rates, state)
    return Outlook(
        rates=rates,
        target=target,
        population=np.broadcast_to(np.asarray(population, float), state.growth_rate.shape),
        state=state,
        without_hunting=growth_rate(rates, np.zeros_like(rates.females.hunting_mortality)),
        generation_time=generation_time(by_rate),
        responses=by_rate,
        harvest=harvest_for(rates, target, by_rate["hunting_mortality"].sensitivity),
        notes=tuple(notes),
    )


def within_reach(mortality: Array) -> Array:
    """A first-order answer, with what no hunt can do made infinite, as in `Harvest.exact`."""
    return np.select([mortality > 1, mortality < 0], [np.inf, -np.inf], mortality)


def why_unreachable(size_class: str, exact: float, if_all_shot: float, if_none_shot: float) -> str:
    action, rate = ("shooting", if_all_shot) if exact > 0 else ("sparing", if_none_shot)
    return f"{action} every {size_class} female leaves the growth rate at {rate:.3f}"
