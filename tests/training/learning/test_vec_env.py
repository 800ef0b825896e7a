from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from stable_baselines3.common.vec_env import DummyVecEnv

from rh_gym import ENV_ID, InputError, VectorShapedReward
from training import make_sb3
from training.learning.vec_env import TrainingVecEnv


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_each_environment_gets_a_single_ones_infos(make, play, mode):
    envs = TrainingVecEnv(VectorShapedReward(gym.make_vec(ENV_ID, 3, days=1, autoreset_mode=mode)))
    envs.reset()
    truth = play(make(days=1), lambda obs, info: info["slot"] % 9 == 0, envs.reset_infos[2]["seed"])
    for slot, (reward, expected) in enumerate(zip(truth.rewards, truth.infos[1:], strict=True), 1):
        info = envs.step(np.array([0, 1, slot % 9 == 0]))[3][2]
        np.testing.assert_equal({key: info[key] for key in expected}, expected)
        assert info["true_reward"] == reward
    assert np.array_equal(info["terminal_observation"], truth.observations[-1])


def test_episode_statistics_reach_the_learner():
    envs = TrainingVecEnv(RecordEpisodeStatistics(gym.make_vec(ENV_ID, 2, days=1)))
    envs.reset()
    steps = [envs.step(np.array([0, 1])) for _ in range(95)]
    assert not any("episode" in info for step in steps[:-1] for info in step[3])
    returns = [info["episode"]["r"] for info in steps[-1][3]]
    assert returns == pytest.approx(sum(step[1] for step in steps))


def test_options_hold_for_the_next_reset_and_nothing_is_ignored():
    envs = TrainingVecEnv(gym.make_vec(ENV_ID, 40, days=1))
    envs.set_options({"date": "2021-04-13"})
    for windows in ({1}, {0, 1, 2}):
        envs.reset()
        assert {info["window"] for info in envs.reset_infos} == windows
    assert envs.env_method("peek_future", indices=4)[0].window == envs.reset_infos[4]["window"]
    with pytest.raises(InputError, match="set it for all"):
        envs.set_attr("note", 1, indices=0)
    envs.set_options([{"date": "2021-04-13"}, *[{}] * 39])
    with pytest.raises(InputError, match="one dict for all"):
        envs.reset()


class CutShort(gym.Wrapper):
    """Truncates after a number of steps that depends on the episode."""

    def step(self, action):
        observation, reward, terminated, _, info = self.env.step(action)
        return observation, reward, terminated, info["slot"] == 40 + int(info["seed"]) % 80, info


class Follows(gym.Wrapper):
    """Plays the episodes that one of ``envs`` has just begun."""

    def __init__(self, env, envs, index):
        super().__init__(env)
        self.envs, self.index = envs, index

    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=int(self.envs.reset_infos[self.index]["seed"]) % 2**64)


@pytest.mark.parametrize("mode", list(gym.vector.AutoresetMode))
def test_it_behaves_as_dummy_vec_env_under_truncation(make, mode):
    ours = TrainingVecEnv(
        gym.vector.SyncVectorEnv([lambda: CutShort(make(days=1))] * 3, autoreset_mode=mode)
    )
    theirs = DummyVecEnv([partial(Follows, CutShort(make(days=1)), ours, i) for i in range(3)])
    assert ours.seed(5) == theirs.seed(5)
    np.testing.assert_equal(ours.reset(), theirs.reset())
    ends = set()
    for actions in np.random.default_rng(0).integers(2, size=(300, 3)):
        (*got, infos), (*expected, truths) = ours.step(actions), theirs.step(actions)
        for own, other in zip(got, expected, strict=True):
            np.testing.assert_allclose(own, other, rtol=1e-6)
        for info, truth, ended in zip(infos, truths, expected[2], strict=True):
            np.testing.assert_equal(info, truth)
            ends |= {truth["TimeLimit.truncated"]} if ended else set()
        np.testing.assert_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))
    assert ends == {True, False}
    assert ours.get_attr("starts", [2, 0]) == theirs.get_attr("starts", [2, 0])


def test_a_seed_repeats_and_spaces_are_a_single_environments(make):
    envs, single = TrainingVecEnv(gym.make_vec(ENV_ID, 3, days=1)), make(days=1)

    def episodes(seed):
        envs.seed(seed)
        return [envs.reset() is None or [i["seed"] for i in envs.reset_infos] for _ in range(2)]

    first = episodes(3)
    assert first == episodes(3) != episodes(4) and first[0] != first[1]
    for name in ("action_space", "observation_space"):
        assert envs.get_attr(name) == [getattr(single, name)] * 3


def test_make_sb3_shapes_the_reward_and_logs_the_true_return(make, play):
    envs = make_sb3(ENV_ID, 2, shaped=True, days=1)
    envs.reset()
    truth = play(make(days=1), lambda *_: 1, envs.reset_infos[0]["seed"]).rewards.sum()
    steps = [envs.step(np.ones(2, int)) for _ in range(95)]
    assert steps[-1][3][0]["episode"]["r"] == pytest.approx(truth)
    assert sum(step[1][0] for step in steps) < truth - 1
