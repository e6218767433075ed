"""Intervals and standard errors of the rates.

Ridges and boundaries are the rule here, so intervals come from the profile likelihood and not from
standard errors.
"""

import numpy as np
from scipy import optimize, special, stats

from models.marking.multistate.candidates import Maximum
from models.marking.multistate.rates import Array, jacobian

_HALF_CHI_SQUARE = stats.chi2.ppf(0.95, 1) / 2
_PROPOSALS = 5000
_ROUNDS = 6
_ENOUGH_DRAWS = 500
_FEWEST_DRAWS = 100


def profile_intervals(maximum: Maximum, c_hat: float) -> Array:
    """(end, quantity): each one's extremes over the rates that a 5% test would not reject."""
    candidate, best = maximum.candidate, maximum.point
    floor = maximum.log_likelihood - _HALF_CHI_SQUARE * c_hat
    # The search works in units of standard errors, and starts off any boundary, which is flat.
    centre = np.arcsin(np.abs(np.sin(best))).clip(0.02, np.pi / 2 - 0.02)
    scores = candidate.scores(centre)
    curvature, axes = np.linalg.eigh(scores @ scores.T / c_hat)
    scale = axes / np.sqrt(curvature + 25)
    latest: dict[bytes, tuple[float, Array]] = {}

    def slack(step: Array) -> tuple[float, Array]:
        if (key := step.tobytes()) not in latest:
            latest.clear()
            value, gradient = candidate.misfit(centre + scale @ step)
            latest[key] = (-value - floor) / c_hat, -gradient @ scale / c_hat
        return latest[key]

    def extreme(index: int, sign: float, direction: Array) -> float:
        length = np.linalg.norm(direction)

        def objective(step: Array) -> tuple[float, Array]:
            values, slopes = jacobian(candidate.values, centre + scale @ step)
            return -sign * values[index] / length, -sign * slopes[:, index] @ scale / length

        for stride in 1.5, 0.5, 0.1:
            end = optimize.minimize(
                objective,
                sign * stride * direction / length,
                jac=True,
                method="SLSQP",
                constraints={
                    "type": "ineq",
                    "fun": lambda step: slack(step)[0],
                    "jac": lambda step: slack(step)[1],
                },
                options={"maxiter": 300, "ftol": 1e-6},
            )
            if end.success:
                return float(candidate.values(centre + scale @ end.x)[index])
        return max(sign, 0.0)  # A search that fails must not pass for precision.

    estimates, directions = candidate.values(best), jacobian(candidate.values, centre)[1].T @ scale
    ends = np.array([estimates, estimates])
    for index, direction in enumerate(directions):
        if direction.any():
            ends[0, index] = min(extreme(index, -1, direction), estimates[index])
            ends[1, index] = max(extreme(index, 1, direction), estimates[index])
    return ends


def standard_errors(maximum: Maximum, c_hat: float) -> Array:
    """By quantity, from the expected information. They mean nothing on a ridge or a boundary."""
    candidate = maximum.candidate
    scores = candidate.scores(maximum.point)
    covariance = c_hat * np.linalg.pinv(scores @ scores.T, rcond=1e-10, hermitian=True)
    slopes = jacobian(candidate.values, maximum.point)[1]
    return np.sqrt(np.einsum("iq,ij,jq->q", slopes, covariance, slopes).clip(min=0))


def draw_rates(
    maximum: Maximum, c_hat: float, count: int, generator: np.random.Generator
) -> Array | None:
    """(draw, rate), in proportion to the likelihood, so that the matrix can carry its doubt.

    It is adaptive importance sampling on the logit scale; None if too few draws bear the weight.
    """
    candidate = maximum.candidate

    def log_density(logits: Array) -> tuple[float, Array]:
        free = special.expit(logits).clip(1e-12, 1 - 1e-12)
        value, gradient = candidate.likelihood(candidate.rates(free))
        slope = free * (1 - free)
        gradient = candidate.design @ gradient * slope / c_hat + 1 - 2 * free
        return value / c_hat + np.log(slope).sum(), gradient

    start = special.logit(candidate.free(maximum.point).clip(0.02, 0.98))
    centre = optimize.minimize(
        lambda logits: tuple(-part for part in log_density(logits)), start, jac=True
    ).x
    hessian = optimize.approx_fprime(centre, lambda logits: -log_density(logits)[1], 1e-6)
    curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    covariance = axes / curvature.clip(min=0.25) @ axes.T
    kept, worth = [], []
    for _ in range(_ROUNDS):
        proposal = stats.multivariate_t(centre, covariance, df=8, seed=generator)
        logits = proposal.rvs(_PROPOSALS)
        densities = np.nan_to_num([log_density(row)[0] for row in logits], nan=-np.inf)
        weights = special.softmax(densities - proposal.logpdf(logits))
        worth.append(1 / np.square(weights).sum())
        kept.append((logits, weights * worth[-1]))
        if sum(worth) >= _ENOUGH_DRAWS:
            break
        if worth[-1] > 1:
            trust = worth[-1] / (worth[-1] + 2 * len(centre))
            covariance += trust * (np.cov(logits.T, aweights=weights, ddof=0) - covariance)
            centre += trust * (weights @ logits - centre)
    if sum(worth) < _FEWEST_DRAWS:
        return None
    logits, weights = (np.concatenate(parts) for parts in zip(*kept, strict=True))
    return candidate.rates(
        special.expit(generator.choice(logits, count, p=weights / weights.sum()))
    )
