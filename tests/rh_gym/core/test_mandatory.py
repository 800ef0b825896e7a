from datetime import time

import gymnasium as gym
import numpy as np
import pytest

import baselines
import rh_gym
from rh_gym import InputError


@pytest.mark.parametrize(
    ("day", "mandatory", "slots"),
    [
        ("2025-06-01", ["13:00"], [52, 148]),
        ("2025-06-01", "9:15", [37, 133]),
        ("2025-06-01", [time(0), 7, "01:45"], [7, 96, 103]),
        ("2025-03-29", ["02:30", "13:00"], [10, 52, 104, 144]),  # no 02:30 on the second day
        ("2025-10-25", ["02:30", "13:00"], [10, 52, 106, 152]),  # and here two
        ("2025-10-25", ["23:30"], [94]),  # the second lies beyond the episode
    ],
)
def test_local_times_are_mandatory_on_each_day(make, play, site, day, mandatory, slots):
    env = make(scenario=site(day, 4), days=2, mandatory=mandatory, iterations_per_day=3)
    assert env.problem.mandatory(0).tolist() == slots
    seed = next(seed for seed in range(50) if env.problem.episode(seed).window == 0)
    assert play(env, lambda *_: 0, seed).starts == slots
    envs = gym.make_vec(rh_gym.ENV_ID, 6, problem=env.problem)
    envs.reset(seed=seed)
    assert [envs.step(np.ones(6, int)) for _ in range(191)][-1][4]["iterations_used"].min() == 6
    results = rh_gym.evaluate([baselines.make(n, env) for n in ("random", "pr")], episodes=6)
    assert (results["random"].iterations == 6).all()
    assert (results["pr"].returns <= results.optpath.returns + 1e-9).all()


def test_classical_goes_through_a_mandatory_time(make, play):
    env = make(days=1, iterations_per_day=4, mandatory=["13:00"])
    assert play(env, baselines.make("classical", env)).starts == [4, 28, 52, 76]


@pytest.mark.parametrize(
    ("mandatory", "message"),
    [
        (["13:10"], "quarter-hour"),
        (["25:00"], "quarter-hour"),
        ("noon", "must list"),
        (["08:00", "13:00"], "below the 2 mandatory times"),
        (["13:00", 5], "below the 4 mandatory slots"),
    ],
)
def test_bad_times_are_refused(make, mandatory, message):
    with pytest.raises(InputError, match=message):
        make(mandatory=mandatory, iterations_per_day=1)
