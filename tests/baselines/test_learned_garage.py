import gymnasium as gym
import numpy as np
import pytest

import baselines
import rh_gym
from baselines.agents import shipped_path
from baselines.learned import Trigger, cars
from rh_gym import GARAGE_ENV_ID, InputError

NAME = "learned-garage"


@pytest.fixture(scope="module")
def env():
    return gym.make(GARAGE_ENV_ID, scenario="site-2024")


def test_it_reads_the_columns_that_it_names(env):
    names = env.unwrapped.observation_names
    single = cars.TIME_OF_DAY, cars.DAY_OF_WEEK, cars.UNTIL_MANDATORY, cars.BATTERY, cars.PRICE
    named = " ".join(names[column] for column in single)
    assert named == "time_of_day day_of_week until_mandatory battery price"
    assert names[cars.UNPLANNED] == ("unplanned_cars", "unplanned_energy")
    assert names[cars.PRICE_CHANGES] == tuple(f"price_change_{h}h" for h in range(24))
    assert names[cars.LOADS] == tuple(f"load_{h}h" for h in range(24))
    assert names[cars.CARS][:3] == ("car0_wants", "car0_leaves", "car0_unplanned")
    assert len(names) == cars.CARS.stop


def test_it_plays_the_same_with_info_emptied_and_saves_far_more_than_even_spacing(env):
    policy = baselines.make(NAME, env)
    results = rh_gym.evaluate([policy, baselines.make("classical", env)], env, episodes=2)
    for seed in range(2):
        (observation, info), saving_eur = env.reset(seed=seed), 0.0
        for _ in range(287):
            action = policy(observation, {"action_mask": info["action_mask"]})
            observation, reward, _, _, info = env.step(action)
            saving_eur += reward
        assert saving_eur == pytest.approx(results[NAME].returns[seed])
    assert results[NAME].returns.sum() > 1.5 * abs(results["classical"].returns.sum())


def test_it_says_where_it_does_not_belong():
    with pytest.raises(InputError, match="task='garage'"):
        baselines.make(NAME, gym.make(rh_gym.SITE_ENV_ID))
    with pytest.warns(UserWarning, match="not fitted for this number of free starts"):
        baselines.make(NAME, gym.make(GARAGE_ENV_ID, budget=30))


def test_a_file_that_lacks_a_layer_is_refused(tmp_path):
    arrays = dict(np.load(shipped_path(NAME)))
    del arrays["car_weights_2"]
    np.savez(tmp_path / "cut.npz", **arrays)
    with pytest.raises(InputError, match="damaged"):
        Trigger.read(tmp_path / "cut.npz")
