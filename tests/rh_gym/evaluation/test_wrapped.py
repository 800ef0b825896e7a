import copy
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Box, Dict

import baselines
from rh_gym import ENV_ID, InputError, Policy, ShapedReward, VectorShapedReward, evaluate
from rh_gym.energy.ems.simulator import Simulator


def above(obs, info):
    return int(obs[2] > 0.2)


def eager(obs, info):
    return int(info["contribution"] > 1)


def halved(env):
    return wrappers.TransformObservation(env, lambda obs: obs / 2, env.observation_space)


class Repeat(gym.Wrapper):
    """Holds each action for three slots, and hides ``started``."""

    def __init__(self, env):
        super().__init__(env)
        self.lock = threading.Lock()

    def step(self, action):
        total = 0.0
        for _ in range(3):
            obs, reward, ended, cut, info = self.env.step(action)
            total += reward
            if ended:
                break
        return obs, total, ended, cut, {k: v for k, v in info.items() if k != "started"}


@pytest.mark.parametrize(
    "wrap",
    [
        Repeat,
        lambda env: wrappers.StickyAction(env, 0.3),
        lambda env: wrappers.TransformAction(env, lambda action: 1 - action, None),
        lambda env: wrappers.TimeLimit(wrappers.RecordEpisodeStatistics(Repeat(env)), 40),
        lambda env: wrappers.Autoreset(halved(env)),
    ],
)
def test_callables_and_baselines_score_as_in_a_plain_loop(make, looped, scored, wrap):
    env = wrap(make(days=1))
    for policy in (above, baselines.make("ar", env), baselines.make("optpath", env)):
        assert scored(env, policy) == looped(env, policy)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_wrappers_in_and_around_a_vector_environment_count(make, looped, scored, mode):
    envs = gym.make_vec(ENV_ID, 2, mode, wrappers=[halved], days=1)
    outer = wrappers.vector.TransformObservation(envs, lambda obs: obs * 3)
    outer.reset(seed=9)
    assert scored(envs, above) == looped(halved(make(days=1)), above)
    truth = looped(make(days=1), lambda obs, info: above(obs / 2 * 3, info))
    listed = wrappers.vector.DictInfoToList(outer)  # Gymnasium 1.1 closes what is collected
    assert scored(listed, above) == truth
    assert outer.step([0, 0])[4]["seed"].tolist() == [9, 10]
    envs.close()


def test_wrappers_around_the_native_vector_environment_count(make, looped, scored):
    envs = wrappers.vector.NormalizeObservation(VectorShapedReward(gym.make_vec(ENV_ID, 5, days=1)))
    envs.reset(seed=0)
    for _ in range(60):
        envs.step(np.zeros(5, int))
    mean, spread = envs.obs_rms.mean.copy(), np.sqrt(envs.obs_rms.var + 1e-8)
    flipped = wrappers.vector.TransformAction(envs, lambda actions: 1 - actions)
    truth = looped(make(days=1), lambda obs, info: above((obs - mean) / spread, info))
    assert scored(flipped, lambda obs, info: 1 - above(obs, info)) == truth
    assert np.array_equal(envs.obs_rms.mean, mean)
    assert envs.update_running_mean


def test_dict_observations_pass_through_vector_wrappers(make, looped, scored):
    def split(env):
        space = Dict(gain=Box(0, 1, (1,)), rest=Box(0, 1, (2,)))
        return wrappers.TransformObservation(env, lambda o: {"gain": o[2:], "rest": o[:2]}, space)

    envs = gym.make_vec(ENV_ID, 2, "sync", wrappers=[split], days=1)
    envs = wrappers.vector.FilterObservation(envs, ["gain"])
    truth = looped(make(days=1), above)
    assert scored(envs, lambda obs, info: int(obs["gain"][0] > 0.2)) == truth


