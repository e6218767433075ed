"""The outlook of one set of rates as plain values, ready to be written as JSON."""

import math
from collections.abc import Sequence
from typing import Any

from models.matrix.outlook import Outlook, why_unreachable, within_reach
from models.matrix.projection import projection_matrix
from models.matrix.rates import Array


def digest(found: Outlook, classes: Sequence[str]) -> dict[str, Any]:
    """What does not exist, or cannot be reached, is None."""

    def plain(values: Array) -> Any:
        if values.ndim == 2:
            return dict(zip("FM", map(plain, values), strict=False))
        if values.ndim == 1:
            return dict(zip(classes, map(plain, values), strict=True))
        return float(values) + 0.0 if math.isfinite(values) else None

    state, harvest = found.state, found.harvest
    mortalities = {
        "current": found.rates.females.hunting_mortality,
        "first_order": within_reach(harvest.first_order),
        "exact": harvest.exact,
    }
    limits = zip(classes, harvest.exact, harvest.if_all_shot, harvest.if_none_shot, strict=True)
    return {
        "growth_rate": plain(state.growth_rate),
        "growth_rate_without_hunting": plain(found.without_hunting),
        "generation_time": plain(found.generation_time),
        "target": found.target,
        "population": plain(found.population),
        **{f"{name}_harvest": plain(share) for name, share in mortalities.items()},
        **{f"{name}_bag": plain(found.bag(share)) for name, share in mortalities.items()},
        **{
            f"{name}_bag_without_young": plain(found.bag_without_young(share))
            for name, share in mortalities.items()
        },
        "growth_rate_if_all_shot": plain(harvest.if_all_shot),
        "growth_rate_if_none_shot": plain(harvest.if_none_shot),
        "unreachable": {
            name: why_unreachable(name, exact, *rates)
            for name, exact, *rates in limits
            if math.isinf(exact)
        },
        "stable_structure": plain(state.structure),
        "stable_bag": plain(state.just_shot),
        "reproductive_value": plain(state.reproductive_value),
        "vital_rates": {name: plain(each.value) for name, each in found.responses.items()},
        "sensitivity": {name: plain(each.sensitivity) for name, each in found.responses.items()},
        "elasticity": {name: plain(each.elasticity) for name, each in found.responses.items()},
        "matrix": projection_matrix(found.rates).tolist(),
        "notes": list(found.notes),
    }
