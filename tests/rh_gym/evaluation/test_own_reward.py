"""Environments with code of a user's in them are scored as a plain loop scores them."""

import functools
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Box

import baselines
from rh_gym import (
    ENV_ID,
    InputError,
    Microgrid,
    Policy,
    Problem,
    RollingHorizonEnv,
    RollingHorizonVectorEnv,
    ShapedReward,
    evaluate,
)
from rh_gym.energy.ems.operation import Operation
from rh_gym.evaluation.playing import Player

pytestmark = pytest.mark.filterwarnings("error:scores leave out", "ignore:.*not trained")
SMALL_EMS = {"days": 1, "iterations_per_day": 3, "microgrid": "evs=0"}


def eager(obs, info):
    return int(info["contribution"] > 1)


def day():
    return RollingHorizonEnv(days=1)


class Controller(gym.Wrapper):
    """Pays for the age of its plan."""

    def reset(self, **options):
        self.age = 0
        return self.env.reset(**options)

    def step(self, action):
        obs, _, ended, cut, info = self.env.step(action)
        self.age = 0 if info["started"] else self.age + 1
        return obs, -1e-5 * self.age * info["contribution"], ended, cut, info


def with_fee(obs, reward, ended, cut, info):
    return obs, reward - 0.5 * info["started"], ended, cut, info


class Fee(gym.Wrapper):
    def step(self, action):
        return with_fee(*self.env.step(action))


class FeeEnv(RollingHorizonEnv):
    def step(self, action):
        return with_fee(*super().step(action))


def patched(env):
    step = env.step
    env.step = lambda action: with_fee(*step(action))
    return env


class Doubled(Problem):
    """Has the gain's news for single episodes changed, and not for batches."""

    def episode(self, seed, window=None):
        episode = super().episode(seed, window)
        vars(episode)["rises"] = 2 * episode.rises
        return episode


@pytest.mark.parametrize(
    ("build", "author"),
    [
        (lambda: Controller(day()), "Controller"),
        (lambda: FeeEnv(days=1), "FeeEnv"),
        (lambda: Fee(wrappers.RecordEpisodeStatistics(FeeEnv(days=1))), "FeeEnv, Fee"),
        (lambda: patched(day()), "RollingHorizonEnv"),
        (lambda: patched(wrappers.OrderEnforcing(day())), "OrderEnforcing"),
    ],
)
def test_every_row_has_the_users_own_reward(looped, build, author):
    env = build()
    policies = {name: baselines.make(name, env) for name in ("ar", "hybrid", "optpath", "ppo")}
    results = evaluate(policies | {"eager": eager}, env, episodes=3)
    for name, policy in (policies | {"eager": eager}).items():
        assert results[name].returns == looped(build(), policy)
    assert results.optpath.returns == looped(build(), policies["optpath"])
    assert results["ar"].gain_kwh == looped(day(), policies["ar"])
    assert results.reward_of == json.loads(results.to_json())["reward_of"] == author
    assert "kWh" not in str(results) + results.return_label


def test_shares_and_small_figures_are_of_that_reward(looped):
    results = evaluate([eager], Fee(day()), episodes=3)
    best = looped(Fee(day()), baselines.make("optpath", day())).expected.mean()
    assert results.ratio_to_optpath("eager").value == pytest.approx(results.mean("eager")[0] / best)
    results = evaluate([eager], Controller(day()), episodes=3)
    assert -0.01 < results.mean("eager").value < -0.001
    assert f"{results.mean('eager'):.6f}" in str(results)


def test_a_patch_of_the_class_counts_even_under_the_originals_name(looped, scored, monkeypatch):
    step = RollingHorizonEnv.step
    fee = functools.wraps(step)(lambda self, action: with_fee(*step(self, action)))
    monkeypatch.setattr(RollingHorizonEnv, "step", fee)
    policy = baselines.make("ar", day())
    assert scored(day(), policy) == looped(day(), policy)


def test_a_subclass_of_the_problem_is_played_and_not_assumed(looped):
    env = RollingHorizonEnv(problem=Doubled(day().problem.settings))
    policy = baselines.make("dynamic", env)
    for given in (env, None):
        assert evaluate([policy], given, episodes=3)["dynamic"].returns == looped(env, policy)


def test_code_that_leaves_the_reward_alone_gets_the_usual_table():
    class Counting(RollingHorizonEnv):
        def step(self, action):
            self.calls = 1
            return super().step(action)

    policies = [baselines.make("ar", day()), eager]
    usual = evaluate(policies, day(), episodes=3).to_json()
    assert evaluate(policies, gym.Wrapper(Counting(days=1)), episodes=3).to_json() == usual


def test_an_agent_gets_its_rich_observation_there(looped, scored):
    agent = baselines.make("ppo-rich", day())
    rich = Fee(RollingHorizonEnv(days=1, observation="rich"))
    assert scored(Fee(day()), agent) == looped(rich, agent)


