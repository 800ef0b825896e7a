import gymnasium as gym
import numpy as np
import pytest

import baselines
import rh_gym
from rh_gym import GARAGE_ENV_ID, SITE_ENV_ID


@pytest.mark.parametrize(
    ("scenario", "seed", "saving_eur", "bill_eur", "observed"),
    [
        ("site-2023", 0, 5.092978576917215, 281.19833061860595, 515.68423),
        ("site-2024", 1, 8.261468154232862, 236.073253029129, 591.42070),
    ],
)
def test_pinned_episodes(scenario, seed, saving_eur, bill_eur, observed):
    """The bills are those of release 0.3's site task at these settings."""
    env = gym.make(GARAGE_ENV_ID, scenario=scenario)
    env.reset(seed=seed)
    steps = [env.step(int(slot % 96 in (68, 76, 84))) for slot in range(1, 288)]
    observations, rewards, ended, _, infos = zip(*steps, strict=True)
    assert ended.index(True) == 286
    assert all(each in env.observation_space for each in observations)
    assert sum(rewards) == pytest.approx(saving_eur)
    assert sum(info["cost"] for info in infos) == pytest.approx(bill_eur)
    assert (np.abs(observations) @ np.arange(1, 110)).mean() == pytest.approx(observed, rel=1e-5)


def test_an_expert_reads_the_gain_from_info_and_saves_what_it_does_on_the_site_task():
    settings = {"microgrid": "evs=60,connection_kw=60", "reward": "ems_saving"}
    garage, site = gym.make(GARAGE_ENV_ID), gym.make(SITE_ENV_ID, **settings)
    assert garage.unwrapped.problem.signature == site.unwrapped.problem.signature
    expected = rh_gym.evaluate({"ar": baselines.make("ar", site)}, site, episodes=1, seed=3)
    policy, (observation, info) = baselines.make("ar", garage), garage.reset(seed=3)
    saving_eur = 0.0
    for _ in range(287):
        observation, reward, _, _, info = garage.step(policy(observation, info))
        saving_eur += reward
    assert saving_eur == pytest.approx(expected["ar"].returns.item())
    assert saving_eur > 1
