"""The two stages, put together: draws of every unit's survivors in every season."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from models.stock.assumptions import Assumptions
from models.stock.cholesky import inverse_root
from models.stock.equations import (
    Scale,
    State,
    Term,
    growth_of,
    growth_weights,
    guess,
    state_of,
    terms_of,
)
from models.stock.noise import Noise, NoisePrior
from models.stock.proposals import Proposal, metropolis, most_probable
from models.stock.records import Flags, Reals, Records
from models.stock.scale import Growth, borrowed, unit_doubt
from models.stock.solving import Joint, System, seen_part

# Work is done in batches of about this many numbers, which keeps it in the processor's cache.
_BATCH = 400_000
_PILOTS, _PILOT_CANDIDATES = 3, 300
_THINNING = 2
_CANDIDATES_FOR_COUNTS = 6


@dataclass(frozen=True)
class Samples:
    """Each starts with an axis of samples.

    before, after: (unit, season), the logs of the numbers before and after each hunt.
    growth: (unit), mean log growth over the seasons that the records show.
    next_hazard: (unit), next season's log hazard at the unit's geometric mean effort per km²,
        of the kind that it recorded last; NaN without effort.
    """

    before: Reals
    after: Reals
    growth: Reals
    next_hazard: Reals
    settled: Flags

    @classmethod
    def joined(cls, parts: list["Samples"], axis: int = 0) -> "Samples":
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(p, name) for p in parts], axis) for name in names))

    def taken(self, index: tuple[object, ...]) -> "Samples":
        return Samples(*(getattr(self, field.name)[index] for field in fields(self)))


class TwoStages:
    """The first stage holds mean growth at its most probable value, and learns the noise and the
    years' shared errors. The second draws growth, and solves each unit again."""

    def __init__(
        self, records: Records, assumptions: Assumptions, generator: np.random.Generator
    ) -> None:
        self.records, self.assumptions, self._generator = records, assumptions, generator
        self._prior = NoisePrior(records, assumptions)
        self._without_effort = records.of_units(records.effort_unknown)
        self._centre = np.full(len(records.units), assumptions.log_growth)
        self._after = guess(records, self._centre)
        self.mode = np.zeros(self._prior.size)
        for _ in range(2):
            self._settle(self.mode[None])
            self.mode = most_probable(self._log_likelihood, self.mode)
        self._settle(self.mode[None])
        self._proposal = Proposal.at_mode(self._log_likelihood, self.mode)
        for _ in range(_PILOTS):
            scores = self._proposal.draw(_PILOT_CANDIDATES, generator)
            weights = self._proposal.log_weights(scores, self._log_likelihood(scores))
            self._proposal = self._proposal.refitted(scores, weights)
        chosen = scores[metropolis(weights, 1, generator)[0]]
        noise = self._prior.at(chosen[:: len(chosen) // _CANDIDATES_FOR_COUNTS])
        self._doubt = self._doubts(noise)
        self._growth = None if assumptions.learn_growth else Growth.of(records, assumptions, noise)

    def draw(self, chains: int, steps: int, repeats: int) -> tuple[Samples, Noise]:
        """Chain after chain, `repeats` draws at each of the `steps` of the shared parameters."""
        generator = self._generator
        scores = self._proposal.draw(chains * steps * _THINNING, generator)
        weights = self._proposal.log_weights(scores, self._log_likelihood(scores))
        self._proposal = self._proposal.refitted(scores, weights)
        held = scores[metropolis(weights, chains, generator)[:, ::_THINNING].ravel()]

        noise = self._prior.at(held)
        if self._growth:
            region, units = self._growth.draw(repeats * len(held), generator)
            growth = np.where(self.records.thin, region[:, None], units)
        else:
            growth = np.tile(noise["log_growth"][:, None], (repeats, len(self._centre)))
        growth = growth.reshape(repeats, len(held), -1)
        parts = []
        for part in self._batches(len(held), repeats):
            system, joint = self._joint(held[part])
            own = {name: values[part] for name, values in noise.items()}
            shared = system.shared_errors(joint.draw_scores(repeats, generator))
            parts.append(self._solved(own, growth[:, part], joint.after, shared, generator))
        step, repeat = np.divmod(np.arange(len(held) * repeats), repeats)
        samples = Samples.joined(parts, axis=1).taken((repeat, step))
        return samples, {name: values[step] for name, values in noise.items()}

    def at_growth(self, growth: Reals) -> Samples:
        """The most probable numbers if the units' mean log growth is (case, unit)."""
        system, joint = self._joint(self.mode[None])
        noise, shared = self._prior.at(self.mode[None]), system.shared_errors(joint.mean[None])
        solved = self._solved(noise, growth[:, None], joint.after, shared, None)
        return solved.taken((slice(None), 0))

    def _settle(self, scores: Reals) -> None:
        """Move the point about which the first stage is linear."""
        noise = self._prior.at(scores)
        self._doubt = self._doubts(noise)
        if self.assumptions.learn_growth:
            self._move_centre(np.full(len(self._centre), noise["log_growth"][0]))
        elif self.records.counted.any():
            growth = Growth.of(self.records, self.assumptions, noise)
            self._move_centre(np.median(growth.draw(500, self._generator)[1], axis=0))
        self._after = self._system(noise).joint(self._after[None]).after[0]

    def _move_centre(self, centre: Reals) -> None:
        self._after = self._moved(self._after, self._centre, centre)
        self._centre = centre

    def _moved(self, after: Reals, growth: Reals, new_growth: Reals) -> Reals:
        return after + guess(self.records, new_growth) - guess(self.records, growth)

    def _doubts(self, noise: Noise) -> Reals:
        """Where it is 0, a unit's records have no say in its growth."""
        doubt = unit_doubt(self.records, self.assumptions, noise)
        if self.assumptions.learn_growth:
            return doubt * (len(doubt) > 1)
        return doubt * self.records.thin

    def _first_stage_growth(self, noise: Noise) -> Reals:
        learned = noise.get("log_growth")
        return self._centre if learned is None else np.tile(learned[:, None], len(self._centre))

    def _system(self, noise: Noise) -> System:
        scale = Scale.of(self._first_stage_growth(noise), self._doubt)
        terms = terms_of(self.records, noise, scale, self.assumptions.log_growth)
        return System(self.records, scale, terms)

    def _joint(self, scores: Reals) -> tuple[System, Joint]:
        system = self._system(self._prior.at(scores))
        if self.assumptions.learn_growth:
            return system, system.joint(self._moved(self._after, self._centre, system.scale.growth))
        return system, system.joint(np.tile(self._after, (len(scores), 1, 1)), most_steps=1)

    def _log_likelihood(self, scores: Reals) -> Reals:
        found = []
        for part in self._batches(len(scores)):
            joint = self._joint(scores[part])[1]
            found.append(joint.log_evidence - self._of_bags_alone(scores[part], joint.after))
        return np.concatenate(found)

    def _of_bags_alone(self, scores: Reals, after: Reals) -> Reals | float:
        """Bags with no effort are taken as given. Otherwise the mere fact that they never emptied
        a unit would pass for proof that numbers return to their mean."""
        if not (units := self._without_effort).units:
            return 0.0
        noise, own = self._prior.at(scores), self.records.effort_unknown
        scale = Scale.of(self._first_stage_growth(noise)[..., own], self._doubt[own])
        terms = terms_of(units, noise, scale, self.assumptions.log_growth)
        system = System(units, scale, [term for term in terms if term.rests_on == "bags"])
        if not self.assumptions.learn_growth:
            after = np.broadcast_to(self._after, after.shape)
        return system.joint(after[:, own], most_steps=1).log_evidence

    def _batches(self, count: int, repeats: int = 1) -> Iterator[slice]:
        each = 3 * repeats * self._after.size * len(self.records.seasons)
        size = max(_BATCH // each, 1)
        return (slice(start, start + size) for start in range(0, count, size))

    def _solved(
        self,
        noise: Noise,
        growth: Reals,
        after: Reals,
        shared: dict[str, Reals],
        generator: np.random.Generator | None,
    ) -> Samples:
        """Along (draw, candidate): first the units with enough records, then those that borrow."""
        start = self._moved(after, self._first_stage_growth(noise), growth)
        thin, parts, lender = self.records.thin, [], None
        for group in (each for each in (~thin, thin) if each.any()):
            records = self.records if group.all() else self.records.of_units(group)
            scale = Scale.of(growth[..., group], self._doubt[group])
            if lender:
                scale = borrowed(records, scale, *lender, noise)
            terms = terms_of(records, noise, scale, self.assumptions.log_growth)
            modes = System(records, scale, terms).modes(start[..., group, :], shared, generator)
            state = state_of(records, scale, modes.after)
            lender = records, state
            weights = growth_weights(records)
            mean_growth = (weights * growth_of(records, state)).sum(axis=-1)
            mean_growth = np.where(weights.any(axis=1), mean_growth, scale.growth)
            hazard = coming_hazard(records, terms, state, shared, generator)
            parts.append(Samples(state.before, state.after, mean_growth, hazard, modes.settled))
        order = np.argsort(np.argsort(thin, kind="stable"))
        return Samples.joined(parts, axis=2).taken((slice(None), slice(None), order))


def coming_hazard(
    records: Records,
    terms: list[Term],
    state: State,
    shared: dict[str, Reals],
    generator: np.random.Generator | None,
) -> Reals:
    hazard = np.full(state.after.shape[:-1], np.nan)
    for term in terms:
        own = np.array([term.name == f"effort:{kind}" for kind in records.last_effort_kind])
        if not own.any():
            continue
        errors = term.residuals(state)[0] - shared[term.name][..., None, :]
        ties = term.own[..., -1] * term.seen
        root = inverse_root(seen_part(term))
        weights = (ties[..., None, :] @ root.mT @ root)[..., 0, :]
        sd = np.sqrt(term.own[..., -1, -1] - (weights * ties).sum(axis=-1))
        error = sd * generator.normal(size=hazard.shape) if generator else 0
        expected = (weights * errors).sum(axis=-1) + shared[term.name][..., None, -1]
        hazard = np.where(own, expected + error, hazard)
    return hazard
