"""``bill=True``, and shares of a reward that is a cost."""

import json

import gymnasium as gym
import numpy as np
import pytest

import baselines
import rh_gym

SITE = {"task": "site", "days": 1, "end": "2023-01-10"}


def test_the_bill_is_that_of_the_starts_made_on_the_environment_as_given(make, play):
    def on_two_frames(observation, info):
        assert observation.shape == (2, 23)
        return int(observation[-1, 2] > observation[0, 2] + 0.2)

    env, billed = (
        gym.wrappers.FrameStackObservation(make(**SITE), 2),
        make(**SITE, reward="ems_saving"),
    )
    policies = {"stacked": on_two_frames, "pr": baselines.make("pr", env)}
    results = rh_gym.evaluate(policies, env, episodes=2, bill=True)
    for name, policy in policies.items():
        for seed in (0, 1):
            starts = play(env, policy, seed).starts
            saving = play(billed, lambda _, info, at=starts: info["slot"] in at, seed).rewards.sum()
            assert len(starts) > 1 and results[name].returns[seed] == pytest.approx(saving)
    assert results.settings.reward == "ems_saving" and "saving €" in str(results)


def test_the_flag_gives_the_same_as_the_reward(cli):
    flags = (
        "compare",
        "--task",
        "site",
        "--days",
        1,
        "--policies",
        "ar",
        "--episodes",
        2,
        "--json",
        "-",
    )
    first, second = (
        json.loads(cli(*flags, *more).out) for more in (["--bill"], ["--reward", "ems_saving"])
    )
    assert first["policies"] == second["policies"]


def test_a_log_has_no_bill(make, random_log):
    with pytest.raises(rh_gym.InputError, match="needs the microgrid's EMS"):
        rh_gym.evaluate([lambda *_: 0], make(news=random_log(), slot="1min", days=1), bill=True)


@pytest.mark.parametrize(("income", "has_share"), [(0.0, True), (1.0, False)])
def test_a_reward_that_comes_without_a_start_has_no_share_of_optpath(make, income, has_share):
    class Earning(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = self.env.step(action)
            return observation, 2 * reward + income, *rest

    env = Earning(make(days=1))
    results = rh_gym.evaluate([baselines.make("static", env)], env, episodes=3)
    assert np.isfinite(results.ratio_to_optpath("static").value) == has_share
    assert ("| of OptPath" in " ".join(str(results).split())) == has_share
