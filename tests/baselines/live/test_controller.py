"""A controller's policy starts live where it does in ``RollingHorizon-v0``."""

from datetime import timedelta

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import baselines
from baselines.agents import Agent, Network, trained_for
from rh_gym.checks import InputError

BEGIN = pd.Timestamp("2024-03-25 09:00", tz="Europe/Amsterdam")


class Tracker:
    """It pays for the distance between its plan and a target that wanders."""

    slots = 20

    def reset(self, rng):
        self.target, self.now = rng.normal(size=self.slots).cumsum(), 0

    def replan(self):
        self.plan = self.target[self.now]

    def advance(self):
        self.now += 1
        return float(self.target[self.now - 1] - self.plan) ** 2

    def observe(self):
        return {"error": self.target[self.now] - self.plan, "target": self.target[self.now]}


def fitted(name, **rules):
    env = gym.make("RollingHorizon-v0", controller=Tracker, **rules)
    more = {"on": "error"} if name == "threshold" else {"progress": False}
    return env, baselines.make(name, env, solves=600, **more)


@pytest.fixture(scope="module")
def threshold():
    return fitted("threshold", budget=4, mandatory=[10], min_gap=3)[1]


def in_the_environment(env, policy, seed):
    seen = env.reset(seed=seed)
    for _ in range(Tracker.slots - 1):
        observation, *_, info = env.step(policy(*seen))
        seen = observation, info
    return [0, *env.unwrapped.starts]


def live(path, times, seed):
    controller, starts = Tracker(), []
    controller.reset(np.random.default_rng(seed))
    for slot, now in enumerate(times):
        values = dict(reversed(controller.observe().items())) if slot else None
        if baselines.Scheduler(path).decide(now, observation=values):
            controller.replan()
            starts.append(slot)
        controller.advance()
    return starts


@pytest.mark.parametrize(
    ("name", "rules", "slot"),
    [
        ("threshold", {"budget": 4, "mandatory": [10], "min_gap": 3}, "7D"),
        ("threshold", {"start_cost": 3.0, "min_gap": 2}, "1min"),
        ("learned-gain", {"budget": 3}, "1D"),
    ],
)
def test_it_starts_where_it_does_in_the_environment(name, rules, slot, path):
    env, policy = fitted(name, **rules)
    policy.save(file := path.with_name("policy.npz"))
    baselines.Scheduler(path, file, slot=slot, timezone=BEGIN.tz)
    expected = [in_the_environment(env, policy, seed) for seed in range(4)]
    file.unlink()
    times = pd.date_range(BEGIN.tz_localize(None), periods=80, freq=slot).tz_localize(BEGIN.tz)
    assert [live(path, times[20 * seed :][:20], seed) for seed in range(4)] == expected
    assert len({*map(tuple, expected)}) > 1
    status = baselines.Scheduler(path).status()
    assert status["period"]["begins"][:10] == f"{times[60]:%Y-%m-%d}"


def test_so_does_an_agent(path):
    env = gym.make("RollingHorizon-v0", controller=Tracker, budget=5, mandatory=[7], min_gap=2)
    rng, problem = np.random.default_rng(0), env.unwrapped.problem
    layers = ((rng.normal(size=(5, 8)), np.zeros(8)), (rng.normal(size=(8, 2)), np.zeros(2)))
    network = Network(np.eye(5), rng.normal(size=(21, 5)), layers, trained_for(problem))
    network.write(path.with_name("agent.npz"))
    baselines.Scheduler(path, path.parent, slot="2h")
    times = pd.date_range(BEGIN, periods=60, freq="2h")
    expected = [in_the_environment(env, Agent(problem, network), seed) for seed in range(3)]
    assert [live(path, times[20 * seed :][:20], seed) for seed in range(3)] == expected
    assert len({*map(tuple, expected)}) > 1


def test_values_are_rounded_as_the_environment_rounds_them(path):
    policy = fitted("threshold", start_cost=3.0)[1]
    level = policy.trigger.level.base + policy.trigger.level.height
    near = np.float32(level) + np.spacing(np.float32(level)) * np.linspace(-1, 1, 17)
    scheduler = baselines.Scheduler(path, policy)
    scheduler.decide(BEGIN)
    said = [
        bool(scheduler.decide(BEGIN + timedelta(minutes=15 * slot), {"error": error, "target": 0}))
        for slot, error in enumerate(near, 1)
    ]
    assert said == (near.astype(np.float32).astype(float) > level).tolist()
    assert said != (near > level).tolist()


def test_other_values_are_refused_by_name(threshold, path):
    scheduler, now = baselines.Scheduler(path, threshold), BEGIN + timedelta(minutes=15)
    scheduler.decide(BEGIN)
    before = path.read_bytes()
    for values, message in (
        (None, "learned on error, target"),
        ({"error": 1}, "lacks target;"),
        ({"error": 1, "goal": 2}, "lacks target and also has goal"),
        ([1, 2], "must name its values"),
        ({"error": float("nan"), "target": 0}, "error = nan"),
        ({"error": 1, "target": "2"}, "target = '2'"),
        ("error", "a dict or a sequence"),
    ):
        with pytest.raises(InputError, match=message):
            scheduler.decide(now, observation=values)
    with pytest.raises(InputError, match="and no news"):
        scheduler.tell({"known": BEGIN, "expires": now, "value": 1})
    assert path.read_bytes() == before
    assert "min_gap" in scheduler.decide(now, pd.Series({"error": 99, "target": 0})).reason


def test_it_keeps_its_rules(threshold, path):
    for settings, message in (
        ({"budget": 5}, "periods of 20 slots, budget=4 and mandatory=\\[10\\]. Leave out budget"),
        ({"days": 1}, "Leave out days"),
        ({"slot": "36h"}, "whole days"),
    ):
        with pytest.raises(InputError, match=message):
            baselines.Scheduler(path, threshold, **settings)
    baselines.Scheduler(path, threshold, budget=4, mandatory=[10], slot="1h")
    baselines.Scheduler(path, threshold)
    for settings, message in (({"slot": "2h"}, "slot='1h', not '2h'"), ({"policy": "pr"}, "'pr'")):
        with pytest.raises(InputError, match=message):
            baselines.Scheduler(path, **settings)
    with pytest.raises(InputError, match="fitted ahead of time"):
        baselines.Scheduler(path.with_name("news.db"), "threshold")
    with pytest.raises(InputError, match="leave out observation"):
        baselines.Scheduler(path.with_name("news.db"), "static").decide(BEGIN, {"error": 1})
