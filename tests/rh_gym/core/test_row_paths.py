import tracemalloc

import numpy as np
import pandas as pd
import pytest

import baselines
import rh_gym
from rh_gym.core.paths import longest_path
from rh_gym.core.row_paths import row_path


@pytest.mark.parametrize("whole_numbers", [False, True], ids=["no ties", "ties"])
def test_it_is_the_longest_path_of_the_gains(whole_numbers):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        slots, count = rng.integers(2, 40), rng.integers(0, 50)
        known = np.sort(rng.integers(1, slots, count))
        expires = np.minimum(known + rng.choice([1, 2, 3, 9, 17, 99], count), slots)
        value = rng.integers(-2, 5, count) * 1.0 if whole_numbers else rng.normal(1, 2, count)
        mandatory = np.unique(rng.integers(1, slots, seed % 3))
        k, cost = len(mandatory) + rng.integers(0, 8), seed % 4 == 0
        last, now = np.indices((slots, slots))[..., None]
        gains = ((last < known) & (known <= now) & (now < expires)) @ value

        truth = longest_path(gains - cost, k, mandatory.tolist())
        found = row_path((known, expires, value), slots, k, mandatory, cost)
        assert found.starts == truth.starts and found.gains == pytest.approx(truth.gains)


@pytest.mark.parametrize("life", ["20D", "36500D"])
def test_rows_that_live_long_need_no_table_of_slots_by_slots(life, make):
    known = pd.date_range("2024-01-01", "2024-03-04", freq="30min", tz="UTC", inclusive="left")
    lives = pd.to_timedelta(np.where(np.arange(len(known)) % 250, "1h", life))
    log = pd.DataFrame({"known": known, "expires": known + lives, "value": 1.0})
    env = make(news=log, days=30, iterations_per_day=2, start="2024-02-02", render_mode="ansi")

    def play():
        env.reset(seed=0)
        env.render()
        return rh_gym.evaluate(
            [baselines.make("hr", env), baselines.make("optpath", env)], env, episodes=1
        )

    play()  # which compiles
    tracemalloc.start()
    results = play()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 8 * 2880**2 / 4
    episode = env.unwrapped.problem.episode(0)
    dense = rh_gym.core.paths.banded_path(episode.band(), 60, episode.mandatory)
    assert episode.hindsight_path() == dense
    assert results["optpath"].returns.tolist() == [dense.value]
