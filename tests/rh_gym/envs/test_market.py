import pickle
import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import rh_gym
from rh_gym import InputError, Scenario
from rh_gym.core.observations import RICH

# The scenario, a seed, its window, and the sums of the rewards and of the observations.
PINNED = [
    ("market-2023", 0, 66, 5.0748172526, 1724.5448),
    ("market-2023", 1099511627777, 199, 6.7292659936, 1775.2044),
    ("market-2024", 0, 66, 2.2669717759, 1639.8041),
    ("market-2024", 77, 10, 3.3088764856, 1661.2615),
    (None, 3, 0, 3.7335585668, 1711.816),
]


def seventh(obs, info):
    return int(info["slot"] % 7 == 0)


@pytest.mark.parametrize(("scenario", "seed", "window", "gain_eur", "observed"), PINNED)
def test_a_seeds_episode_never_changes(market, play, scenario, seed, window, gain_eur, observed):
    played = play(market(scenario=scenario), seventh, seed)
    assert played.infos[0]["window"] == window
    assert played.rewards.sum() == pytest.approx(gain_eur, abs=1e-9)
    assert played.observations.sum(dtype=float) == pytest.approx(observed, abs=1e-3)


def test_gymnasium_accepts_it(market):
    check_env(market().unwrapped, skip_render_check=True)


@pytest.mark.parametrize("count", [5, 400])  # fewer episodes than windows, and more
def test_the_vector_environment_plays_the_same_episodes(market, play, count):
    envs, env = gym.make_vec(rh_gym.MARKET_ENV_ID, count), market()
    observations, rewards = [envs.reset(seed=20)[0]], []
    for slot in range(1, 288):
        observation, reward, *_ = envs.step(np.full(count, slot % 7 == 0))
        observations.append(observation)
        rewards.append(reward)
    for i in (0, 3, count - 1):
        played = play(env, seventh, 20 + i)
        assert np.array_equal(np.array(observations)[:, i], played.observations)
        assert np.array_equal(np.array(rewards)[:, i], played.rewards)


def test_episodes_of_a_vector_environment_may_be_days_apart(market, play):
    envs = gym.make_vec(rh_gym.MARKET_ENV_ID, 2)
    envs.reset(seed=0)
    for _ in range(98):
        envs.step(np.zeros(2, int))
    shown = [envs.reset(seed=[None, 9], options={"reset_mask": np.array([False, True])})[0]]
    shown += [envs.step(np.zeros(2, int))[0] for _ in range(100)]
    for i, (seed, slot) in enumerate([(0, 98), (9, 0)]):
        alone = play(market(), lambda obs, info: 0, seed).observations[slot : slot + 101]
        assert np.array_equal(np.array(shown)[:, i], alone)


def test_a_copy_goes_on_alike(market):
    env = market()
    env.reset(seed=3)
    for _ in range(66):
        env.step(0)
    twin = pickle.loads(pickle.dumps(env))
    for _ in range(10):
        assert np.array_equal(env.step(1)[0], twin.step(1)[0])


def test_days_ten_times_as_dear_look_alike(market, play):
    cheap = Scenario.of("market-2023").between("2023-06-05", "2023-06-06")
    dear = replace(cheap, day_ahead_eur_mwh=cheap.day_ahead_eur_mwh * 10)
    low, high = (play(market(scenario=s, days=1), seventh) for s in (cheap, dear))
    assert high.rewards.sum() == pytest.approx(10 * low.rewards.sum(), rel=0.05)
    weighed = slice(len(RICH), len(RICH) + 9)
    assert np.abs(high.observations - low.observations)[:, weighed].mean() < 0.01
    assert high.observations[:, 2].max() < market().observation_space.high[2]


@pytest.mark.parametrize(("year", "cut"), [(2023, "end"), (2024, "start")])
def test_a_year_is_that_part_of_the_published_file(market, play, real_data, year, cut):
    whole = market(scenario=real_data / "market-scenario.csv", **{cut: "2024-01-01"})
    named, read = (play(env, seventh, 11) for env in (market(scenario=f"market-{year}"), whole))
    assert np.array_equal(named.observations, read.observations)
    assert np.array_equal(named.rewards, read.rewards)


def test_a_file_wins_over_a_name_and_a_typo_gets_the_names(make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Scenario.builtin().write("market-2023")
    assert len(make(scenario="market-2023").problem.scenario) == 288
    with pytest.raises(InputError, match="market-2023, market-2024"):
        make(scenario="market2024")


def test_the_first_step_needs_no_lp():
    code = (
        "import sys, gymnasium, rh_gym\n"
        "env = gymnasium.make('RollingHorizonMarket-v0', scenario='market-2024', days=5)\n"
        "env.reset(seed=0), env.step(1)\n"
        "print(sorted({'pyomo', 'highspy', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_shaping_moves_every_return_by_the_value_of_the_expected_path(market, play):
    env = market()
    for policy in (seventh, lambda obs, info: 0):
        shaped = play(rh_gym.ShapedReward(env), policy, 2)
        expected = env.problem.average_path(shaped.infos[0]["window"], 2).value
        true = sum(info["true_reward"] for info in shaped.infos)
        assert shaped.rewards.sum() == pytest.approx(true - expected)


def test_rendering_names_the_unit(market):
    env = market(render_mode="ansi")
    env.reset(seed=0)
    assert "€" in env.render() and "kWh" not in env.render()
