from pathlib import Path

import gymnasium
import numpy as np
import pytest

from rh_gym.controllers.loading import load

CONTROLLERS = Path(__file__).with_name("controllers.py")


@pytest.fixture(scope="session")
def own():
    """The environment of one of ``controllers.py``."""
    return lambda name, **rules: gymnasium.make(
        "RollingHorizon-v0", controller=f"{CONTROLLERS}:{name}", **rules
    )


@pytest.fixture(scope="session")
def kind():
    """One of those classes."""
    return lambda name: load(f"{CONTROLLERS}:{name}")


@pytest.fixture
def calls(kind):
    """Gives the calls of ``replan`` since it was last asked."""
    counter = kind("Drift").calls

    def take():
        count, counter[0] = counter[0], 0
        return count

    return take


@pytest.fixture(scope="session")
def plain_cost(kind):
    """The cost of a schedule, by a loop that knows nothing of rh_gym."""

    def cost(name, seed, starts, start_cost=0.0):
        controller = kind(name)()
        controller.reset(np.random.default_rng(seed))
        total = 0.0
        for slot in range(controller.slots):
            if slot == 0 or slot in starts:
                controller.replan()
            total += controller.advance()
        return total + start_cost * len(starts)

    return cost
