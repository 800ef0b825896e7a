import datetime
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

import baselines
from rh_gym import ENV_ID, InputError, ShapedReward, VectorShapedReward

SECOND_DAY = {"date": "2021-04-13"}


def test_a_date_picks_the_window_and_the_seed_its_weather(make, play, site):
    env = make(scenario=site(), days=2)
    optpath = baselines.make("optpath", env)
    for window, day in enumerate(range(22, 29)):  # the clock changes on the 26th
        observation, info = env.reset(seed=3, options={"date": datetime.date(2025, 10, day)})
        episode, gain = env.peek_future(), 0.0
        assert info["window"] == episode.window == window
        assert env.problem.scenario.stamp(episode.first).startswith(f"2025-10-{day}T00:00")
        for _ in range(191):
            observation, reward, _, _, info = env.step(optpath(observation, info))
            gain += reward
        assert gain == pytest.approx(env.problem.episode(3, window).hindsight_path().value)
    assert env.reset()[1]["window"] == env.problem.episode(env.peek_future().seed).window


@pytest.mark.parametrize("observation", ["minimal", "rich"])
def test_the_vector_environment_plays_the_same_on_a_date(observation):
    ours, theirs = (
        gym.make_vec(ENV_ID, 4, mode, days=1, observation=observation) for mode in (None, "sync")
    )
    for env in (ours, theirs):
        assert env.reset(seed=0, options=SECOND_DAY)[1]["window"].tolist() == [1] * 4
        assert [episode.window for episode in env.call("peek_future")] == [1] * 4
    for step in range(150):
        actions = np.full(4, int(step % 9 == 0))
        assert np.array_equal(ours.step(actions)[0], theirs.step(actions)[0])


@pytest.mark.parametrize("build", [gym.make, gym.make_vec])
def test_bad_options(build):
    env = build(ENV_ID, days=2)
    with pytest.raises(InputError, match="on 2021-04-14; they begin from 2021-04-12 to 2021-04-13"):
        env.reset(options={"date": "2021-04-14"})
    with pytest.raises(InputError, match="not a date"):
        env.reset(options={"date": "13/04/2021"})
    with pytest.raises(InputError, match="must be a dict"):
        env.reset(options="2021-04-13")
    with pytest.warns(UserWarning, match="unknown option 'day'"):
        env.reset(options={"day": "2021-04-13"})


@pytest.mark.parametrize("build", [gym.make, gym.make_vec])
def test_np_random_decides_unseeded_resets(build):
    def seeds(first, generator_seed):
        env = build(ENV_ID, days=1)
        env.reset(seed=first)
        env.np_random = np.random.default_rng(generator_seed)
        return np.ravel([env.reset()[1]["seed"] for _ in range(3)]).tolist()

    assert seeds(1, 5) == seeds(2, 5) == seeds(None, 5) != seeds(1, 6)
    assert len(set(seeds(1, 5))) == 3


@pytest.mark.parametrize("seed", [None, 4, 2**63, 2**64 - 2**16 - 1, 2**64 - 2**16, 2**64 - 1])
def test_an_infos_seed_replays_its_episode(make, play, seed):
    env, envs = make(days=1), gym.make_vec(ENV_ID, days=1)
    policy = baselines.make("optpath", env)
    first = play(env, policy, seed)
    shown = first.infos[0]["seed"]
    assert shown.dtype == (np.uint64 if (seed or 0) >= 2**64 - 2**16 else np.int64)
    assert np.array_equal(play(env, policy, int(shown)).observations, first.observations)
    assert env.problem.episode(shown).hindsight_path().value == pytest.approx(first.rewards.sum())
    assert envs.reset(seed=int(shown))[1]["seed"] == envs.reset(seed=[shown])[1]["seed"] == shown


@pytest.mark.parametrize("build", [gym.make, gym.make_vec])
def test_no_argument_is_ignored(make, build):
    with pytest.raises(InputError, match="seed must be"):
        build(ENV_ID).reset(seed=-1)
    with pytest.raises(InputError, match="leave out days"):
        build(ENV_ID, problem=make().problem, days=1)
    with pytest.raises(InputError, match="an environment's problem"):
        build(ENV_ID, problem=make())
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        build(ENV_ID, frameskip=1)
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize("settings", [{}, {"reward": "ems_cost", "microgrid": "evs=0"}])
def test_every_info_has_the_same_keys_and_types(make, play, settings):
    infos = play(ShapedReward(make(days=1, **settings)), lambda obs, info: 0).infos
    kinds = [{key: type(value) for key, value in info.items()} for info in infos]
    assert all(kind == kinds[0] for kind in kinds)


def test_so_has_every_vector_info():
    envs = VectorShapedReward(gym.make_vec(ENV_ID, 2, days=1))
    keys = envs.reset(seed=0)[1].keys()
    assert all(envs.step([0, 1])[4].keys() == keys for _ in range(100))


def test_sub_environments_have_attributes():
    envs = gym.make_vec(ENV_ID, 3)
    _, info = envs.reset(seed=0)
    assert np.array_equal(envs.call("action_masks"), info["action_mask"])
    assert envs.get_attr("problem") == (envs.problem,) * 3
    assert envs.get_attr("action_space") == (envs.single_action_space,) * 3
    envs.set_attr("tag", ["a", "b", "c"])
    assert envs.get_attr("tag") == ("a", "b", "c")
    seeds = []
    for _ in range(2):
        envs.set_attr("np_random", np.random.default_rng(1))
        seeds.append(envs.reset()[1]["seed"].tolist())
    assert seeds[0] == seeds[1]
    with pytest.raises(AttributeError, match="no 'colour'"):
        envs.get_attr("colour")
    for name in ("problem", "days"):
        with pytest.raises(InputError, match="is fixed"):
            envs.set_attr(name, 1)


def test_each_vector_environment_keeps_its_autoreset_mode():
    made = [
        gym.make_vec(ENV_ID, 2, autoreset_mode=mode, render_mode="ansi") for mode in AutoresetMode
    ]
    assert [envs.metadata["autoreset_mode"] for envs in made] == list(AutoresetMode)


def test_a_spec_survives_json(make):
    env = ShapedReward(make(days=1, mandatory=[5], start="2021-04-13"), scale=2)
    twin = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert twin.unwrapped.problem.signature == env.unwrapped.problem.signature
    assert twin.potential.scale == 2
    envs = gym.make_vec(ENV_ID, 2, days=1, autoreset_mode="SameStep")
    assert gym.make_vec(EnvSpec.from_json(envs.spec.to_json())).metadata == envs.metadata


def test_an_environment_finds_its_wrappers(make):
    env = gym.wrappers.TransformReward(ShapedReward(make()), lambda reward: 2 * reward)
    assert str(pickle.loads(env.unwrapped.pickled_with_wrappers())) == str(env)
