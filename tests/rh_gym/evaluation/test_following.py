"""One policy object, asked about several episodes in turn."""

import numpy as np
import pytest

import baselines
from rh_gym import Policy, evaluate
from rh_gym.evaluation import following


class Summing(Policy):
    """Starts whenever the contributions that it has seen add up to another 10."""

    def rule(self, lineup):
        seen = np.zeros(len(lineup.seeds))

        def decide(now):
            before = seen // 10
            seen[:] += now.contribution
            return seen // 10 > before

        return decide


def in_turn(envs, policy, seeds, delay=0):
    """The returns of lanes that each begin ``delay`` slots after the last."""
    shown = [env.reset(seed=seed) for env, seed in zip(envs, seeds, strict=True)]
    returns = np.zeros(len(envs))
    for turn in range(95 + delay * len(envs)):
        for lane, env in enumerate(envs):
            if 0 <= turn - delay * lane < 95:
                obs, reward, _, _, info = env.step(policy(*shown[lane]))
                shown[lane] = obs, info
                returns[lane] += reward
    return returns


@pytest.mark.parametrize(("seeds", "delay"), [([0, 1, 2], 0), ([1, 1, 2], 0), ([1, 1, 0], 45)])
def test_lanes_score_as_episodes_played_alone(make, scored, seeds, delay):
    envs = [make(days=1) for _ in seeds]
    for policy in (baselines.make("hybrid", envs[0]), Summing(envs[0].problem)):
        assert in_turn(envs, policy, seeds, delay) == pytest.approx(scored(envs[0], policy)[seeds])


def test_evaluating_in_mid_episode_does_not_disturb_a_loop(make, looped):
    env = make(days=1)
    policy = Summing(env.problem)
    policy.reset = lambda: None  # so that it is evaluated step by step

    def interrupted(obs, info):
        if info["slot"] == 50:
            evaluate([policy], episodes=1)
        return policy(obs, info)

    assert looped(env, interrupted).expected == looped(env, policy)


def test_episodes_that_were_given_up_are_forgotten_and_one_that_returns_is_warned_of(
    make, monkeypatch
):
    monkeypatch.setattr(following, "MOST_IDLE_CALLS", 5)
    env, paused = make(days=1), make(days=1)
    policy = baselines.make("hybrid", env)
    obs, _, _, _, info = paused.step(policy(*paused.reset(seed=99)))
    for seed in range(20):
        policy(*env.reset(seed=seed))
    assert len(policy._playing._known) == 6
    with pytest.warns(UserWarning, match="may have forgotten how this one began"):
        policy(obs, info)
