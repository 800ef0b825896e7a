from pathlib import Path

import numpy as np
import pytest
import sb3_contrib
import stable_baselines3 as sb3
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from baselines.agents import Network
from training.learning.loading import load_model

SMALL = "train", "--days", 1, "--set", "num_envs=4"


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("training.learning.curve._BASELINES", ("optpath",))
    monkeypatch.setattr("training.learning.curve.save_figure", lambda *_: None)


def logged(folder, tag):
    return [
        event.value for event in EventAccumulator(f"{folder}/tensorboard").Reload().Scalars(tag)
    ]


def test_hyperparameters_reach_the_model_and_belong_to_the_run(cli):
    own = "--set", "learning_rate=3e-4,net_arch=[8,4]", "--set", "normalize_advantage=false"
    cli(*SMALL, *own, "--steps", 1, "--out", "run")
    model = load_model(Path("run/model.zip"))
    assert (model.n_envs, model.lr_schedule(1), model.normalize_advantage) == (4, 3e-4, False)
    assert [len(biases) for _, biases in Network.read("run/agent.npz").layers] == [8, 4, 2]
    assert "other hyperparameters" in cli(*SMALL, "--steps", 1, "--out", "run", code=2).err
    for text, message in {
        "rate=1": "choose from learning_rate",
        "n_epochs=0.5": "whole number",
        "gamma=high": "gamma must be",
        "gamma": "write name=value",
    }.items():
        assert message in cli(*SMALL, "--set", text, "--out", "other", code=2).err


def test_tensorboard_shows_the_true_return_and_changes_nothing(cli):
    cli(*SMALL, "--steps", 700, "--out", "plain")
    cli(*SMALL, "--steps", 700, "--out", "run", "--tensorboard")
    assert Path("run/curve.csv").read_text() == Path("plain/curve.csv").read_text()
    curve = np.loadtxt("run/curve.csv", delimiter=",", skiprows=1)
    assert logged("run", "validation/return") == pytest.approx(curve[:, 1])
    assert min(logged("run", "rollout/ep_rew_mean")) > 0  # the shaped return is below 0


def test_tensorboard_shows_bills_that_are_solved_after_the_round(cli):
    flags = "--reward", "ems_cost", "--microgrid", "evs=1", "--iterations-per-day", 1
    cli(*SMALL, *flags, "--steps", 1, "--out", "run", "--tensorboard")
    validation = logged("run", "validation/return")[0]
    assert logged("run", "rollout/ep_rew_mean") == pytest.approx([validation], rel=0.5)


@pytest.mark.parametrize(
    "kind",
    [
        *(sb3.PPO, sb3.A2C, sb3.DQN, sb3_contrib.MaskablePPO, sb3_contrib.RecurrentPPO),
        *(sb3_contrib.QRDQN, sb3_contrib.TRPO, sb3_contrib.ARS),
    ],
)
def test_a_model_with_a_policy_class_of_the_users_loads(make, tmp_path, kind):
    base = next(iter(kind.policy_aliases.values()))
    own = type("Own", (base,), {"__module__": "my_dqn_maskable_study"})
    kind(own, make(days=1)).save(tmp_path / "model.zip")
    model = load_model(tmp_path / "model.zip")
    assert (type(model), type(model.policy).__name__) == (kind, "Own")
