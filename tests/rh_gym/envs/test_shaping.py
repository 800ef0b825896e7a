import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import baselines
from rh_gym import ENV_ID, ShapedReward, VectorShapedReward
from rh_gym.core.paths import banded_path, gain_band


@pytest.mark.parametrize("name", ["static", "random", "ar", "optpath"])
def test_every_return_moves_by_the_average_paths_value(make, play, name):
    env = make()
    policy = baselines.make(name, env)
    shaped, true = play(ShapedReward(env), policy), play(env, policy)
    assert true.rewards.sum() - shaped.rewards.sum() == pytest.approx(
        env.problem.average_path(0).value
    )
    assert [info["true_reward"] for info in shaped.infos[1:]] == true.rewards.tolist()


def test_a_start_at_night_is_charged_at_once(make):
    env = ShapedReward(make())
    env.reset(seed=0)
    assert env.step(0)[1] == 0
    problem = env.unwrapped.problem
    band = gain_band(problem.average_rises(0))
    with_one_less = banded_path(band, 35, problem.mandatory(0)).value
    assert env.step(1)[1] == pytest.approx(with_one_less - problem.average_path(0).value)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_wrapper_equals_the_single_one(make, site, mode):
    settings = {"scenario": site(), "days": 1}
    ours = VectorShapedReward(gym.make_vec(ENV_ID, 3, autoreset_mode=mode, **settings))
    singles = [lambda: ShapedReward(make(**settings))] * 3
    theirs = gym.vector.SyncVectorEnv(singles, autoreset_mode=mode)
    for env in (ours, theirs):
        env.reset(seed=1)
    for step, actions in enumerate((np.random.default_rng(0).random((250, 3)) < 0.1).astype(int)):
        assert ours.step(actions)[1] == pytest.approx(theirs.step(actions)[1])
        for env in (ours, theirs) if step == 40 else ():
            env.reset(options={"reset_mask": np.array([True, False, False])})


@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_truncated_episode_ends_where_it_was_cut_and_its_reset_pays_nothing(make, mode):
    def limited():
        return gym.wrappers.TimeLimit(make(days=1), 50)

    ours = VectorShapedReward(gym.vector.SyncVectorEnv([limited] * 2, autoreset_mode=mode))
    theirs = gym.vector.SyncVectorEnv([lambda: ShapedReward(limited())] * 2, autoreset_mode=mode)
    for env in (ours, theirs):
        env.reset(seed=1)
    for actions in (np.random.default_rng(0).random((110, 2)) < 0.1).astype(int):
        _, rewards, _, truncated, _ = ours.step(actions)
        assert rewards == pytest.approx(theirs.step(actions)[1])
        for env in (ours, theirs) if truncated.any() and mode is AutoresetMode.DISABLED else ():
            env.reset(options={"reset_mask": truncated})


@pytest.mark.parametrize("steps", [50, 95])
def test_the_step_that_resets_a_single_environment_pays_nothing(make, steps):
    env = ShapedReward(gym.wrappers.Autoreset(gym.wrappers.TimeLimit(make(days=1), steps)))
    env.reset(seed=0)
    ends = [any(env.step(0)[2:4]) for _ in range(steps)]
    assert ends[-1] and env.step(0)[1] == 0
