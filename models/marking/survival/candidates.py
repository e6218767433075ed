"""The candidates: survival, and the chance of being seen, each constant, by sex or by season."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from models.marking.multistate.candidates import Candidate, Maximum, maximise
from models.marking.multistate.rates import Array, jacobian
from models.marking.survival.likelihood import Likelihood, Rates, cell_chances
from models.marking.survival.records import UNSEXED, m_array

CONSTANT, BY_SEX, BY_SEASON = "constant", "by_sex", "by_season"
_ZERO, _ONE = -2, -1


class Label(NamedTuple):
    parameter: str
    sex: str | None = None
    season: int | None = None
    category: str | None = None


class Marks:
    """The m-array of some histories, with a group for each sex or one for all."""

    def __init__(self, histories: xr.Dataset, first_seasons: int, by_sex: bool) -> None:
        self.histories, self.first_seasons = histories, first_seasons
        sexes = histories["marked_as"].values
        names, self.group = np.unique(np.where(by_sex, sexes, UNSEXED), return_inverse=True)
        self.sexes: list[str] = names.tolist()
        self.seasons: list[int] = histories["season"].values.tolist()
        self.trapped, self.tags_read = histories["trapped"].values, histories["tags_read"].values
        self.live, self.dead = bool(self.trapped.any()), bool(self.tags_read.any())
        self.counts = m_array(histories, self.group, first_seasons)
        self.likelihood = Likelihood(self.counts, emigration=self.live and self.dead)

    @cached_property
    def at_risk(self) -> Array:
        """(group, season, age): whether an animal that was released can be of that age then."""
        reached = self.counts.released.transpose(0, 2, 1) > 0
        for season in range(1, len(self.seasons)):
            reached[:, season, 1:] |= reached[:, season - 1, :-1]
            reached[:, season, -1] |= reached[:, season - 1, -1]
        return reached


class Design:
    """Which free probability stands for each rate. A rate that no record can touch has none."""

    def __init__(self, marks: Marks, survival: str, detection: str) -> None:
        self.marks, self.survival, self.detection = marks, survival, detection
        self._places: dict[Label, int] = {}
        about = marks.at_risk.sum(axis=2) > 0
        can_be_seen = np.append(np.ones(len(marks.seasons) - 1, bool), marks.tags_read[-1])
        marked_before = np.pad(about[:, :-1], [(0, 0), (1, 0)])
        both = marks.live and marks.dead
        self.owners = Rates(
            self._own("survival", survival, marks.at_risk & can_be_seen[:, None]),
            self._own("recapture_probability", detection, marked_before & marks.trapped),
            self._own("recovered_if_dead", detection, about & marks.tags_read),
            np.array(self._place(Label("fidelity")) if both else _ONE),
        )
        self.labels = list(self._places)
        self._flat = np.concatenate([owner.ravel() for owner in self.owners]) % (self.size + 2)

    @property
    def size(self) -> int:
        return len(self._places)

    def _place(self, label: Label) -> int:
        return self._places.setdefault(label, len(self._places))

    def _own(self, parameter: str, varies: str, needed: Array) -> Array:
        marks, owner = self.marks, np.full(needed.shape, _ZERO)
        for group, season, *age in np.argwhere(needed):
            category = None
            if age and marks.first_seasons:
                category = "newly_marked" if age[0] < marks.first_seasons else "later"
            owner[group, season, *age] = self._place(
                Label(
                    parameter,
                    marks.sexes[group] if varies == BY_SEX else None,
                    marks.seasons[season] if varies == BY_SEASON else None,
                    category,
                )
            )
        return owner

    def spread(self, free: Array) -> Rates:
        ends = np.broadcast_to([0.0, 1.0], (*free.shape[:-1], 2))
        padded = np.concatenate([free, ends], axis=-1)
        return Rates(*(padded[..., owner] for owner in self.owners))

    def __call__(self, free: Array) -> tuple[float, Array]:
        """The log likelihood and its gradient."""
        value, slopes = self.marks.likelihood(self.spread(free))
        flat = np.concatenate([slope.ravel() for slope in slopes])
        return value, np.bincount(self._flat, flat, self.size + 2)[:-2]


@dataclass(frozen=True)
class SurvivalCandidate(Candidate):
    """Its rates are the free probabilities of its `Design`."""

    likelihood: Design

    @cached_property
    def design(self) -> Array:
        return np.eye(self.likelihood.size)

    @cached_property
    def _reported(self) -> tuple[list[int], list[int], list[int]]:
        """The rates that are reported, and the survivals and recovery behind recovery_probability.

        The unsexed are a mixture of the sexes. They have rates of their own, of no interest.
        """
        labels = self.likelihood.labels
        own = [at for at, label in enumerate(labels) if label.sex != UNSEXED]
        if self.name != CONSTANT or Label("recovered_if_dead") not in labels:
            return own, [], []
        survivals = [at for at in own if labels[at].parameter == "survival"]
        return own, survivals, [labels.index(Label("recovered_if_dead"))]

    @property
    def quantities(self) -> list[Label]:
        labels, (own, survivals, _) = self.likelihood.labels, self._reported
        derived = [labels[at]._replace(parameter="recovery_probability") for at in survivals]
        return [labels[at] for at in own] + derived

    def values(self, point: Array) -> Array:
        free, (own, survivals, recovery) = self.free(point), self._reported
        derived = (1 - free[..., survivals]) * free[..., recovery]
        return np.concatenate([free[..., own], derived], axis=-1)

    def scores(self, point: Array) -> Array:
        released = self.likelihood.marks.counts.released
        cohorts = released > 0

        def root_counts(points: Array) -> Array:
            caught, shot, never = cell_chances(self.likelihood.spread(self.free(points)))
            cells = np.concatenate([caught, shot, never[..., None]], axis=-1)[:, cohorts]
            return 2 * np.sqrt(cells * released[cohorts][:, None]).reshape(len(points), -1)

        return jacobian(root_counts, point)[1]

    def settle(self, point: Array) -> Array:
        return point


def fit_candidates(
    marks: Marks, forms: list[str], starts: int, generator: np.random.Generator
) -> list[Maximum]:
    """The constant one first. forms: the ways in which a rate may vary, CONSTANT first."""
    maxima: dict[tuple[str, str], Maximum] = {}
    for survival, detection in product(forms, repeat=2):
        design = Design(marks, survival, detection)
        # Starting from the models nested in it, a model cannot end below them.
        nested = dict.fromkeys([(CONSTANT, detection), (survival, CONSTANT)])
        known = [_carried_over(maxima[key], design) for key in nested if key in maxima]
        points = np.vstack([generator.uniform(0.1, 0.9, (starts, design.size)), *known])
        name = f"survival_{survival}_detection_{detection}" if maxima else CONSTANT
        candidate = SurvivalCandidate(name, marks.histories, design, None)
        maxima[survival, detection] = maximise(candidate, points)
    return list(maxima.values())


def candidate_of(maximum: Maximum) -> SurvivalCandidate:
    assert isinstance(maximum.candidate, SurvivalCandidate)
    return maximum.candidate


def _carried_over(simpler: Maximum, design: Design) -> Array:
    candidate = candidate_of(simpler)
    rates = candidate.likelihood.spread(candidate.free(simpler.point))
    free = np.zeros(design.size + 2)
    for owner, values in zip(design.owners, rates, strict=True):
        free[owner] = values
    return free[:-2].clip(1e-3, 1 - 1e-3)