def test_vector_environments(looped, scored):
    class VectorFee(gym.vector.VectorWrapper):
        def step(self, actions):
            return with_fee(*self.env.step(actions))

    class Subclass(RollingHorizonVectorEnv):
        pass

    policy = baselines.make("ar", day())
    truth = looped(Fee(day()), policy)
    assert scored(VectorFee(gym.make_vec(ENV_ID, 2, days=1)), policy) == truth
    assert scored(gym.make_vec(ENV_ID, 2, "sync", wrappers=[Fee], days=1), policy) == truth
    for envs in (Subclass(day().problem, 2), patched(gym.make_vec(ENV_ID, 2, days=1))):
        with pytest.raises(InputError, match="with code of yours in it"):
            scored(envs, policy)


def test_aids_to_training_are_left_out(looped, scored):
    class Bonus(gym.Wrapper):
        def step(self, action):
            obs, reward, ended, cut, info = self.env.step(action)
            return obs, reward + 1, ended, cut, info | {"true_reward": reward}

    true, own = looped(day(), eager), looped(Fee(day()), eager)
    assert scored(wrappers.NormalizeReward(ShapedReward(day())), eager) == true
    assert scored(wrappers.NormalizeReward(ShapedReward(Fee(day()))), eager) == own
    assert scored(Bonus(day()), eager) == true
    assert scored(Bonus(Fee(day())), eager) == own
    assert scored(gym.Wrapper(ShapedReward(day())), eager) == true
    with pytest.warns(UserWarning, match="scores leave out TransformReward"):
        assert scored(wrappers.TransformReward(day(), lambda reward: -reward), eager) == true
    with pytest.warns(UserWarning, match="scores leave out what Fee does"):
        assert scored(Fee(ShapedReward(day())), eager) == true


def test_a_baseline_plays_under_the_reward_or_is_refused(looped, scored):
    def boxed(env):
        return wrappers.TransformAction(env, lambda action: int(action[0] > 0), Box(-1, 1))

    policy = baselines.make("ar", day())
    with pytest.warns(UserWarning, match="plays without TransformAction"):
        assert scored(boxed(Fee(day())), policy) == looped(Fee(day()), policy)
    outside = Fee(boxed(day()))
    acting = {"it": lambda obs, info: [eager(obs, info)]}
    with pytest.warns(UserWarning), pytest.raises(InputError, match="Fee, under which ar cannot"):
        evaluate(acting | {"ar": policy}, outside, episodes=1)
    results = evaluate(acting, outside, episodes=3)
    assert results["it"].returns == looped(Fee(day()), eager)
    assert json.loads(results.to_json())["optpath"]["mean"] is None
    assert "OptPath cannot act there" in str(results)


def test_what_cannot_be_added_up_is_refused(scored):
    class Broken(gym.Wrapper):
        def step(self, action):
            obs, _, *rest = self.env.step(action)
            return obs, np.nan, *rest

    with pytest.raises(InputError, match="Broken gave rewards that add up to nan"):
        scored(Broken(day()), eager)
    with pytest.raises(InputError, match="a reward of your own, as that of Fee"):
        Player(Fee(day()), np.zeros(1, np.uint64)).play(eager)


def test_a_policy_with_its_own_call_is_called(looped, scored):
    class Contrary(Policy):
        def rule(self, lineup):
            return lambda now: now.contribution > 1

        def __call__(self, obs, info):
            return 1 - super().__call__(obs, info)

    policy = Contrary(day().problem)
    assert scored(day(), policy) == looped(day(), policy)


def test_an_altered_ems_gives_every_bill_of_the_table():
    env, other = RollingHorizonEnv(reward="ems_cost", **SMALL_EMS), Microgrid(evs=0, battery_kwh=5)
    env.operation.microgrid = other
    policy = baselines.make("ar", env)
    results = evaluate([policy], env, episodes=1)
    truth = evaluate([policy], episodes=1, reward="ems_cost", **SMALL_EMS | {"microgrid": other})
    assert results.reward_of is None
    assert results["ar"].returns == pytest.approx(truth["ar"].returns)
    assert results["ar"].saving_eur == pytest.approx(truth["ar"].saving_eur)
    assert results.optpath.cost_eur == pytest.approx(truth.optpath.cost_eur)
    assert results.every_slot.cost_eur == pytest.approx(truth.every_slot.cost_eur)


def test_an_ems_with_its_own_reward_gives_no_bill_of_ours(looped):
    class Wearing(Operation):
        def step(self, started):
            reward, account = super().step(started)
            return reward - started, account

    env = RollingHorizonEnv(reward="ems_saving", **SMALL_EMS)
    env.operation = Wearing(env.problem)
    policy = baselines.make("ar", env)
    results = pickle.loads(pickle.dumps(evaluate([policy], env, episodes=1)))
    assert results["ar"].returns == looped(env, policy, 1)
    assert results.every_slot is results["ar"].saving_eur is None
    assert "€" not in str(results)
