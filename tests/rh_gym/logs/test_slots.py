"""``slot=`` and ``budget=``."""

import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import baselines
import rh_gym

pytestmark = pytest.mark.filterwarnings("ignore:.*no start can collect")


def seconds(times):
    return pd.DatetimeIndex(times).as_unit("s").asi8


@pytest.mark.parametrize(
    ("slot", "days", "zone"),
    [
        ("1min", 1, "Europe/Amsterdam"),
        (timedelta(minutes=5), 2, "Europe/Amsterdam"),
        ("1h", 3, "Europe/Amsterdam"),
        ("60min", 3, "Asia/Kolkata"),
    ],
)
def test_rewards_and_optpath_follow_the_rows(
    make, random_log, follows, gains_of_rows, slot, days, zone
):
    log = random_log(zone=zone)
    env = make(news=log, slot=slot, days=days, budget=7, observation="rich", mandatory=["13:00"])
    begin = pd.Timestamp("2025-03-30", tz=zone)  # when Europe's clocks change
    times = pd.date_range(begin, periods=env.problem.slots, freq=pd.Timedelta(slot))
    rows = seconds(log.known), seconds(log.expires), log.value, seconds(times)
    assert follows(env, lambda _: gains_of_rows(*rows), date="2025-03-30").value > 0
    assert set(times[env.peek_future().mandatory].strftime("%H:%M")) == {"13:00"}


def test_slots_of_a_day_are_local_days(make, random_log, follows, gains_of_rows):
    log = random_log(days=400, rows=600)
    env = make(news=log, slot="1D", days=364, budget=12, observation="rich")
    times = pd.date_range("2025-04-10", periods=364, freq="D", tz="Europe/Amsterdam")
    rows = seconds(log.known), seconds(log.expires), log.value, seconds(times)
    follows(env, lambda _: gains_of_rows(*rows), date="2025-04-10")
    policies = [baselines.make(name, env) for name in ("classical", "hr", "pr", "regression")]
    results = rh_gym.evaluate(policies, env, episodes=2)
    assert results.mean("pr").value > results.mean("classical").value


def test_a_function_is_given_the_slots_times(make, play):
    def each_slot(rng, times):
        return {"known": times, "expires": times + times.freq, "value": np.ones(len(times))}

    env = make(news=each_slot, slot="2h", days=2, budget=5, observation="rich", render_mode="ansi")
    played = play(env, lambda *_: 1)
    assert len(played.rewards) == 23 and played.rewards.sum() == 5
    assert played.observations[2, env.observation_names.index("time_of_day")] == 0.25
    assert "slot 24 of 24" in env.render()


@pytest.mark.parametrize(
    ("settings", "starts"),
    [
        ({"days": 1, "iterations_per_day": 4}, [19, 38, 58, 77]),
        ({"days": 2, "budget": 3, "slot": "1h"}, [12, 24, 36]),
        ({"days": 2, "budget": 3, "slot": "1h", "mandatory": [12]}, [12, 24, 36]),
    ],
)
def test_classical_makes_all_its_starts(make, play, random_log, settings, starts):
    env = make(news=random_log(), **settings)
    assert play(env, baselines.make("classical", env)).starts == starts


def test_a_budget_is_iterations_per_day_for_the_whole_episode(make, play):
    by_day, whole = make(iterations_per_day=4), make(budget=12)
    assert not by_day.problem.differences(whole.problem.signature)
    first, second = (play(env, baselines.make("classical", env)) for env in (by_day, whole))
    assert np.array_equal(first.observations, second.observations)
    site = make(task="site", budget=7)
    assert len(play(site, baselines.make("classical", site)).starts) == 7


def test_settings_that_are_replaced_keep_what_the_user_chose():
    assert replace(rh_gym.Settings(iterations_per_day=4), days=5).budget == 20
    assert replace(rh_gym.Settings(), iterations_per_day=4).budget == 12
    assert replace(rh_gym.Settings(budget=7), days=5).budget == 7
    assert "budget" not in rh_gym.Settings().describe()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"slot": "7min"}, "does not divide a day"),
        ({"slot": "2D"}, "does not divide a day"),
        ({"slot": 15}, "such as '1min'"),
        ({"slot": "1M"}, "such as '1min'"),
        ({"slot": "1h", "iterations_per_day": 25}, "from 1 to 24"),
        ({"slot": "1h", "mandatory": ["13:30"]}, "where a 1h slot begins"),
        ({"slot": "1h", "news": None}, "energy tasks have 15-minute slots"),
        ({"budget": 5, "iterations_per_day": 12}, "one of the two"),
        ({"budget": 2, "news": None}, "below the 3 mandatory"),
    ],
)
def test_bad_input_is_named(make, random_log, settings, message):
    with pytest.raises(rh_gym.InputError, match=message):
        make(**{"news": random_log()} | settings)


def test_a_log_is_made_and_evaluated_without_any_energy(random_log, tmp_path):
    random_log().to_csv(tmp_path / "log.csv", index=False)
    code = """
import sys, gymnasium, baselines, rh_gym
env = gymnasium.make(rh_gym.ENV_ID, news="log.csv", timezone="Europe/Amsterdam", days=1)
str(rh_gym.evaluate([baselines.make("ar", env)], env, episodes=2))
assert not [name for name in sys.modules if name.startswith(("rh_gym.energy", "pyomo", "highspy"))]
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", code], check=True, cwd=tmp_path)
