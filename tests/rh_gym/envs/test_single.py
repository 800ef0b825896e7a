import copy
import pickle
import random
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rh_gym import InputError


def always(obs, info):
    return 1


def never(obs, info):
    return 0


def third(obs, info):
    return int(info["slot"] % 3 == 0 and info["contribution"] > 1)


@pytest.mark.parametrize("observation", ["minimal", "rich"])
@pytest.mark.parametrize("reward", ["information_gain", "ems_saving"])
def test_both_checkers_pass_without_warnings(make, observation, reward):
    from stable_baselines3.common.env_checker import check_env as check_sb3

    env = make(observation=observation, reward=reward, days=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env)
        check_sb3(env)


PINNED = [
    (0, "uniform", 48.7137022303, 561.91699372033),
    (1, "normal", 55.55837833647, 557.61827220353),
    (2, "shifted", 83.51233372475, 629.31254556226),
    (9223372036854775813, "uniform", 54.86965697505, 562.27294042827),
]


@pytest.mark.parametrize(("seed", "errors", "gain_kwh", "pv_kwh"), PINNED)
def test_a_seeds_episode_never_changes(make, play, seed, errors, gain_kwh, pv_kwh):
    env = make(errors=errors)
    assert play(env, third, seed).rewards.sum() == pytest.approx(gain_kwh, abs=1e-9)
    assert env.peek_future().realised_pv_kwh.sum() == pytest.approx(pv_kwh, abs=1e-9)


def test_a_seeds_window_and_successor_never_change(make, site):
    env = make(scenario=site())
    assert [env.reset(seed=seed)[1]["window"] for seed in range(8)] == [1, 3, 3, 4, 1, 1, 0, 1]
    assert env.reset()[1]["seed"] == 17004509439124702439 - 2**64


def test_the_weather_depends_on_the_seed_alone(make, play):
    reference = make().problem.episode(9).rises
    for settings in ({"iterations_per_day": 2}, {"observation": "rich"}, {"mandatory": ()}):
        env = make(**settings)
        play(env, always, seed=1)
        play(env, third, seed=9)
        assert np.array_equal(env.peek_future().rises, reference)
    assert not np.array_equal(make().problem.episode(10).rises, reference)


def test_the_reward_is_the_gain_of_equation_20(make, play):
    env = make()
    played = play(env, third, seed=5)
    lower, last = env.peek_future().lower_kwh, 0
    assert len(played.rewards) == 287
    for slot, (reward, info) in enumerate(zip(played.rewards, played.infos, strict=False), 1):
        gain = (lower(slot) - lower(last))[slot:].sum()
        assert info["slot"] == slot
        assert info["contribution"] == pytest.approx(gain, abs=1e-12)
        assert reward == (info["contribution"] if slot in played.starts else 0)
        last = slot if slot in played.starts else last


def test_observations_hold_what_they_say(make):
    env = make(observation="rich")
    env.reset(seed=2)
    for slot in range(1, 139):
        observation, *_, info = env.step(int(slot == 136))
    lower, scale = env.peek_future().lower_kwh, env.problem.forecasts.scale_kwh
    risen, average = lower(139) - lower(136), env.problem.average_rises(0)
    expected = [
        *(139 / 288, 2 / 36, info["contribution"] / scale),
        *(43 / 96, 3 / 16, 5 / 96),
        sum(average[139 - age, age:].sum() for age in range(3)) / scale,
        average[140:].sum() / average.sum(),
        *(risen[140:].sum() / scale, risen[141:].sum() / scale),
    ]
    assert observation == pytest.approx(expected, rel=1e-6)


