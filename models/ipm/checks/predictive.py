"""Posterior predictive checks, one for each source of data."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import xarray as xr
from scipy import stats

from models.engine.kernel import Vector
from models.ipm.inputs import observations
from models.ipm.inputs.design import NONE, Design, Term, has_marks
from models.ipm.inputs.options import Rate
from models.ipm.inputs.sexes import by_sex
from models.ipm.posterior.draws import flat, thinned, yearly_rates
from models.ipm.posterior.rates import Rates


def predictive_checks(design: Design, draws: xr.Dataset, seed: int) -> pl.DataFrame:
    """`p_value` is how often data drawn from the model lie further from it than the real data.

    The discrepancy is Freeman-Tukey's, but for the harvest, surveys and indices, whose standardised
    errors of prediction are summed in squares, and for the effort.
    """
    generator = np.random.default_rng(seed)
    draws, data = thinned(draws), design.data
    rates = [yearly_rates(own, design.options.growth_first) for own in by_sex(draws).values()]

    def chi_square(surprise: Vector, count: int) -> tuple[Vector, Vector]:
        return surprise, stats.chi2(count).rvs(len(surprise), random_state=generator)

    counted = int(observations.bags(design).counted.sum())
    pairs = {"harvest": chi_square(flat(draws["harvest_surprise"]), counted)}
    for own, own_rates in zip(by_sex(data).values(), rates, strict=True):
        if has_marks(own):
            for source, pair in _marking(own, _as_marked(draws, own_rates), generator).items():
                earlier = pairs.get(source, (0, 0))
                pairs[source] = earlier[0] + pair[0], earlier[1] + pair[1]
    if (assessed := data["assessed"].values.astype(int)).any():
        chance = _every_march(draws, "breeding_probability")
        replicate = generator.binomial(assessed, chance)
        pairs["breeding"] = _discrepancies(
            data["reproductive"].values, replicate, assessed * chance
        )
    if data["litters"].values.any():
        expected = data["litters"].values * _every_march(draws, "litter_size")
        pairs["litters"] = _discrepancies(
            data["fetuses"].values, generator.poisson(expected), expected
        )
    if "collars" in data:
        pairs["collars"] = _collars(design, draws, rates, generator)
    if "checked" in data:
        checked, chance = np.rint(data["checked"].values), rates[0].reporting.mean(axis=2)
        reported = checked * (data["reported"] / data["checked"]).fillna(0).values
        replicate = generator.binomial(checked.astype(int), chance)
        observed, drawn = (np.stack([x, checked - x], axis=-1) for x in (reported, replicate))
        expected = checked[:, None] * np.stack([chance, 1 - chance], axis=-1)
        pairs["reporting"] = _discrepancies(observed, drawn, expected)
    seen = ~np.isnan(observations.counts(design).values)
    for kind, source in ("survey", "surveys"), ("index", "indices"):
        if design.factors and (chosen := data["series_kind"].values == kind).any():
            surprise = flat(draws["count_surprise"])[:, chosen].sum(axis=1)
            pairs[source] = chi_square(surprise, int(seen[chosen].sum()))
    if design.effort_term:
        pairs["effort"] = _effort(design, draws, design.effort_term, generator)
    return pl.DataFrame(
        [
            (source, observed.mean(), replicate.mean(), (replicate >= observed).mean())
            for source, (observed, replicate) in pairs.items()
        ],
        schema=["source", "observed_discrepancy", "replicated_discrepancy", "p_value"],
        orient="row",
    )


def _as_marked(draws: xr.Dataset, rates: Rates) -> Rates:
    """To the records, a lost tag is a death."""
    if "tag_loss" in draws:
        lost = flat(draws["tag_loss"])[:, None, None]
        rates = replace(rates, natural=rates.natural + (1 - rates.natural) * lost)
    if "relative_reporting" in draws:
        relative = flat(draws["relative_reporting"])[..., None]
        rates = replace(rates, reporting=rates.reporting / relative)
    return rates


def _every_march(draws: xr.Dataset, name: str) -> Any:
    return np.concatenate([flat(draws[name]), flat(draws[f"next_{name}"])[:, None]], axis=1)


def _collars(
    design: Design, draws: xr.Dataset, rates: list[Rates], generator: np.random.Generator
) -> tuple[Vector, Vector]:
    groups, classes = observations.collars(design), len(design.classes)
    march = np.concatenate([flat(own["march_abundance"]) for own in by_sex(draws).values()], axis=2)
    fates = []
    for own in rates:
        shot, alive = (own.october * own.hunting[:, :, None]).sum(-1), own.october.sum(-1)
        fates.append(np.stack([shot, np.maximum(1 - alive, 0), alive - shot], axis=-1))
    chances = np.zeros((len(march), *groups.fates.shape))
    for group, state in np.argwhere(groups.rows != NONE):
        season, row = groups.season[group, 0], groups.rows[group, state]
        weight = march[:, max(season, design.first), state, None] + 0.5
        chances[:, group] += weight * fates[state // classes][:, season, row]
    chances /= chances.sum(axis=-1, keepdims=True)
    followed = groups.fates.sum(axis=1)
    replicate = generator.multinomial(followed.astype(int), chances)
    return _discrepancies(groups.fates, replicate, followed[:, None] * chances)


def _effort(
    design: Design, draws: xr.Dataset, term: Term, generator: np.random.Generator
) -> tuple[Vector, Vector]:
    """The slope of the log hazard on the log effort, as a squared distance from the prior's."""
    known = design.data["effort_known"].values
    effort = term.values[:-1][known] - term.values[:-1][known].mean()
    row = design.series[design.row(Rate.hunting_mortality, "F"), 0, : len(design.classes)]
    sex = "F" if (row != NONE).any() else "M"
    hazards = -np.log1p(-flat(by_sex(draws)[sex]["hunting_mortality"]).clip(1e-9, 1 - 1e-6))
    varying = np.log(hazards[..., np.log(hazards).std(axis=1).mean(axis=0).argmax()])
    observed = varying[:, known] @ effort / (effort @ effort)
    prior, count = design.parameters[term.parameter].prior, len(observed)
    centre = prior.numbers[0] if prior.is_fixed else prior.distribution().median()
    sd = flat(draws["parameter_value"])[:, design.series_sd[term.series]]
    replicate = centre if prior.is_fixed else prior.distribution().rvs(count, generator)
    replicate = replicate + sd * generator.normal(size=count) / np.sqrt(effort @ effort)
    return (observed - centre) ** 2, (replicate - centre) ** 2


