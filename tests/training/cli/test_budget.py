import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import baselines
import rh_gym
from training.usual_policies import usual_policies

DRIFT = """
class Drift:
    slots = 12
    def reset(self, rng): self.rate, self.age = rng.uniform(1, 2), 0
    def replan(self): self.age = 0
    def advance(self):
        self.age += 1
        return self.rate * (self.age - 1)
    def observe(self): return [self.age]
"""


def test_a_controllers_curve_has_the_saving_of_each_budget(cli):
    Path("drift.py").write_text(DRIFT)
    flags = "--controller", "drift.py:Drift", "--policies", "classical", "--episodes", 10
    table = cli("budget", *flags, "--budgets", 3, 1, "--json", "a.json", "--plot", "a.png").out
    curve = json.loads(Path("a.json").read_text())
    rates = np.array([np.random.default_rng(seed).uniform(1, 2) for seed in range(10)])
    assert curve["budgets"] == [1, 3]
    for entry, saved in zip(curve["policies"]["classical"], (66 - 30, 66 - 12), strict=True):
        assert entry["values"] == pytest.approx(saved * rates)
    assert curve["every_slot"]["mean"] == pytest.approx(66 * rates.mean())
    assert "(55%)" in table and "(82%)" in table
    assert "after --budgets" in cli("budget", *flags, "--budget", 2, code=2).err


def test_a_tasks_curve_has_the_returns_of_evaluate(cli):
    flags = "--task", "site", "--days", 1, "--policies", "ar", "--episodes", 5, "--json", "-"
    curve = json.loads(cli("budget", *flags).out)
    assert curve["budgets"] == [2, 3, 5, 9, 17]
    env = gym.make(rh_gym.SITE_ENV_ID, days=1, budget=3)
    expected = rh_gym.evaluate([baselines.make("ar", env)], env, episodes=5)["ar"].returns
    assert curve["policies"]["ar"][1]["values"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "agents"),
    [
        ({}, ["ppo", "ppo-rich"]),
        ({"days": 1}, []),
        ({"task": "site", "scenario": "site-2024"}, ["ppo-site"]),
    ],
)
def test_compare_plays_the_best_policies_unasked(settings, agents):
    names = usual_policies(rh_gym.Problem(rh_gym.Settings.of(settings)))
    assert names[names.index("regression") + 1 :] == [*agents, "optpath"]


def test_the_table_says_what_each_policy_is(cli):
    table = cli("compare", "--policies", "classical", "pr:renormalise=true", "--episodes", 2).out
    assert "evenly spaced starts" in table and "redone in each slot" in table
