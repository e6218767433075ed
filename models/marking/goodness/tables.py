"""Tests of one table of counts: independence, and rows that are mixtures of other rows."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from models.engine.kernel import Matrix, scalar_kernel

LEAST_EXPECTED = 2.0
_LEAST_EXPECTED_IN_2_BY_2 = 0.25
_NEGLIGIBLE_ANIMALS = 0.01


class ChiSquare(NamedTuple):
    """mean, variance: the statistic's, if the model is true. In large tables, df and twice df."""

    statistic: float = 0.0
    df: int = 0
    mean: float = 0.0
    variance: float = 0.0

    @property
    def p_value(self) -> float:
        """From the scaled χ² that has that mean and variance."""
        if not self.df:
            return np.nan
        scale = self.variance / (2 * self.mean)
        return float(special.chdtrc(self.mean / scale, self.statistic / scale))

    @property
    def c_hat(self) -> float:
        return self.statistic / self.df if self.df else np.nan


def independence(table: Matrix, as_u_care: bool = False) -> ChiSquare:
    """Pearson's test, after pooling.

    A 2 × 2 table that is still sparse is scaled by (n - 1) / n, which makes its mean exactly 1
    given its margins. U-CARE turns Fisher's p into a χ², whose mean is well under 1: summed over
    many sparse tables, that hides a lack of fit and understates ĉ.
    """
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return ChiSquare()
    while _expected(table).min() < LEAST_EXPECTED and max(table.shape) > 2:
        rows, columns = table.shape
        by_rows = columns == 2 or (rows > 2 and _rows_are_sparser(table))
        table = _join_smallest_rows(table) if by_rows else _join_smallest_rows(table.T).T
    expected = _expected(table)
    statistic = _pearson(table, expected)
    df, sparse = (table.shape[0] - 1) * (table.shape[1] - 1), expected.min() < LEAST_EXPECTED
    if as_u_care:
        if sparse:
            statistic = float(special.chdtri(1, stats.fisher_exact(table).pvalue))
        return _asymptotic(statistic, df)
    total = float(table.sum())
    if total < 4 or expected.min() < _LEAST_EXPECTED_IN_2_BY_2:
        return ChiSquare()
    mean, variance = df * total / (total - 1), _exact_variance(table)
    if variance < 1e-9:  # Every table with these margins has the same statistic.
        return ChiSquare()
    scale = 1 / mean if sparse else 1
    return ChiSquare(statistic * scale, df, mean * scale, variance * scale**2)


def mixture(mixed: Matrix, bases: Matrix, as_u_care: bool = False) -> ChiSquare:
    """Whether each row of `mixed` is drawn from a mixture of the rows of `bases`.

    Where animals cannot shrink, many cells must be empty. So the degrees of freedom are at most the
    mixtures' cells that the fit fills, less the weights that it uses. U-CARE counts every cell.
    """
    count = len(bases)
    table = np.vstack([bases, mixed[mixed.any(axis=1)]])
    table = table[:, table.any(axis=0)]
    if not bases.any(axis=1).all() or min(table.shape) <= count:
        return ChiSquare()
    while (expected := _expected(table)).min() < LEAST_EXPECTED:
        rows_left = len(table) > count + 1 and expected[count:].min() < LEAST_EXPECTED
        columns_left = table.shape[1] > count + 1
        mixture_is_smallest = table.sum(axis=1).argmin() >= count
        if rows_left and (not columns_left or (mixture_is_smallest and _rows_are_sparser(table))):
            table = np.vstack([table[:count], _join_smallest_rows(table[count:])])
        elif columns_left:
            table = _join_smallest_rows(table.T).T
        elif as_u_care:
            break
        else:
            return ChiSquare()
    weights, shares = fit_mixture(np.ascontiguousarray(table, dtype=np.float64), count)
    animals = weights * table.sum(axis=1, keepdims=True)
    fitted = animals @ shares
    statistic = _pearson(table, fitted)
    df = (table.shape[0] - count) * (table.shape[1] - count)
    if not as_u_care:
        cells, used = ((part[count:] > _NEGLIGIBLE_ANIMALS).sum() for part in (fitted, animals))
        df = min(df, int(cells - used))
    return _asymptotic(statistic, df) if df > 0 else ChiSquare()


def _asymptotic(statistic: float, df: int) -> ChiSquare:
    return ChiSquare(statistic, df, df, 2 * df)


def _exact_variance(table: Matrix) -> float:
    """Of Pearson's statistic over all tables with these margins: the Haldane-Dawson formula."""
    total, free, uneven = table.sum(), [], []
    for margin in table.sum(axis=0), table.sum(axis=1):
        uneven.append((total * (1 / margin).sum() - len(margin) ** 2) / (total - 2))
        free.append((len(margin) - 1) * (total - len(margin)) / (total - 1) - uneven[-1])
    return float(2 * total / (total - 3) * np.prod(free) + total**2 / (total - 1) * np.prod(uneven))


def _expected(table: Matrix) -> Matrix:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def _pearson(table: Matrix, expected: Matrix) -> float:
    return float((np.square(table - expected) / np.maximum(expected, 1e-300)).sum())


def _rows_are_sparser(table: Matrix) -> bool:
    return bool(table.mean(axis=1).min() <= table.mean(axis=0).min())


def _join_smallest_rows(table: Matrix) -> Matrix:
    smallest, second = np.argsort(table.sum(axis=1), kind="stable")[:2]
    joined = table.copy()
    joined[smallest] += table[second]
    return np.delete(joined, second, axis=0)


@scalar_kernel
def fit_mixture(table: Matrix, bases: int) -> tuple[Matrix, Matrix]:
    """Each row's weights on the first `bases` rows, and those rows' shares, by EM."""
    rows, columns = table.shape
    weights, shares = np.zeros((rows, bases)), np.zeros((bases, columns))
    row_counts, base_counts = np.zeros((rows, bases)), np.zeros((bases, columns))
    for base in range(bases):
        row_counts[base, base] = 1.0
        for row in range(bases, rows):
            row_counts[row, base] = 1.0
        for column in range(columns):
            # EM cannot leave a zero, and a base's empty cell may be empty by chance.
            base_counts[base, column] = table[base, column] + 0.5
    for _ in range(20_000):
        if max(_normalise(row_counts, weights), _normalise(base_counts, shares)) < 1e-10:
            break
        for row in range(rows):
            for column in range(columns):
                if table[row, column] > 0:
                    chance = 0.0
                    for base in range(bases):
                        chance += weights[row, base] * shares[base, column]
                    for base in range(bases):
                        part = weights[row, base] * shares[base, column] / chance
                        row_counts[row, base] += table[row, column] * part
                        base_counts[base, column] += table[row, column] * part
    return weights, shares


@scalar_kernel
def _normalise(counts: Matrix, shares: Matrix) -> float:
    """Move each row of `counts` into `shares`, as proportions; the largest change is returned."""
    change = 0.0
    for row in range(counts.shape[0]):
        total = 0.0
        for column in range(counts.shape[1]):
            total += counts[row, column]
        for column in range(counts.shape[1]):
            share = counts[row, column] / total
            change = max(change, abs(share - shares[row, column]))
            # Subnormal numbers would slow the loop a hundredfold.
            shares[row, column], counts[row, column] = share if share > 1e-100 else 0.0, 0.0
    return change