def _marking(
    data: xr.Dataset, rates: Rates, generator: np.random.Generator
) -> dict[str, tuple[Vector, Vector]]:
    count, seasons, classes = rates.hunting.shape
    cohorts = seasons * classes
    october, afterwards = rates.october[:, :, :classes], np.eye(classes)
    if "by_age" in data:  # A capture shows the age of the coming hunt.
        october, afterwards = (1 - rates.natural)[..., None] * afterwards, rates.growth[0, 0]
    reporting = rates.reporting * data["tags_read"].values[:, None]
    alive = np.zeros((count, cohorts, classes))
    chances = np.zeros((count, cohorts, 2, seasons, classes))
    for t in range(seasons):
        chances[:, :, 0, t] = alive * rates.recapture[:, t, None]
        alive -= chances[:, :, 0, t]
        alive[:, t * classes : (t + 1) * classes] = np.eye(classes)
        alive = alive @ october[:, t]
        chances[:, :, 1, t] = alive * (rates.hunting * reporting)[:, t, None]
        alive = (alive * (1 - rates.hunting[:, t, None])) @ afterwards

    observed = np.stack([data["recaptured"], data["recovered"]], axis=2).reshape(chances.shape[1:])
    unweighed = data["recovered_unweighed"].values.reshape(cohorts, seasons)
    released = observed.sum(axis=(1, 2, 3)) + unweighed.sum(axis=1) + data["never"].values.ravel()
    cells = chances.reshape(count, cohorts, -1)
    cells = np.concatenate([cells, np.maximum(1 - cells.sum(2, keepdims=True), 0)], axis=2)
    replicate = generator.multinomial(released, cells / cells.sum(2, keepdims=True))
    replicate = replicate[..., :-1].reshape(chances.shape)
    expected = released[:, None, None, None] * chances
    # Recoveries are compared by season alone, since some were not weighed.
    recoveries = observed[:, 1].sum(axis=2) + unweighed
    return {
        "recaptures": _discrepancies(observed[:, 0], replicate[:, :, 0], expected[:, :, 0]),
        "recoveries": _discrepancies(
            recoveries, replicate[:, :, 1].sum(axis=3), expected[:, :, 1].sum(axis=3)
        ),
    }


def _discrepancies(observed: Any, replicate: Any, expected: Any) -> tuple[Vector, Vector]:
    def distance(counts: Any) -> Vector:
        return ((np.sqrt(counts) - np.sqrt(expected)) ** 2).reshape(len(expected), -1).sum(axis=1)

    return distance(observed), distance(replicate)
