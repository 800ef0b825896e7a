import gymnasium as gym
import numpy as np
import pytest

from baselines.learned import Trigger
from rh_gym import GARAGE_ENV_ID, InputError
from rh_gym.energy.gains.charging import ChargingGain
from training.garage import run

SMALL = {"days": 1, "microgrid": "evs=20", "start": "2023-03-01", "end": "2023-03-03"}


def test_the_command_trains_and_the_charging_gain_has_no_say(cli, monkeypatch, tmp_path):
    flags = [part for name, value in SMALL.items() for part in (f"--{name}", value)]
    cli("train", "--task", "garage", "--algo", run.NAME, "--solves", 450, "--out", "out", *flags)
    stored = Trigger.read("out/agent.npz")
    assert stored.report.solves <= 450

    priced, changed = ChargingGain._priced, []

    def scrambled(*arguments):
        rows = priced(*arguments)
        rows.table[:, -1] = np.random.default_rng(0).random(len(rows.table))
        changed.append(rows)
        return rows

    monkeypatch.setattr(ChargingGain, "_priced", scrambled)
    problem = gym.make(GARAGE_ENV_ID, **SMALL).unwrapped.problem
    again = run.train(problem, solves=450, progress=False).trigger.score.arrays()
    assert changed
    assert all(np.array_equal(again[name], each) for name, each in stored.score.arrays().items())


@pytest.mark.parametrize(
    ("settings", "solves", "way_out"),
    [
        ({"observation": "rich"}, 450, "--task garage"),
        ({"budget": 1}, 450, "raise the budget"),
        ({}, 40, "allow more solves"),
    ],
)
def test_what_it_cannot_learn_from_is_refused(settings, solves, way_out):
    problem = gym.make(GARAGE_ENV_ID, **SMALL | settings).unwrapped.problem
    with pytest.raises(InputError, match=way_out):
        run.train(problem, solves, progress=False)
