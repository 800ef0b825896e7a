import copy
import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import baselines
import rh_gym
from rh_gym import InputError
from training.bench.blind_play import blind_returns
from training.bench.meter import TooManySteps
from training.bench.protocol import TASKS
from training.bench.scale import fresh_returns, shipped_returns


def walk(env, steps):
    env.reset()
    for _ in range(steps):
        env.step(np.zeros(env.action_space.shape, int))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_every_step_counts_in_copies_and_other_processes(task):
    task = task()
    env = task.make(shaped=True)
    walk(env, 1)
    walk(copy.deepcopy(env), 2)
    walk(pickle.loads(pickle.dumps(env)), 4)
    walk(copy.deepcopy(task.make_vec(4)), 2)
    walk(pickle.loads(pickle.dumps(task)).make(), 16)
    sb3 = task.make_sb3(32)
    sb3.reset()
    sb3.step(np.zeros(32, int))
    child = multiprocessing.get_context("fork").Process(target=walk, args=(env, 64))
    child.start()
    child.join()
    assert task._meter.total() == 127


def test_a_method_is_stopped_soon_after_five_percent(task):
    task = task(steps=200)
    walk(task.make_vec(2), 105)
    with pytest.raises(TooManySteps, match="211 steps"):
        walk(task.make(), 1)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_info_shows_the_action_mask_alone(task, mode):
    task = task()
    env, envs = task.make(shaped=True), task.make_vec(2, shaped=True, autoreset_mode=mode)
    assert {*env.reset()[1], *env.step(1)[4]} == {"action_mask"}
    assert env.action_masks().all()
    infos = [envs.reset()[1], *(envs.step(np.ones(2, int))[4] for _ in range(289))]
    keys = {key.strip("_") for info in infos for key in {**info, **info.get("final_info", {})}}
    assert keys - {"final_obs", "final_info"} == {"action_mask"}


@pytest.mark.parametrize("name", TASKS)
def test_nothing_that_a_task_makes_reaches_the_test(task, name):
    task, (problem, seeds) = task(name), TASKS[name].test()
    env, envs = task.make(), task.make_vec(2)
    for seed in (None, int(seeds[0]), None):
        env.reset(seed=seed)
        envs.reset(seed=seed)
        played = env.unwrapped.peek_future(), *envs.unwrapped.call("peek_future")
        assert len({each.seed for each in played[1:]}) == 2
        assert min(each.seed for each in played) >= 2**63 > seeds.max()
    assert TASKS[name].validation()[1].min() >= 2**63
    with pytest.raises(InputError, match=r"task\.report"):
        rh_gym.evaluate([lambda obs, info: 0], env)
    if name != "paper":
        for own in (env.unwrapped.problem, envs.unwrapped.problem, TASKS[name].validation()[0]):
            assert own.scenario.utc_s.max() < problem.scenario.utc_s.min()
        with pytest.raises(InputError, match="2024-01-01"):
            env.reset(options={"date": "2024-01-01"})


def test_unseeded_environments_differ_and_follow_from_the_tasks_seed(task):
    def seeds(seed):
        own = task(seed=seed)
        envs = own.make(), own.make()
        return [env.reset() and env.unwrapped.peek_future().seed for env in envs]

    assert seeds(0) == seeds(0)
    assert len({*seeds(0), *seeds(1)}) == 4


@pytest.mark.parametrize("name", TASKS)
def test_the_shipped_returns_equal_a_fresh_runs(name):
    problem, seeds = TASKS[name].test()
    assert len(seeds) == {"paper": 1000, "market": 364, "site": 364, "garage": 122}[name]
    assert fresh_returns(problem, seeds[[77]]) == pytest.approx(shipped_returns(name)[:, [77]])
    problem, seeds = TASKS[name].validation()
    classical = blind_returns(baselines.make("classical", problem), problem, seeds[:1])
    assert classical == pytest.approx(shipped_returns(name, "validation")[0, :1])


def test_a_wrapped_model_is_tested_as_in_a_plain_loop_at_no_cost_in_steps(task, play):
    task, (problem, seeds) = task("site"), TASKS["site"].test()
    normal = VecNormalize(task.make_sb3(2, shaped=True))
    model = PPO("MlpPolicy", VecFrameStack(normal, 2), n_steps=64, n_epochs=1, seed=1).learn(128)
    returns = blind_returns(model, problem, seeds[5:6])
    assert task._meter.total() == 128

    env = gym.make(rh_gym.SITE_ENV_ID, scenario="site-2024")
    env = gym.wrappers.TransformObservation(env, normal.normalize_obs, None)
    env = gym.wrappers.FrameStackObservation(env, 2, padding_type="zero")
    loop = play(
        env, lambda obs, _: model.predict(obs.ravel(), deterministic=True)[0], int(seeds[5])
    )
    assert returns == pytest.approx([loop.rewards.sum()]) and returns.all()


def test_a_policy_of_ours_is_blind_too(play):
    problem, seeds = TASKS["paper"].test()
    agent = baselines.make("ppo-rich", problem)
    expected = rh_gym.evaluate([agent], episodes=2)["ppo-rich"].returns
    assert blind_returns(agent, problem, seeds[:2]) == pytest.approx(expected)
    for name, reads in (("pr", "contribution"), ("optpath", "future")):
        with pytest.raises(InputError, match=f"reads the {reads}"):
            blind_returns(baselines.make(name, problem), problem, seeds[:1])
