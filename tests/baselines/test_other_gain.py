"""The baselines on the priced gain, and on another gain than the environment's."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
import rh_gym
from baselines.registry import STUDYING
from rh_gym import InputError
from rh_gym.energy.gains import returns
from rh_gym.evaluation.schedules import play_batch

pytestmark = pytest.mark.filterwarnings("ignore:.*not trained")
NAMES = [n for n in baselines.names() if n not in (*STUDYING, "ppo-site")]
TEXTS = [*NAMES, "pr:renormalise=true", "pr:gain=energy"]


def policy(text, env):
    name, params = baselines.parse(text)
    return baselines.make(name, env, **params)


@pytest.mark.parametrize("text", TEXTS)
def test_steps_equal_batches_and_never_beat_optpath(market, play, text):
    env = market(days=1)
    results = rh_gym.evaluate({text: policy(text, env)}, episodes=3, seed=10)
    for i in (2, 0):
        played = play(env, policy(text, env), 10 + i)
        assert played.rewards.sum() == pytest.approx(results[text].returns[i], rel=1e-12)
    assert (results[text].returns <= results.optpath.returns + 1e-9).all()


@pytest.mark.parametrize("text", TEXTS)
def test_only_optpath_reacts_to_later_forecasts_returns_and_demands(
    market, play, monkeypatch, dull_the_future, text
):
    now, seed = 68, 6
    settings = {"days": 2, "start": "2023-06-05", "end": "2023-06-07", "iterations_per_day": 5}
    env = market(**settings)
    before = play(env, policy(text, env), seed)
    fleet = returns.fleet

    def tardier(plans, outcomes, *others):
        trips = fleet(plans, outcomes, *others)
        later = (trips.returns > now) & (outcomes == seed)
        return trips._replace(
            returns=np.where(later, trips.latest, trips.returns),
            spare_kwh=np.where(later, 0, trips.spare_kwh),
        )

    dull_the_future(seed, after=now, factor=0)
    monkeypatch.setattr(returns, "fleet", tardier)
    env = market(**settings)
    after = play(env, policy(text, env), seed)
    same_past = np.array_equal(before.observations[:now], after.observations[:now])
    same_past &= [t for t in before.starts if t <= now] == [t for t in after.starts if t <= now]
    assert same_past == (text != "optpath")
    assert after.rewards.sum() < before.rewards.sum()


@pytest.mark.parametrize("name", ["ar", "hr", "pr", "hybrid", "regression", "optpath"])
@pytest.mark.parametrize(("own", "shown"), [("energy", "priced"), ("priced", "energy")])
def test_a_policy_starts_as_it_would_under_its_own_gain(market, play, name, own, shown):
    home, away = market(days=1, gain=own), market(days=1, gain=shown)
    guest = baselines.make(name, away, gain=own)
    assert play(away, guest, 5).starts == play(home, baselines.make(name, home), 5).starts
    assert guest.name == f"{name}:gain={own}"


def test_an_agent_watches_the_gain_that_it_learnt_on(market, play):
    for name, own, other in [("ppo-rich", "energy", "priced"), ("ppo-market", "priced", "energy")]:
        envs = market(gain=own), market(gain=other)
        home, away = (play(env, baselines.make(name, env), 5).starts for env in envs)
        assert home == away
    with pytest.raises(InputError, match="only gain='priced'"):
        baselines.make("ppo-market", market(), gain="energy")


@pytest.mark.filterwarnings("error")
def test_the_market_agent_beats_the_expected_path_on_the_other_year_without_a_warning(market):
    env = market(scenario="market-2024")
    results = rh_gym.evaluate(
        [policy(text, env) for text in ("ppo-market", "dynamic")], episodes=40
    )
    assert results.difference("ppo-market", "dynamic").low > 0


def test_a_users_model_for_kwh_is_not_fed_euros(market):
    class Model:
        observation_space = market(gain="energy", observation="minimal").observation_space

        def predict(self, observation):
            return np.zeros(np.shape(observation)[:-1], int), None

    with pytest.raises(InputError, match="was built for"):
        rh_gym.evaluate([Model()], market(observation="minimal"), episodes=1)


@pytest.mark.parametrize("name", ["pr", "optpath", "ppo-rich"])
@pytest.mark.parametrize("other", [{"errors": "shifted"}, {"nesting": "anchored"}])
def test_a_policy_watches_the_weather_that_is_played(make, play, name, other):
    guest = baselines.make(name, make(days=1, gain="priced"), gain="energy")
    home = make(days=1, observation="rich", **other)
    at_home = baselines.make(name, home if name == "optpath" else make(days=1))
    truth = [play(home, at_home, seed).rewards.sum() for seed in range(3)]
    away = make(days=1, gain="priced", **other)
    for env in (away, gym.Wrapper(away)):  # in a batch, and step by step
        assert rh_gym.evaluate({name: guest}, env, episodes=3)[name].gain_kwh == pytest.approx(
            truth
        )
    with pytest.raises(InputError, match="this environment has other news"):
        play(away, guest)


def test_so_does_optpath_on_its_own_gain(make, play):
    optpath, away = baselines.make("optpath", make(days=1)), make(days=1, errors="shifted")
    results = rh_gym.evaluate([optpath], gym.Wrapper(away), episodes=3)
    assert results["optpath"].returns == pytest.approx(results.optpath.returns)
    with pytest.raises(InputError, match="optpath looks ahead in the episodes of the settings"):
        play(away, optpath)


def test_a_policy_watches_the_microgrid_that_is_played(make):
    small = {"days": 1, "iterations_per_day": 3, "reward": "ems_cost"}
    guest = baselines.make("optpath", make(**small, microgrid="evs=0"), gain="priced")
    played = make(**small, microgrid="evs=2")
    policies = {"guest": guest, "own": baselines.make("optpath", played, gain="priced")}
    seeds = np.arange(4, dtype=np.uint64)
    ours, theirs = (play_batch(each, played.problem, seeds)[0] for each in policies.values())
    assert np.array_equal(ours, theirs)
    assert not np.array_equal(ours, play_batch(guest, guest.problem, seeds)[0])
