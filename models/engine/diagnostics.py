"""Rank-normalised R-hat and bulk ESS (Vehtari et al. 2021), for many parameters at once.

ArviZ loops over parameters, which for a model of a thousand takes as long as the sampling. A test
holds these equal to ArviZ's.
"""

import numpy as np
import xarray as xr
from scipy import fft, special

from models.engine.kernel import Cube, Vector

_BLOCK = 128


def by_chain(samples: xr.Dataset, chains: int) -> xr.Dataset:
    """The dimension `sample`, which holds chain after chain, as `chain` and `draw`."""
    variables = {}
    for name, variable in samples.data_vars.items():
        variable = variable.transpose("sample", ...)
        values = variable.values.reshape(chains, -1, *variable.shape[1:])
        variables[name] = (("chain", "draw", *variable.dims[1:]), values, variable.attrs)
    return xr.Dataset(variables, samples.drop_dims("sample").coords, samples.attrs)


def worst(draws: xr.Dataset) -> tuple[float, float]:
    """The least bulk ESS and the greatest R-hat. Cells that are absent or fixed do not count."""
    shape = (draws.sizes["chain"], draws.sizes["draw"])
    cells = [
        variable.transpose(..., "chain", "draw").values.reshape(-1, *shape)
        for variable in draws.data_vars.values()
    ]
    values = np.concatenate(cells, dtype=float)
    values = values[~np.isnan(values).all(axis=(1, 2))]
    if not np.isfinite(values).all():
        return np.nan, np.nan
    values = values[np.ptp(values, axis=(1, 2)) > 1e-12 * np.abs(values[:, 0, 0])]
    if not len(values):
        return np.nan, np.nan
    blocks = [ess_and_r_hat(values[at : at + _BLOCK]) for at in range(0, len(values), _BLOCK)]
    ess, r_hat = np.concatenate(blocks, axis=1)
    return float(ess.min()), float(r_hat.max())


def ess_and_r_hat(values: Cube) -> tuple[Vector, Vector]:
    """values: (parameter, chain, draw)."""
    half = values.shape[2] // 2
    split = np.concatenate([values[:, :, :half], values[:, :, -half:]], axis=1)
    bulk = _normal_scores(split)
    tails = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    return _ess(bulk), np.fmax(_r_hat(bulk), _r_hat(tails))


def _normal_scores(values: Cube) -> Cube:
    flat = values.reshape(len(values), -1)
    count = flat.shape[1]
    # Tied ranks are whole or half numbers, so the scores can be looked up.
    scores = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    order = np.argsort(flat, axis=1)
    ordered, places = np.take_along_axis(flat, order, axis=1), np.arange(count)
    rises = np.ones((len(flat), count + 1), dtype=bool)
    rises[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(places * rises[:, :-1], axis=1)
    from_end = np.maximum.accumulate(places * rises[:, :0:-1], axis=1)[:, ::-1]
    found = np.empty(flat.shape)
    np.put_along_axis(found, order, scores[first + count - 1 - from_end], axis=1)
    return found.reshape(values.shape)


def _r_hat(values: Cube) -> Vector:
    length = values.shape[2]
    within = values.var(axis=2, ddof=1).mean(axis=1)
    between = values.mean(axis=2).var(axis=1, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt((length - 1) / length + between / within)


def _ess(values: Cube) -> Vector:
    _, chains, length = values.shape
    means = values.mean(axis=2, keepdims=True)
    size = fft.next_fast_len(2 * length, real=True)
    power = (np.abs(fft.rfft(values - means, size)) ** 2).mean(axis=1)
    covariance = fft.irfft(power, size)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1

    # Geyer's initial monotone sequence, plus the even lag at which it stops if that is positive.
    count = max((length - 1) // 2, 1)
    even = correlation[:, 0 : 2 * count : 2]
    pairs = even + correlation[:, 1 : 2 * count : 2]
    kept = np.logical_and.accumulate(pairs > 0, axis=1)
    kept[:, -1] = False
    stop = np.take_along_axis(even, kept.sum(axis=1, keepdims=True), axis=1)[:, 0]
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * kept).sum(axis=1) - 1 + np.maximum(stop, 0)
    total = chains * length
    return total / np.maximum(time, 1 / np.log10(total))
