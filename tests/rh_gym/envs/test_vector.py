import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers import vector as wrappers

import rh_gym
from rh_gym import ENV_ID, InputError, RollingHorizonVectorEnv


def assert_same(ours, theirs):
    """Equal wherever Gymnasium's masks say that a value is present."""
    if not isinstance(ours, dict):
        return np.testing.assert_array_equal(ours, theirs)
    assert ours.keys() == theirs.keys()
    for key in (key for key in ours if not key.startswith("_")):
        present = theirs[f"_{key}"]
        assert_same(ours[f"_{key}"], present)
        if key == "final_info":
            assert_same(ours[key], theirs[key])
        else:
            assert_same(np.stack(ours[key][present]), np.stack(theirs[key][present]))


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize("observation", ["minimal", "rich"])
def test_it_equals_single_environments(make, site, mode, observation):
    settings = {"scenario": site(), "days": 2, "observation": observation, "errors": "shifted"}
    ours = gym.make_vec(ENV_ID, 4, autoreset_mode=mode, **settings)
    theirs = SyncVectorEnv([partial(make, **settings)] * 4, autoreset_mode=mode)
    assert isinstance(ours, RollingHorizonVectorEnv)
    assert ours.observation_space == theirs.observation_space

    def both(call):
        results = call(ours), call(theirs)
        for mine, other in zip(*results, strict=True):
            assert_same(mine, other)
        return results[0]

    def reset(mask):
        both(lambda env: env.reset(options={"reset_mask": mask.copy()}))

    both(lambda env: env.reset(seed=7))
    for step, actions in enumerate(np.random.default_rng(0).random((450, 4)) < 0.15):
        terminated = both(lambda env, a=actions: env.step(a.astype(int)))[2]
        if step == 30:
            reset(np.array([False, True, False, False]))
        if mode is AutoresetMode.DISABLED and terminated.any():
            reset(terminated)
    both(lambda env: env.reset(seed=[5, None, 2**63, 1]))
    both(lambda env: env.reset())


def test_gymnasiums_vector_wrappers_work():
    env = wrappers.NormalizeObservation(gym.make_vec(ENV_ID, 3, days=1))
    assert wrappers.DictInfoToList(env).reset(seed=0)[1][2]["seed"] == 2
    env = wrappers.RecordEpisodeStatistics(env)
    env.reset(seed=0)
    steps = [env.step(np.zeros(3, int)) for _ in range(191)]
    assert steps[-1][4]["episode"]["l"][2] == 95
    assert steps[-1][4]["episode"]["r"][2] == sum(step[1][2] for step in steps[96:]) > 0


def test_what_a_step_returned_is_not_overwritten():
    env = gym.make_vec(ENV_ID, 2)
    observations, info = env.reset(seed=0)
    kept = observations.copy(), {key: value.copy() for key, value in info.items()}
    for _ in range(60):
        env.step([1, 1])
    assert_same(observations, kept[0])
    assert_same(info, kept[1])


def test_the_ems_vector_environment_equals_the_single_one(make, play):
    settings = {"reward": "ems_saving", "days": 1, "microgrid": "evs=1"}
    env = gym.make_vec(ENV_ID, 2, **settings)
    env.reset(seed=4)
    rewards = [env.step(np.full(2, int(slot % 10 == 0)))[1][1] for slot in range(1, 96)]
    single = play(make(**settings), lambda obs, info: int(info["slot"] % 10 == 0), seed=5)
    assert rewards == single.rewards.tolist()
    assert env.action_masks().shape == (2, 2)


def test_bad_use():
    env = gym.make_vec(ENV_ID, 2, days=1, autoreset_mode="Disabled")
    with pytest.raises(ResetNeeded):
        env.step([0, 0])
    env.reset(seed=0)
    for actions in ([0, 2], [-1, 0], [0.0, 1.0], [1], 1):
        with pytest.raises(InputError, match="2 whole numbers"):
            env.step(actions)
    for _ in range(95):
        env.step([0, 0])
    with pytest.raises(ResetNeeded, match="autoreset is off"):
        env.step([0, 0])


