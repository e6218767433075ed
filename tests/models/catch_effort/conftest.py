import numpy as np
import pytest

from tests.support.simulators.logbooks import simulate_region


@pytest.fixture(scope="session")
def region():
    """Simulate a region whose true densities are uniform between two limits."""

    def simulate(units, seasons, densities=(3, 28), seed=1, **design):
        generator = np.random.default_rng(seed)
        truth = generator.uniform(*densities, (units, seasons))
        return simulate_region(generator, truth, **{"days_a_month": 4, **design})

    return simulate
