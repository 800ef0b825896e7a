"""The priced gain against its formula, evaluated slowly from what the EMS itself meets."""

from dataclasses import replace

import numpy as np
import pytest

import rh_gym
from rh_gym import Archive, InputError, Microgrid, Scenario, longest_path
from rh_gym.energy.ems.conditions import Conditions
from rh_gym.energy.gains.returns import MU, RHO

JUNE = {"start": "2023-06-05", "end": "2023-06-08"}


def june():
    return Scenario.of("market-2023").between(**JUNE)


def archived():
    scenario = june()
    time = np.tile(scenario.utc_s, 3)
    lower = np.tile(scenario.pv_kwh, 3) * np.random.default_rng(0).uniform(0.4, 1.1, len(time))
    issued = time - np.repeat([300_000, 20_000, 1_800], len(scenario))
    return {"scenario": scenario, "forecasts": Archive(issued, time, lower, 1.5 * lower), "days": 2}


def with_intraday(foresight):
    scenario = june()
    buy = scenario.day_ahead_eur_mwh + 40
    scenario = replace(scenario, intraday_buy_eur_mwh=buy, intraday_sell_eur_mwh=buy - 90)
    grid = Microgrid(evs=2, intraday_foresight=foresight)
    return {"scenario": scenario, "days": 1, "microgrid": grid}


CASES = {
    "a year": dict,
    "the default scenario": lambda: {"scenario": None},
    "spring forward": lambda: {"start": "2023-03-25", "end": "2023-03-29"},
    "fall back": lambda: {"start": "2023-10-28", "end": "2023-10-31"},
    "negative prices": lambda: {"start": "2023-07-01", "end": "2023-07-04"},
    "no sun": lambda: {"scenario": replace(june(), pv_kwh=np.zeros(288)), "days": 1},
    "no EVs": lambda: {"microgrid": "evs=0,pv_systems=5"},
    "wide windows": lambda: {"microgrid": "evs=2,trip_slack_slots=6", "days": 1, **JUNE},
    "no mandatory slot": lambda: {"mandatory": (), "days": 2},
    "a week": lambda: {"days": 7, "iterations_per_day": 3},
    "an archive": archived,
    "recorded prices": lambda: with_intraday(False),
    "foreseen prices": lambda: with_intraday(True),
}


def formula(episode):
    """``c[s, t]``, term by term."""
    problem, slots = episode.problem, episode.problem.slots
    real = Conditions.drawn(Microgrid.of(problem.settings.microgrid), episode)
    price = np.maximum(real.forecast.intraday_sell_eur_mwh, 0) / 1000
    worth, trips = problem.gain.return_tables(episode.window).worth, real.trips
    lower = np.array([real.pv_forecast_kwh(slot) for slot in range(slots)])
    gains = np.zeros((slots, slots))
    for t in range(1, slots):
        gains[:t, t] = (lower[t, t:] - lower[:t, t:]) @ price[t:]
        for trip in np.flatnonzero(trips.returns <= t):
            spare = (trips.most_kwh[trip] - trips.used_kwh[trip]) * worth[t, MU]
            gains[: trips.returns[trip], t] += spare + worth[t : trips.latest[trip], RHO].sum()
    return gains


@pytest.mark.parametrize("case", CASES)
def test_steps_and_optpath_follow_the_formula(market, play, case):
    env, lots = market(**CASES[case]()), np.random.default_rng(1)
    for seed in lots.integers(2**40, size=2).tolist():
        played = play(env, lambda obs, info: int(lots.random() < 0.1), seed)
        episode = env.peek_future()
        gains = formula(episode)
        shown = [info["contribution"] for info in played.infos[:-1]]
        due = [gains[info["last_start"], info["slot"]] for info in played.infos[:-1]]
        assert shown == pytest.approx(due, abs=1e-9)
        total = gains[[0, *played.starts[:-1]], played.starts].sum()
        assert played.rewards.sum() == pytest.approx(total) and total != 0
        best = longest_path(gains, env.problem.budget, episode.mandatory.tolist())
        assert episode.hindsight_path().value == pytest.approx(best.value)
        assert all(observation in env.observation_space for observation in played.observations)


def test_the_average_is_the_mean_over_episodes_that_announce_the_same(market):
    gain, count = market(days=1).problem.gain, 4000
    seeds, window = np.arange(count, dtype=np.uint64), np.full(count, 160)
    for like in (None, 7):
        feed = gain.feed(seeds, window, market(days=1).problem.firsts[window], like)
        mean = np.array([feed(np.full(count, slot))[0].mean(axis=1) for slot in range(1, 96)])
        average = gain.average(160, like).rises[1:]
        assert np.abs(mean - average).max() < 0.05 * average.max()
        assert mean.sum(axis=0) == pytest.approx(average.sum(axis=0), rel=0.02)


def test_redrawn_news_has_the_mean_of_the_real_news(market):
    """Otherwise the bound's penalty would charge an online policy something."""
    problem = market(days=1).problem
    episodes = [problem.episode(seed, 160) for seed in range(400)]
    redraw = problem.gain.redraw(episodes)
    points = np.random.default_rng(0).random((8, problem.gain.dimensions))
    drawn = sum(redraw(slot, points).mean(axis=(0, 1)) for slot in range(1, 96))
    real = np.mean([episode.news.rises[1:].sum(axis=0) for episode in episodes], axis=0)
    assert drawn == pytest.approx(real, rel=0.04)


def test_a_seed_gives_the_same_weather_and_bill_under_either_gain(market, play):
    small = {"days": 1, "reward": "ems_cost", "microgrid": "evs=2", **JUNE}
    envs = [market(gain=gain, **small) for gain in ("energy", "priced")]
    bills = [play(env, lambda obs, info: int(info["slot"] % 11 == 0), 4).rewards for env in envs]
    assert np.array_equal(*bills)
    on_gain = market(**{**small, "reward": "information_gain"})
    on_gain.reset(seed=4)
    assert np.array_equal(on_gain.peek_future().rises, envs[0].peek_future().rises)
    assert np.array_equal(on_gain.peek_future().band(), envs[1].peek_future().band())


@pytest.mark.parametrize("column", ["load_kwh", "day_ahead_eur_mwh"])
def test_a_scenario_that_lacks_a_column_is_refused_by_its_name(market, column):
    with pytest.raises(InputError, match=f"has no {column} column"):
        market(scenario=replace(june(), **{column: None}))


def test_results_hold_both_gains(market):
    import baselines

    results = {}
    for gain in ("energy", "priced"):
        env = market(gain=gain, days=1)
        results[gain] = rh_gym.evaluate([baselines.make("classical", env)], env, episodes=4)
    energy, priced = (results[gain]["classical"] for gain in results)
    assert energy.gain_eur is None and np.array_equal(priced.gain_eur, priced.returns)
    assert np.array_equal(priced.gain_kwh, energy.returns)
    assert "gain €" in str(results["priced"]) and "gain kWh" in str(results["energy"])


def test_a_start_at_every_slot_collects_all_news_in_both_units(market):
    env = market(days=1, reward="ems_saving", microgrid="evs=2", **JUNE)
    most = rh_gym.evaluate({"never": lambda obs, info: 0}, env, episodes=1).every_slot
    episode = env.problem.episode(0)
    assert most.gain_kwh == pytest.approx(episode.rises[1:].sum())
    assert most.gain_eur == pytest.approx(np.diag(formula(episode), 1).sum())