@given(
    st.integers(1, 96),
    st.none() | st.sets(st.integers(1, 95), max_size=4),
    st.floats(0, 1),
    st.integers(0, 999),
)
def test_no_actions_break_the_budget_or_miss_a_mandatory_slot(
    make, play, per_day, mandatory, eagerness, seed
):
    required = {48} if mandatory is None else mandatory
    per_day = max(per_day, len(required))
    env = make(days=1, iterations_per_day=per_day, mandatory=mandatory, observation="rich")
    wishes = np.random.default_rng(seed).random(97) < eagerness
    played = play(env, lambda obs, info: wishes[info["slot"]], seed)
    assert len(played.starts) <= per_day
    assert required <= set(played.starts)
    assert all(observation in env.observation_space for observation in played.observations)
    assert played.rewards.sum() <= env.peek_future().hindsight_path().value + 1e-9
    for info in played.infos[:-1]:
        slot, used = info["slot"], info["iterations_used"]
        may_start = slot in required or used + sum(m > slot for m in required) < per_day
        assert info["action_mask"].tolist() == [slot not in required, may_start]
        assert (slot in played.starts) == (slot in required or (wishes[slot] and may_start))


def test_the_greatest_errors_stay_inside_the_box(make, play, site):
    env = make(scenario=site(pv_kwh=3.0), errors=stats.randint(1, 2), observation="rich")
    assert play(env, never).observations[:, 2].max() == pytest.approx(1)


def test_a_day_without_sun_gives_zero_and_no_nan(make, play, site):
    played = play(make(scenario=site(pv_kwh=0.0), observation="rich"), always)
    assert not played.rewards.any()
    assert np.isfinite(played.observations).all()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original(make, clone):
    env = make(observation="rich", render_mode="rgb_array")
    env.reset(seed=3)
    for slot in range(50):
        env.step(slot % 2)
    env.render()

    def rest(env):
        return [env.step(slot % 2)[0].tolist() for slot in range(237)], env.reset()[1]["seed"]

    twin = clone(env)
    assert rest(env) == rest(twin)


def test_global_random_state_is_left_alone(make, play):
    before = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    play(make(errors=stats.beta(2, 2, -1, 2)), always, seed=None)
    assert (random.getstate(), pickle.dumps(np.random.get_state())) == before  # noqa: NPY002


def test_making_the_environment_loads_no_heavy_library():
    code = (
        "import sys, gymnasium; gymnasium.make('rh_gym:RollingHorizonSched-v0').reset(seed=0);"
        "print({'torch', 'pyomo', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_steps_out_of_order(make, play):
    env = make()
    with pytest.raises(ResetNeeded, match="no episode has begun"):
        env.step(0)
    play(env, never)
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(0)


@pytest.mark.parametrize("action", [2, -1, 0.5, 1.0, "1", None, [1], np.array([0, 1]), np.nan])
def test_an_action_outside_the_space_is_an_error(make, action):
    env = make()
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"0 \(skip\) or 1"):
        env.step(action)
    assert env.step(np.array(1))[4]["slot"] == 2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"days": 0}, "days must be a whole number from 1"),
        ({"days": 1.5}, "days must"),
        ({"iterations_per_day": 97}, "from 1 to 96"),
        ({"errors": "gauss"}, "uniform, normal, shifted"),
        ({"errors": "normal:mu=1"}, "normal:mean="),
        ({"errors": stats.norm()}, r"in \[-1, 1\]"),
        ({"errors": stats.beta}, "frozen"),
        ({"reward": "gain"}, "information_gain, ems_cost"),
        ({"observation": "full"}, "minimal, rich"),
        ({"mandatory": [288]}, "from 0 to 287"),
        ({"mandatory": 48}, "must list slot numbers"),
        ({"mandatory": range(1, 5), "iterations_per_day": 1}, "below the 4 mandatory"),
        ({"beta": [0.1, 0.5]}, "never rise"),
        ({"alpha": 2}, "from 0 to 1"),
        ({"nesting": "tight"}, "independent, anchored"),
        ({"scenario": 3}, "a path or a rh_gym.Scenario"),
        ({"scenario": "absent.csv"}, "absent.csv"),
        ({"start": "2021-04-13"}, "too few days: 2"),
        ({"start": "13/04/2021"}, "not a date"),
        ({"budgets": 3}, "unknown setting 'budgets'; choose from days"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        gym.make("RollingHorizonSched-v0", **settings)
