"""Results on users' news and gains, and on the site."""

import json
import warnings

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import baselines
import rh_gym
from rh_gym.evaluation.models import warn_if_untrained
from rh_gym.evaluation.wrapped.environments import WrappedEnv


def orders(size=1.0, days=12):
    rng = np.random.default_rng(0)
    minutes = pd.to_timedelta(np.sort(rng.integers(0, days * 96, 30 * days)) * 15, "min")
    known = pd.Timestamp("2024-05-01", tz="UTC") + minutes
    expires = known + pd.to_timedelta(rng.integers(1, 9, len(known)) * 15, "min")
    value = size * rng.exponential(1, len(known))
    return pd.DataFrame({"known": known, "expires": expires, "value": value})


def about(problem):
    return {"settings": problem.settings.describe(), "signature": problem.signature}


@pytest.mark.parametrize("size", [1e-6, 1, 1e6, 1e12])
def test_news_has_no_unit_and_shows_four_figures(make, looped, size):
    env = make(news=orders(size), days=1, iterations_per_day=4)
    policy = baselines.make("eager", env)
    results = rh_gym.evaluate([policy], env, episodes=3)
    assert results["eager"].gain == looped(env, policy)
    assert {"gain_kwh", "gain_eur"}.isdisjoint(results.to_frame())
    heading, _, row = (line.split("|")[2].split() for line in str(results).splitlines()[:3])
    assert heading == ["gain"]
    assert float(row[0]) == pytest.approx(results.mean("eager").value, rel=1e-3)


def test_a_users_gain_keeps_its_unit_and_plays_in_batches(make, looped):
    class Delay(rh_gym.Gain):
        unit = "min"

        def rows(self, weather):
            known = np.arange(1, 90, 7)
            return known, known + 3, np.random.default_rng(weather.seed).random(len(known))

    env = make(gain=Delay, days=1, iterations_per_day=4)
    policy = baselines.make("eager", env)
    results = rh_gym.evaluate([policy], env, episodes=3)
    assert results["eager"].gain == looped(env, policy)
    assert "| gain min |" in " ".join(str(results).split())
    assert not WrappedEnv.of(env).rewarding


def test_a_sites_results_have_its_cars(play):
    settings = {"days": 1, "reward": "ems_cost", "microgrid": "evs=4", "iterations_per_day": 1}
    env = gym.make(rh_gym.SITE_ENV_ID, start="2023-03-07", end="2023-03-08", **settings)
    policy = baselines.make("static", env)
    results = rh_gym.evaluate([policy], env, episodes=1)
    play(env, policy)
    bill, entry = env.operation.outcome(), json.loads(results.to_json())["policies"]["static"]
    assert bill.unplanned_kwh > 0
    for key in ("unserved_kwh", "unplanned_kwh"):
        assert entry[key]["mean"] == results.to_frame()[key][0] == pytest.approx(getattr(bill, key))
    assert {"gain_eur", "gain_kwh"} <= entry.keys()
    assert "unplanned kWh" in str(results)
    assert ("unserved kWh" in str(results)) == (bill.unserved_kwh > 0.005)


def test_an_agent_may_be_tried_on_the_other_year_and_on_the_bill(make):
    def site(**settings):
        return gym.make(rh_gym.SITE_ENV_ID, days=1, **settings).problem

    trained, log = about(site()), orders()
    early = about(make(news=log, end="2024-05-07").problem)
    with warnings.catch_warnings(action="error"):
        warn_if_untrained("it", trained, site(scenario="site-2024", reward="ems_saving"))
        warn_if_untrained("it", early, make(news=log, start="2024-05-07").problem)
    with pytest.warns(UserWarning, match="other microgrid"):
        warn_if_untrained("it", trained, site(scenario="site-2024", microgrid="evs=3"))
    with pytest.warns(UserWarning, match="other gain"):
        warn_if_untrained("it", early, make(news=orders(2), end="2024-05-07").problem)


def test_the_command_adds_eager_and_spares_the_log(cli, tmp_path):
    orders().to_csv("log.csv", index=False)
    before, flags = (tmp_path / "log.csv").read_bytes(), ("--news", "log.csv", "--days", 1)
    assert "also an input" in cli("compare", *flags, "--json", "log.csv", code=2).err
    assert (tmp_path / "log.csv").read_bytes() == before
    assert "| eager " in cli("compare", *flags, "--episodes", 2).out


def test_training_learns_alike_in_any_unit(cli):
    curves = []
    for size in (1, 2.0**-30):
        orders(size).to_csv("log.csv", index=False)
        flags = "--news", "log.csv", "--days", 1, "--iterations-per-day", 4, "--observation", "rich"
        cli("train", *flags, "--until", "eager", "--out", f"run{size}")
        curves.append(pd.read_csv(f"run{size}/curve.csv")["return"].to_numpy() / size)
    assert curves[1] == pytest.approx(curves[0], rel=0.02)
    assert curves[0][-1] > 1.5 * curves[0][0]


@pytest.mark.parametrize("reward", ["information_gain", "ems_saving"])
@pytest.mark.parametrize("task", [rh_gym.ENV_ID, rh_gym.MARKET_ENV_ID, rh_gym.SITE_ENV_ID])
def test_our_own_tasks_play_in_batches(monkeypatch, task, reward):
    env = gym.make(task, days=1, reward=reward)
    monkeypatch.delattr("rh_gym.evaluation.schedules._step_through")
    results = rh_gym.evaluate([baselines.make("classical", env)], env, episodes=1)
    assert results["classical"].iterations[0] > 0
