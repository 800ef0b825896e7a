import json
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import rh_gym
from baselines.agents import Network, load_agent, shipped_path
from training.bench.blind_play import blind_returns

DRIFT = """
class Drift:
    slots = 24

    def reset(self, rng):
        self.rng, self.error = rng, 0.0

    def replan(self):
        self.error = 0.0

    def advance(self):
        cost = abs(self.error)
        self.error += self.rng.random() < 0.1
        return SIZE * (1000 + cost)

    def observe(self):
        return {"error": SIZE * (50 + self.error), "idle": 7.0}
"""
FLAGS = "--controller", "drift.py:Drift", "--budget", 3, "--min-gap", 2


@pytest.fixture(autouse=True)
def drift(cli, monkeypatch):
    monkeypatch.setattr("training.learning.curve.save_figure", lambda *_: None)
    monkeypatch.setattr("training.learning.run.CHECKPOINTS", 1)
    Path("drift.py").write_text("SIZE = 1\n" + DRIFT)


@pytest.mark.parametrize("size", [1e-7, 1e9])
def test_an_agent_learns_a_controllers_values_of_any_size(cli, size):
    Path("drift.py").write_text(f"SIZE = {size}\n" + DRIFT)
    own = "--set", "num_envs=32,learning_rate=0.01"
    cli("train", *FLAGS, *own, "--steps", 9000, "--out", "run")
    players = "--policies", "classical", "run", "run/model.zip"
    said = cli("compare", *FLAGS, *players, "--episodes", 20, "--json", "-")
    even, agent, model = (each["returns"] for each in json.loads(said.out)["policies"].values())
    assert agent == model and "warning" not in said.err
    lost = -np.mean([even, agent], axis=1) / size - 24_000
    assert lost[1] < 0.5 * lost[0]


@pytest.mark.parametrize("algo", ["maskable-ppo", "dqn"])
def test_the_file_is_enough_to_play_and_is_refused_on_other_values(cli, make, algo):
    cli("train", *FLAGS, "--algo", algo, "--set", "num_envs=8", "--steps", 1, "--out", "run")
    network = Network.from_bytes(Path("run/agent.npz").read_bytes(), "it")
    assert network.observation_names[3:] == ("error", "idle")
    rules = {"slots": 24, "budget": 3, "mandatory": [], "min_gap": 2, "start_cost": 0}
    assert network.about["rules"] == rules

    Path("other.py").write_text("SIZE = 1\n" + DRIFT.replace('"idle"', '"busy"'))
    other = "--controller", "other.py:Drift", *FLAGS[2:]
    for policy in ("run", "run/model.zip"):
        assert "reads idle" in cli("compare", *other, "--policies", policy, code=2).err
    assert "reads idle" in cli("train", *other, "--init", "run", "--out", "next", code=2).err
    with pytest.raises(rh_gym.InputError, match="observation 'state'"):
        load_agent("run/agent.npz", make().problem, "run")
    env = gym.make("RollingHorizon-v0", controller="drift.py:Drift")
    with pytest.raises(rh_gym.InputError, match="watches a gain"):
        load_agent(shipped_path("ppo"), env.unwrapped.problem, "ppo")


def test_a_run_without_a_budget_goes_on_from_another(cli):
    flags = *FLAGS[:2], "--start-cost", 2, "--set", "num_envs=8", "--steps", 1
    cli("train", *flags, "--out", "first")
    cli("train", *flags, "--init", "first", "--out", "second")
    first, second = (Network.read(f"{run}/agent.npz") for run in ("first", "second"))
    assert second.about["rules"]["budget"] is None
    assert 0 < np.abs(first.layers[0][0] - second.layers[0][0]).max() < 0.01


def test_train_fits_learned_gain_and_goes_on_after_an_interruption(cli, monkeypatch):
    command = "train", *FLAGS, "--algo", "learned-gain", "--solves", 600, "--out"
    said = cli(*command, "whole").out
    with monkeypatch.context() as patch:
        patch.setattr("baselines.learned.gain.tune", lambda *_: sys.exit(9))
        cli(*command, "cut", code=9)
    assert list(Path("cut/fitting").iterdir())
    assert cli(*command, "cut").out == said.replace("whole", "cut")
    assert "forks" in Path("cut/report.txt").read_text()
    assert "| cut " in cli("compare", *FLAGS, "--policies", "cut", "--episodes", 2).out
    assert "other solves" in cli(*command, "cut", "--solves", 700, code=2).err
    assert "takes no --steps" in cli(*command, "other", "--steps", 5, code=2).err
    assert "no network" in cli("train", *FLAGS, "--init", "cut", "--out", "other", code=2).err

    policy = load_agent(
        "cut/agent.npz",
        gym.make(
            "RollingHorizon-v0", controller="drift.py:Drift", budget=3, min_gap=2
        ).unwrapped.problem,
        "cut",
    )
    with pytest.raises(rh_gym.InputError, match="cannot count"):
        blind_returns(policy, policy.problem, np.zeros(1, np.uint64))


def test_a_refused_fit_leaves_its_folder_free(cli):
    command = "train", *FLAGS, "--algo", "threshold", "--solves", 200, "--out", "run"
    assert "on=" in cli(*command, code=2).err
    assert "error" in cli(*command, "--set", "on=error").out
