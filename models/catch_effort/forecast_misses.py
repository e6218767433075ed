"""What past forecasts' misses say about the next one.

The model gives a month the same catchability in every year and in every unit of a type. Real units
have late seasons of their own, and real years have mast and weather.
"""

from collections.abc import Sequence

import numpy as np

from models.catch_effort.inputs.logbooks import Reals

# A typical variance between years: it keeps the largest bags from taking all the weight.
_WEIGHT_FLOOR = 0.05


def learn_corrections(misses: Sequence[Reals]) -> list[tuple[float, float]]:
    """The mean and SD of each unit's next miss, beyond sampling noise.

    misses: for each unit, a row of past misses and a row of their sampling variances. A miss is
    taken as a lasting effect of the unit plus one of the year, with variances found by moments.
    """
    squares = square_weights = products = product_weights = 0.0
    for miss, noise in misses:
        weight = 1 / (noise + _WEIGHT_FLOOR)
        squares += weight**2 @ (miss**2 - noise)
        square_weights += weight @ weight
        products += (weight @ miss) ** 2 - weight**2 @ miss**2
        product_weights += weight.sum() ** 2 - weight @ weight
    whole = max(squares / square_weights, 0) if square_weights else 0.0
    lasting = np.clip(products / product_weights, 0, whole) if product_weights > 1e-9 else 0.0
    yearly = whole - lasting

    corrections = []
    for miss, noise in misses:
        precision = 1 / (noise + yearly)
        doubt = lasting / (1 + lasting * precision.sum())
        corrections.append((float(doubt * precision @ miss), float(np.sqrt(yearly + doubt))))
    return corrections
