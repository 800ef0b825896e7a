import numpy as np
import pytest

import rh_gym


@pytest.fixture(scope="session")
def looped():
    """The returns of a plain loop over the first seeds."""

    def run(env, policy, episodes=3):
        returns = np.zeros(episodes)
        for seed in range(episodes):
            (observation, info), ended = env.reset(seed=seed), False
            while not ended:
                observation, reward, ended, _, info = env.step(policy(observation, info))
                returns[seed] += reward
        return pytest.approx(returns)

    return run


@pytest.fixture(scope="session")
def scored():
    """The returns that ``evaluate`` gives for them."""

    def run(env, policy, episodes=3, **options):
        return rh_gym.evaluate({"it": policy}, env, episodes=episodes, **options)["it"].returns

    return run
