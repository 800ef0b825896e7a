"""A release of a library that lacks a private name costs one feature at most, and no score."""

import ast
import inspect
import sys
import textwrap

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv

import baselines
from rh_gym import ENV_ID, InputError, RollingHorizonEnv
from rh_gym.envs import vector_of_singles
from rh_gym.envs.pickling import dumps, loads_here
from training.learning.vec_env import TrainingVecEnv


def renamed(kind, *names):
    """A library's class, as a release would have it that calls these attributes otherwise."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(kind)))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr in names:
            node.attr += "_renamed"
    scope = dict(vars(sys.modules[kind.__module__]))
    future = __import__("__future__").annotations.compiler_flag
    exec(compile(tree, "<renamed>", "exec", future), scope)
    return scope[kind.__name__]


def test_gymnasiums_time_limit(make, looped, scored):
    limit = renamed(gym.wrappers.TimeLimit, "_max_episode_steps")
    policy = baselines.make("ar", make(days=1))
    for env in (make(days=1), RollingHorizonEnv(days=1)):  # with a spec, and without
        assert scored(limit(env, 95), policy) == looped(env, policy)
        with pytest.raises(InputError, match="cut the episode short"):
            scored(limit(env, 50), policy)


def test_gymnasiums_vector_environment(make, monkeypatch):
    base = renamed(gym.vector.SyncVectorEnv, "_observations", "_terminations")
    monkeypatch.setattr(vector_of_singles, "SyncVectorEnv", base)
    monkeypatch.setattr(
        vector_of_singles, "_InOneProcess", renamed(vector_of_singles._InOneProcess)
    )
    envs = gym.make_vec(ENV_ID, 2, days=1, render_mode="ansi", autoreset_mode="Disabled")
    envs.reset(seed=0)
    for _ in range(95):
        last = envs.step([0, 0])[0]
    assert not hasattr(envs, "_observations")
    assert np.array_equal(envs.reset(options={"reset_mask": np.zeros(2, bool)})[0], last)
    with pytest.raises(gym.error.ResetNeeded):
        envs.step([0, 0])


@pytest.mark.parametrize("name", ["_last_obs", "_last_original_obs"])
def test_stable_baselines3s_last_observations(make, looped, scored, name):
    model = PPO("MlpPolicy", make(days=1), seed=0)
    delattr(model, name)
    with pytest.warns(UserWarning, match="does not show whether it has lost wrappers"):
        returns = scored(make(days=1), model, 1)
    assert returns == looped(make(days=1), lambda o, _: model.predict(o, deterministic=True)[0], 1)


def test_stable_baselines3s_vector_environment(monkeypatch):
    for name in ("_get_indices", "_reset_options"):
        monkeypatch.delattr(VecEnv, name)
    envs = TrainingVecEnv(gym.make_vec(ENV_ID, 3, days=1))
    del envs._options
    envs.set_options({"date": "2021-04-13"})
    envs.reset()
    assert [info["window"] for info in envs.reset_infos] == [1, 1, 1]
    assert len(envs.env_method("action_masks", indices=[0, 2])) == len(envs.get_attr("spec", 0)) * 2


@pytest.mark.parametrize("name", ["_class_setstate", "_another_name"])
def test_cloudpickles_setter_of_classes(monkeypatch, name):
    class Local:
        def method(self):
            return 1

    module, method = cloudpickle.cloudpickle, Local.method
    monkeypatch.setattr(module, name, module._class_setstate, raising=False)
    monkeypatch.setattr(module._class_setstate, "__qualname__", name)
    content = dumps(Local())
    assert name.encode() in content
    assert type(loads_here(content)) is Local and Local.method is method
