"""A scheduler's file of format 1, left at noon. ``python test_live_format.py`` wrote it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baselines
from baselines.agents import Network

SAVED = Path(__file__).with_name("live-format-1")
DAY = pd.date_range("2024-03-05", periods=96, freq="15min", tz="Europe/Amsterdam")
NOON = 48


def afternoon(scheduler):
    return [scheduler.decide(now).describe() for now in DAY[NOON::4]]


@pytest.mark.parametrize("name", ["hybrid", "agent"])
def test_a_stored_scheduler_carries_on(name, tmp_path):
    then = json.loads((SAVED / f"{name}.json").read_text())
    scheduler = baselines.Scheduler(shutil.copy(SAVED / f"{name}.db", tmp_path))
    status = scheduler.status()
    assert {key: status[key] for key in then["status"]} == then["status"]
    assert scheduler.tell(SAVED / "news.csv") == 0
    assert afternoon(scheduler) == then["afternoon"]


def test_its_rows_take_the_ids_with_which_they_are_told_again(tmp_path):
    then = json.loads((SAVED / "hybrid.json").read_text())
    scheduler = baselines.Scheduler(shutil.copy(SAVED / "hybrid.db", tmp_path))
    log = pd.read_csv(SAVED / "news.csv")
    assert scheduler.tell(log.assign(id=log.index // 2)) == scheduler.tell(log) == 0
    assert afternoon(scheduler) == then["afternoon"]
    assert scheduler.withdraw(3) == 2 and len(scheduler.news()) == 58


def record():
    """Run this in the samples' folder, only when there is a new format."""
    rng = np.random.default_rng(0)
    known = DAY[-1] - pd.to_timedelta(np.sort(rng.integers(0, 4 * 1440, 60))[::-1], "min")
    log = {"known": known, "expires": known + pd.Timedelta("3h"), "value": rng.integers(1, 9, 60)}
    pd.DataFrame(log).to_csv("news.csv", index=False)
    settings = {"days": 1, "iterations_per_day": 6, "mandatory": ["13:00"]}
    about = {"settings": {"gain": "news", "reward": "information_gain", **settings}}
    layers = ((np.array([[0.0, 0], [0, 0], [0, 1]]), np.array([0.4, 0])),)
    Network(np.eye(3), np.zeros((97, 3)), layers, about | {"signature": {}}).write("agent.npz")
    for name, policy in {"hybrid": "hybrid:weight=0.8", "agent": "agent.npz"}.items():
        scheduler = baselines.Scheduler(f"{name}.db", policy, timezone=DAY.tz, **settings)
        scheduler.tell("news.csv")
        for now in DAY[:NOON:4]:
            scheduler.decide(now)
        copy = baselines.Scheduler(shutil.copy(f"{name}.db", "copy.db"))
        then = {"status": scheduler.status(), "afternoon": afternoon(copy)}
        Path(f"{name}.json").write_text(json.dumps(then) + "\n")
    Path("copy.db").unlink(), Path("agent.npz").unlink()


if __name__ == "__main__":
    record()
