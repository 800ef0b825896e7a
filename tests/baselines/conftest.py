import numpy as np
import pytest

from rh_gym.energy.forecasts.simulated import SimulatedForecasts


@pytest.fixture
def dull_the_future(monkeypatch):
    """Scales the rises that one seed's forecasts bring after a slot."""
    follow = SimulatedForecasts.follow

    def patch(seed, after, factor):
        def duller(self, seeds, firsts):
            rises = follow(self, seeds, firsts)
            return lambda at: rises(at) * np.where((seeds == seed) & (at > after), factor, 1)

        monkeypatch.setattr(SimulatedForecasts, "follow", duller)

    return patch