def test_jobs_without_an_ems_warns():
    with pytest.warns(UserWarning, match="jobs has nothing to spread"):
        gym.make_vec("RollingHorizonSched-v0", 2, jobs=2)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("env_id", [ENV_ID, rh_gym.MARKET_ENV_ID, rh_gym.SITE_ENV_ID])
def test_threads_change_no_result(env_id, mode, monkeypatch):
    monkeypatch.setattr("rh_gym.envs.batch.split.LEAST_EPISODES", 2)
    # One call for the batches of 27 and 13, and not for the other threads' 7.
    problem = gym.make(env_id, days=1).problem
    pair = [gym.make_vec(env_id, 27, problem=problem, autoreset_mode=mode, jobs=n) for n in (1, 3)]
    assert data_equivalence(*(envs.reset(seed=3) for envs in pair), exact=True)
    assert len(pair[1]._batch._batches) == 3
    rng = np.random.default_rng(0)
    for step in range(250):
        if step in (140, 165):  # the second time, only the last thread's
            options = {"reset_mask": np.arange(27) % 3 == 0 if step == 140 else np.arange(27) > 24}
            assert data_equivalence(*(envs.reset(options=options) for envs in pair), exact=True)
            pair = pickle.loads(pickle.dumps(pair))
        actions = rng.random(27) < 0.1
        assert data_equivalence(*(envs.step(actions) for envs in pair), exact=True)
    assert np.array_equal(*(envs.action_masks() for envs in pair))
    assert len({tuple((e.seed, e.window) for e in envs.peek_future()) for envs in pair}) == 1


def test_a_users_own_code_stays_on_one_thread():
    def news(rng, times):
        return {"known": times[:1], "expires": times[-1:], "value": [rng.random()]}

    with pytest.warns(UserWarning, match="jobs has nothing to spread"):
        envs = gym.make_vec(ENV_ID, 8192, news=news, jobs=2)
    assert envs._threads == 1


@pytest.mark.parametrize("failing", [0, 1])
def test_a_step_that_is_cut_short_on_any_thread_asks_for_a_reset(monkeypatch, failing):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("rh_gym.envs.batch.split.LEAST_EPISODES", 2)
    envs, whole = (gym.make_vec(ENV_ID, 8, jobs=2) for _ in range(2))
    envs.reset(seed=0), whole.reset(seed=0)
    envs._batch._batches[failing].play = interrupt
    with pytest.raises(KeyboardInterrupt):
        envs.step(np.ones(8, int))
    with pytest.raises(ResetNeeded, match="cut short"):
        envs.step(np.ones(8, int))
    with pytest.raises(ResetNeeded, match="before a partial reset"):
        envs.reset(options={"reset_mask": np.arange(8) < 2})
    assert data_equivalence(envs.reset(), whole.reset(), exact=True)
    assert data_equivalence(*(each.step(np.ones(8, int)) for each in (envs, whole)), exact=True)


def test_more_episodes_than_fit_in_memory_are_refused_at_once(monkeypatch):
    monkeypatch.setattr("rh_gym.memory._limits", lambda: [(3 * 10**9, 10**8)])
    problem = gym.make(rh_gym.MARKET_ENV_ID, days=30).problem
    assert gym.make_vec(rh_gym.ENV_ID, 16_384, problem=problem).num_envs == 16_384
    with pytest.raises(
        rh_gym.InputError, match="16,384 episodes at once"
    ):  # and solves no LP first
        gym.make_vec(rh_gym.MARKET_ENV_ID, 16_384, days=30, microgrid="evs=150")
    with pytest.raises(rh_gym.InputError, match=r"200,000 episodes at once.*3\.0 GB.*num_envs"):
        gym.make_vec(rh_gym.ENV_ID, 200_000, problem=problem)
