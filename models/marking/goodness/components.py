"""U-CARE's five tests of the model in which an animal's future depends on its present state alone.

A dead recovery is one more way of being seen again: it is placed at the occasion after its season,
in a state of its own for each class, from which there is no release.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.marking.goodness.tables import ChiSquare, independence, mixture

Counts = NDArray[np.float64]

MEANINGS = {
    "3G.SR": "newly marked animals are seen again less (or more) often than those marked before",
    "3G.Sm": "when an animal is next seen depends on its past",
    "WBWA": "the state in which an animal is next seen depends on the state before its present one",
    "M.ITEC": "being caught changes the chance of being seen on the next occasion",
    "M.LTEC": "being caught changes the chance of being seen in later seasons",
}


@dataclass(frozen=True)
class GoodnessOfFit:
    components: dict[str, ChiSquare]

    @property
    def overall(self) -> ChiSquare:
        return summed_tests(self.components.values())


def goodness_of_fit(
    live: NDArray[np.int64],
    dead: NDArray[np.int64] | None = None,
    animals: NDArray[np.int64] | None = None,
    as_u_care: bool = False,
) -> GoodnessOfFit:
    """live: (history, occasion), the state at each capture, from 1; 0 if not caught.
    dead: the same shape, the state of a recovery after that occasion, from 1.
    animals: how many have each history; one by default. As in MARK, a negative number says
        that they were not released at their last capture.
    as_u_care: treat sparse tables as U-CARE does, in order to compare with it.
    """
    again, never = _releases(live, dead, np.ones(len(live)) if animals is None else animals)
    parts: dict[str, list[ChiSquare]] = {name: [] for name in MEANINGS}
    m_array = again.sum(axis=2)
    for occasion in range(1, len(again) - 1):
        for seen, lost in zip(again[occasion], never[occasion], strict=True):
            for name, table in _past_against_future(seen[:, occasion + 1 :], lost):
                parts[name].append(independence(table, as_u_care))
        for name, (missed, caught) in _missed_against_caught(m_array, occasion):
            parts[name].append(mixture(missed, caught, as_u_care))
    return GoodnessOfFit({name: summed_tests(tests) for name, tests in parts.items()})


def _releases(
    live: NDArray[np.int64], dead: NDArray[np.int64] | None, animals: NDArray[np.number]
) -> tuple[Counts, Counts]:
    """Releases seen again, by (occasion, state, previous state or 0, next occasion, next state),
    and those never seen again, by the first three."""
    states = int(live.max(initial=0))
    events = np.pad(live.astype(np.int64), [(0, 0), (0, 1)])
    if dead is not None:
        events[:, 1:] = np.where(dead > 0, states + dead, events[:, 1:])
    history, occasion = np.nonzero(events)
    state = events[history, occasion]
    continues = np.diff(history, append=-1) == 0
    previous = np.where(np.roll(continues, 1), np.roll(state, 1), 0)
    never = np.zeros((events.shape[1], states, states + 1))
    again = np.zeros((*never.shape, events.shape[1], int(events.max(initial=0))))
    cells = np.stack([occasion, state - 1, previous, np.roll(occasion, -1), np.roll(state, -1) - 1])
    last = ~continues & (state <= states)
    np.add.at(again, tuple(cells[:, continues]), np.abs(animals[history[continues]]))
    np.add.at(never, tuple(cells[:3, last]), np.maximum(animals[history[last]], 0))
    return again, never


def _past_against_future(seen: Counts, never: Counts) -> Iterator[tuple[str, Counts]]:
    """The tables of one occasion and state. seen: (previous state, next occasion, next state)."""
    whether = np.column_stack([seen.sum(axis=(1, 2)), never])
    yield "3G.SR", np.stack([whether[0], whether[1:].sum(axis=0)])
    yield "WBWA", seen[1:].sum(axis=1)
    yield "3G.Sm", np.stack([seen[0].ravel(), seen[1:].sum(axis=0).ravel()])
    yield "3G.Sm", whether[1:]
    for when in seen[1:].transpose(2, 0, 1):
        if when.any():
            yield "3G.Sm", when


def _missed_against_caught(m_array: Counts, occasion: int) -> Iterator[tuple[str, Counts]]:
    """Animals known to be alive but missed, by last state, and those caught, by their state."""
    # A state in which no animal is ever released and seen again can be no base.
    states = m_array.any(axis=(0, 2, 3))
    both = np.stack([m_array[:occasion].sum(axis=0), m_array[occasion]])[:, states, occasion + 1 :]
    later = both[:, :, 1:]
    if later.any():
        yield "M.ITEC", np.concatenate([both[:, :, 0], later.sum(axis=2)], axis=-1)
        if later[:, :, 1:].any():
            yield "M.LTEC", later.reshape(2, states.sum(), -1)


def summed_tests(tests: Iterable[ChiSquare]) -> ChiSquare:
    return ChiSquare(*map(sum, zip(ChiSquare(), *tests, strict=True)))
