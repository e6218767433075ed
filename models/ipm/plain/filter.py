"""The likelihood of the bag, by the Kalman filter of `kernel/filter.py`, in plain PyTensor."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from models.engine.backend import pm, pt, pytensor
from models.ipm.inputs import observations
from models.ipm.inputs.design import Design
from models.ipm.kernel.filter import COUNT_VARIANCE
from models.ipm.plain.rates import YearlyRates, label_of


class _Count(NamedTuple):
    """One season's survey or index, in animals. entries: those of the outcome that it adds up.
    variance: the parts that are constant, in proportion to the mean, and to its square."""

    entries: Any
    seen: Any
    value: Any
    variance: Any


def bag_likelihood(
    design: Design, rates: YearlyRates, daughters: Any, reporting: Any, fates: Sequence[Any]
) -> Any:
    """With that of the surveys and indices. Returns the filtered numbers (March, state).

    A state is a sex and a class. fates: each sex's chances to `survive` and to be `shot`.
    """
    bags, seasons = observations.bags(design), slice(design.first, -1)
    reported = 1 if design.options.annual else reporting[:, None]
    entries, counts = _counts(design, rates)
    outcomes = [
        _both_sexes([own.shot * reported for own in fates]),
        _both_sexes([own.survive for own in fates]),
    ]
    if len(entries):  # A count before the hunt also includes the kills that go unreported.
        outcomes.append(_both_sexes([own.shot * (1 - reported) for own in fates]))
    of_males = [0 * daughters] * (len(fates) - 1)
    by_season = [
        pt.concatenate([daughters, *of_males], axis=1)[seasons],
        pt.concatenate(outcomes, axis=2)[seasons],
        pt.as_tensor(bags.harvest),
        _bag_noise(design, rates, bags),
        pt.as_tensor(bags.counted.astype(float)),
        *([] if rates.march_totals is None else [rates.march_totals]),
    ]

    def one_season(*arguments: Any) -> tuple[Any, Any, Any]:
        of_counts, others = arguments[: len(counts)], arguments[len(counts) :]
        own = [_Count(row, *of_counts[3 * at : 3 * at + 3]) for at, row in enumerate(entries)]
        if rates.march_totals is None:
            return filter_step(*others, counts=own)  # type: ignore[misc]
        return filter_step_with_total(*others, counts=own, females=len(design.classes))

    initial = pt.stack([each for sex in design.sexes for each in _initial(design, rates, sex)])
    no_doubt = pt.zeros((len(design.initial), len(design.initial)))
    means, _, log_densities = pytensor.scan(
        one_season,
        sequences=counts + by_season,
        outputs_info=[initial, no_doubt, None],
        return_updates=False,
    )
    pm.Potential("harvest", log_densities.sum())
    return pt.concatenate([initial[None], means])


def _initial(design: Design, rates: YearlyRates, sex: str) -> list[Any]:
    """The first March's numbers. The last two ages may be given as a sum and a share."""
    of_sex, values = label_of(sex), rates.values
    numbers = [values.get(("initial_abundance", *of_sex, each)) for each in design.classes]
    if ("initial_oldest", *of_sex) in values:
        both, share = values["initial_oldest", *of_sex], values["initial_share", *of_sex]
        numbers[-2:] = both * share, both * (1 - share)
    return numbers


def _bag_noise(design: Design, rates: YearlyRates, bags: Any) -> Any:
    """(season, state, state): the covariance of the recorded bag about the reported kills."""
    identity = np.eye(len(design.initial))
    noise = pt.as_tensor(bags.noise + COUNT_VARIANCE * identity)
    if design.errors:
        classes = design.classes * len(design.sexes)
        errors = pt.stack([rates.values["observation_error", each] for each in classes])
        noise += ((errors * bags.usual) ** 2)[:, :, None] * identity
    return noise


