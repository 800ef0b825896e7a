import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import RecordEpisodeStatistics

from rh_gym import ENV_ID, InputError, VectorShapedReward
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