def test_the_callers_environment_is_frozen_and_left_as_it_was(make, looped, scored):
    env = wrappers.NormalizeObservation(ShapedReward(make(days=1)))
    env.reset(seed=7)
    for _ in range(60):
        env.step(0)
    before, frozen = pickle.dumps(env), copy.deepcopy(env.env.unwrapped)
    frozen = wrappers.NormalizeObservation(frozen)
    frozen.obs_rms, frozen.update_running_mean = copy.deepcopy(env.obs_rms), False
    assert scored(env, above) == looped(frozen, above)
    with pytest.raises(ZeroDivisionError):
        scored(env, lambda obs, info: 1 // (50 - info["slot"]) * 0)
    assert pickle.dumps(env) == before
    with pytest.warns(UserWarning, match="NormalizeObservation with no statistics yet"):
        scored(wrappers.NormalizeObservation(make(days=1)), above)


def test_a_policy_may_ask_the_environment_that_it_holds(make, looped, scored):
    env = halved(make(days=1))

    def policy(obs, info):
        return int(env.unwrapped.slot % 9 == 0)

    assert scored(env, policy) == looped(env, policy)


class Dated(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed, options={"date": "2021-04-13"})


def test_what_cannot_be_scored_is_refused_by_name(make, scored):
    for policy in (eager, baselines.make("ar", make(days=1))):
        with pytest.raises(InputError, match=r"cut the episode short \(TimeLimit"):
            scored(make(days=1, max_episode_steps=50), policy)
    with pytest.raises(InputError, match=r"another episode than the seed's \(Dated"):
        scored(Dated(make(days=1)), eager, episodes=9)
    mixed = gym.vector.SyncVectorEnv([make, lambda: make(iterations_per_day=4)])
    with pytest.raises(InputError, match="SyncVectorEnv differ"):
        scored(mixed, eager)
    with pytest.raises(InputError, match=r"own observation.*Repeat, TransformObservation"):
        scored(Repeat(halved(make())), baselines.make("ppo", make()))
    with pytest.raises(InputError, match="leave out days"):
        evaluate([eager], problem=make().problem, days=1)


def test_a_baseline_keeps_its_own_observations_and_actions(make, scored):
    agent = baselines.make("ppo", make())
    truth = scored(make(), agent).tolist()
    with pytest.warns(UserWarning, match="plays without TransformObservation"):
        assert scored(halved(make()), agent).tolist() == truth
    boxed = wrappers.TransformAction(make(), lambda action: int(action[0] > 0), Box(-1, 1))
    with pytest.warns(UserWarning, match="plays without TransformAction"):
        assert scored(boxed, agent).tolist() == truth


def test_a_users_rule_reads_what_a_plain_loop_shows_it(make, looped, scored):
    class Above(Policy):
        observation_size = 3

        def rule(self, lineup):
            return lambda now: now.observation[:, 2] > 0.2

    env = halved(make(days=1))
    assert scored(env, Above(env.unwrapped.problem)) == looped(env, above)


def test_baselines_and_shaping_take_any_vector_environment(make, looped, scored):
    envs = VectorShapedReward(gym.make_vec(ENV_ID, 2, "sync", days=1))
    policy = baselines.make("ar", envs)
    assert scored(envs, policy) == looped(make(days=1), policy)
    assert envs.reset(seed=0)[1]["action_mask"].tolist() == envs.action_masks().tolist()
    with pytest.raises(InputError, match="differ in their settings"):
        baselines.make("ar", gym.vector.SyncVectorEnv([make, lambda: make(iterations_per_day=4)]))


def test_a_reward_wrapper_that_does_more_is_not_passed_over(make, scored):
    class DatedReward(Dated, gym.RewardWrapper):
        def reward(self, reward):
            return reward

    with pytest.raises(InputError, match=r"another episode than the seed's \(DatedReward"):
        scored(DatedReward(make(days=1)), baselines.make("ar", make(days=1)), episodes=9)


class Vandal(Policy):
    observation_size = 3

    def rule(self, lineup):
        lineup.seeds[:], lineup.windows[:] = 0, 0

        def decide(now):
            wanted = now.contribution > 1
            for name in now.__slots__[1:]:
                getattr(now, name)[...] = 1
            return wanted

        return decide


def test_a_policy_cannot_write_into_what_it_is_shown(make, looped, scored):
    def vandal(obs, info):
        action = eager(obs, info)
        obs[...] = info["contribution_parts"][:] = info["action_mask"][:] = 1
        info.clear()
        return action

    env = make(days=1)
    truth = looped(env, eager)
    assert scored(env, vandal) == truth
    assert scored(env, Vandal(env.problem)) == truth
    assert looped(env, Vandal(env.problem)).expected == truth
    problem = env.problem
    for array in (problem.mandatory(0), problem.firsts, problem.forecasts.beta):
        with pytest.raises(ValueError, match="read-only"):
            array -= 1


def test_reset_is_called_before_each_episode(make, looped, scored):
    class Tenth(Policy):
        resets = 0

        def reset(self):
            self.calls, self.resets = 0, self.resets + 1

        def rule(self, lineup):
            def decide(now):
                self.calls += 1
                return np.array([self.calls % 10 == 0])

            return decide

    env = make(days=1)
    policy = Tenth(env.problem)
    assert scored(env, policy) == looped(env, lambda obs, info: int(info["slot"] % 10 == 0))
    assert policy.resets == 3


@pytest.mark.parametrize("reward", ["ems_cost", "ems_saving"])
def test_an_ems_episode_is_solved_once(make, monkeypatch, reward):
    advance, slots = Simulator.advance, []

    def counted(self, started):
        slots.append(self.slot)
        return advance(self, started)

    monkeypatch.setattr(Simulator, "advance", counted)
    evaluate([eager], make(reward=reward, days=1, microgrid="evs=0"), episodes=1)
    assert slots.count(50) == len(["eager", "static", "optpath", "every slot"])