def _counts(design: Design, rates: YearlyRates) -> tuple[Any, list[Any]]:
    """The entries of each survey and index, and the other fields of `_Count`, by season."""
    counts, by_season = observations.counts(design), []
    for at, (values, variances) in enumerate(zip(counts.values, counts.variances, strict=True)):
        name, seen = design.data["series"].values[at], ~np.isnan(values)
        factor = rates.values.get(("index_factor", name), 1.0)
        error = rates.values.get(("index_error", name), 0.0)
        constant, linear, square = np.nan_to_num(variances).T
        parts = [constant + COUNT_VARIANCE, linear / factor, square + error**2]
        by_season += [seen.astype(float), np.nan_to_num(values) / factor, pt.stack(parts, 1)]
        pm.Potential(f"in animals.{at}", -seen.sum() * pt.log(pt.as_tensor(factor)))
    kills = counts.states * counts.with_kills
    return np.hstack([kills, counts.states, kills]), [pt.as_tensor(each) for each in by_season]


def _both_sexes(fates: list[Any]) -> Any:
    """(season, state, state), with a last row for a daughter's fate and a son's."""
    if len(fates) == 1:
        return fates[0]
    females, males = fates
    rows = [
        [females[:, :-1], 0 * males[:, :-1]],
        [0 * females[:, :-1], males[:, :-1]],
        [females[:, -1:], males[:, -1:]],
    ]
    return pt.concatenate([pt.concatenate(row, axis=2) for row in rows], axis=1)


def softly_positive(mean: Any) -> Any:
    return (mean + pt.sqrt(mean**2 + 1)) / 2


def filter_step(
    fecundity: Any,
    fates: Any,
    harvest: Any,
    noise: Any,
    counted: Any,
    mean: Any,
    cov: Any,
    counts: Sequence[_Count],
) -> tuple[Any, Any, Any]:
    """From one March's filtered numbers to the next's, and the log density of what is seen between.

    The outcome is the reported kills, the next March's numbers and, for counts, the other kills.
    """
    states = mean.shape[0]
    own, young = fates[:-1], fates[-1]
    offspring = own + pt.outer(fecundity, young)
    positive = softly_positive(mean)
    expected = mean @ offspring
    joint = offspring.T @ cov @ offspring + pt.diag(positive @ offspring) - (own.T * positive) @ own

    total = 0.0
    for count in counts:
        size = softly_positive(expected @ count.entries)
        doubt = count.variance[0] + count.variance[1] * size + count.variance[2] * size**2
        expected, joint, term = _condition(
            expected, joint, count.entries, count.value, doubt, count.seen
        )
        total += term

    # A bag that was not counted has no error, and a density of one.
    seen = counted * pt.ones_like(harvest)
    bag, march = slice(states), slice(states, 2 * states)
    error, cross = seen * (harvest - expected[bag]), seen * joint[march, bag]
    variance = pt.outer(seen, seen) * (joint[bag, bag] + noise) + pt.diag(1 - seen) / (2 * np.pi)
    precision = pt.linalg.inv(variance)
    gain = cross @ precision
    total -= (pt.log(pt.linalg.det(2 * np.pi * variance)) + error @ precision @ error) / 2
    return (
        pt.specify_shape(expected[march] + gain @ error, mean.type.shape),
        pt.specify_shape(joint[march, march] - gain @ cross.T, cov.type.shape),
        total,
    )


def filter_step_with_total(
    *arguments: Any, counts: Sequence[_Count], females: int
) -> tuple[Any, Any, Any]:
    """The same, then conditioned on the next March's females, on which that season's rates depend.

    females: how many of the states are theirs.
    """
    fecundity, fates, harvest, noise, counted, total, mean, cov = arguments
    mean, cov, term = filter_step(fecundity, fates, harvest, noise, counted, mean, cov, counts)
    entries = pt.set_subtensor(pt.zeros_like(mean)[:females], 1)
    mean, cov, further = _condition(mean, cov, entries, total, 0, 1)
    return mean, cov, term + further


def _condition(
    mean: Any, cov: Any, entries: Any, value: Any, noise: Any, seen: Any
) -> tuple[Any, Any, Any]:
    """On a sum of some entries, if it was seen; with its log density."""
    column, error = cov @ entries, value - mean @ entries
    variance = column @ entries + noise
    term = -(pt.log(2 * np.pi * variance) + error**2 / variance) / 2
    gain = seen * column / variance
    return mean + gain * error, cov - pt.outer(gain, column), seen * term
