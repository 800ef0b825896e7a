"""Live, a policy sees and does what it does in the environment."""

import shutil

import numpy as np
import pandas as pd
import pytest

import baselines
import rh_gym
from baselines.agents import SHIPPED, Network, load_agent
from baselines.live import player
from baselines.registry import STUDYING
from rh_gym.checks import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*expire before the next slot")

ONLINE = [n for n in baselines.names() if n not in (*STUDYING, *SHIPPED, "optpath")]
SETTINGS = {"days": 1, "iterations_per_day": 4, "mandatory": ["13:00"]}


def episode(env, policy, day, seed=0):
    """The slots that start, and each slot's observation and info."""
    seen, done = [env.reset(seed=seed, options={"date": day})], False
    while not done:
        observation, _, done, _, info = env.step(policy(*seen[-1]))
        seen.append((observation, info))
    return env.unwrapped.starts, seen[:-1]


def yeses(decisions):
    return [slot for slot, decision in enumerate(decisions) if decision]


@pytest.mark.parametrize("text", [*ONLINE, "hr:percentile=0.6,history=60", "hybrid:weight=2"])
def test_it_starts_where_the_policy_does(text, make, log, new, slots):
    env, (name, params) = make(news=log, **SETTINGS), baselines.parse(text)
    scheduler = new(text, **SETTINGS)
    scheduler.tell(log)
    # The second has a change of the clock in its history, and more days than a policy takes.
    for seed, day in ((0, "2024-02-01"), (69, "2024-04-10")):
        starts, seen = episode(env, baselines.make(name, env, **params), day, seed)
        decisions = [scheduler.decide(now) for now in slots(day)]
        assert yeses(decisions) == [0, *starts]
        assert [d.contribution for d in decisions[1:]] == [i["contribution"] for _, i in seen]
        assert decisions[-1].left == 4 - len(starts)
        rule = type(baselines.make(name, env)).rule
        is_even = seed == 0 and hasattr(rule, "__wrapped__")
        assert {"spaced evenly" in d.reason for d in decisions} == {is_even}


@pytest.mark.parametrize(
    ("name", "slot", "zone", "days", "mandatory"),
    [
        ("pr", "1h", "Asia/Kolkata", 2, ["13:00"]),
        ("hybrid", "5min", "Europe/Amsterdam", 1, ["13:05"]),
        ("regression", "45min", "America/St_Johns", 1, []),
        ("ar", "6h", "Europe/Amsterdam", 4, [5]),  # the clock changes in this period and the next
        ("pr", "1D", "Europe/Amsterdam", 9, []),
    ],
)
def test_also_with_another_slot_and_a_budget(name, slot, zone, days, mandatory, make, log, path):
    settings = {"slot": slot, "days": days, "budget": 3, "mandatory": mandatory, "timezone": zone}
    log = log.assign(expires=log.expires + 2 * pd.Timedelta(slot))
    env = make(news=log, **settings)
    starts, seen = episode(env, baselines.make(name, env), "2024-03-29")
    scheduler = baselines.Scheduler(path, name, **settings)
    scheduler.tell(log)
    times = pd.date_range("2024-03-29", periods=len(seen) + 2, freq=slot).tz_localize(zone)
    decisions = [scheduler.decide(now - pd.Timedelta("3s")) for now in times]
    assert [d.time for d in decisions] == [*times] and len(starts) > 1
    assert yeses(decisions) == [0, *starts, len(seen) + 1]
    assert [d.contribution for d in decisions[1:-1]] == [i["contribution"] for _, i in seen]
    assert "slot=" not in "".join(d.reason for d in decisions)


@pytest.mark.parametrize("name", ["pr", "hybrid"])
def test_also_when_opened_anew_and_told_as_it_comes(name, make, log, new, path, slots):
    env, times = make(news=log, **SETTINGS), slots("2024-02-09")
    starts, _ = episode(env, baselines.make(name, env), "2024-02-09")
    new(name, **SETTINGS)
    decisions, told = [], pd.Timestamp(0, tz="UTC")
    for now in times + pd.Timedelta(seconds=40):
        baselines.Scheduler(path).tell(log[(log.known > told) & (log.known <= now)])
        decisions.append(baselines.Scheduler(path).decide(told := now))
    assert yeses(decisions) == [0, *starts] and len(starts) == 4


@pytest.mark.parametrize(
    ("day", "observation"),
    [("2024-02-01", "rich"), ("2024-02-01", "minimal"), ("2024-02-03", "rich")],
)
def test_a_users_policy_sees_what_the_environment_shows(
    day, observation, make, log, new, slots, register
):
    seen = {}

    def watching(env, least):
        def policy(observation, info):
            assert env.unwrapped.slot == info["slot"]
            assert (env.unwrapped.action_masks() == info["action_mask"]).all()
            seen[info["slot"]] = observation, info
            return info["contribution"] > least

        return policy

    settings = {"days": 2, "iterations_per_day": 4, "mandatory": [7, "13:00"]}
    settings["observation"] = observation
    register("watching", watching)
    env = make(news=log, **settings)
    starts, expected = episode(env, watching(env, 2), day)
    scheduler = new("watching", least=2, **settings)
    scheduler.tell(log)
    for slot, now in enumerate(slots(day, 2)):
        assert bool(scheduler.decide(now)) == (slot in (0, *starts))
        if slot:
            shown, info = expected[slot - 1]
            np.testing.assert_equal(seen[slot], (shown, info | {"window": 0}))


@pytest.fixture
def agent(make, log, tmp_path):
    """A folder with an agent that has random weights, but for a taste for large contributions."""
    problem = make(news=log, observation="rich", **SETTINGS).unwrapped.problem
    weights = np.random.default_rng(0).normal(0, 0.1, (21, 2)).astype(np.float32)
    weights[10, 1], layers = 4, ((weights, np.array([1.5, 0], np.float32)),)
    about = {"settings": problem.settings.describe(), "signature": problem.signature}
    (tmp_path / "run").mkdir()
    Network(np.eye(21), np.zeros((97, 21)), layers, about).write(tmp_path / "run/agent.npz")
    return tmp_path / "run"


def test_an_agent_lives_in_the_file(agent, make, log, new, path, slots):
    env = make(news=log, observation="rich", **SETTINGS)
    policy = load_agent(agent / "agent.npz", env.unwrapped.problem, "agent")
    starts, _ = episode(env, policy, "2024-03-05")
    new(agent, **SETTINGS).tell(log)
    new(shutil.copy(agent / "agent.npz", agent.parent))  # the same, wherever it lies
    shutil.rmtree(agent)
    scheduler = baselines.Scheduler(path)
    assert yeses(map(scheduler.decide, slots("2024-03-05"))) == [0, *starts]
    assert len(starts) > 2


def test_so_does_a_threshold_that_was_tuned_on_the_log(make, log, new, slots):
    env = make(news=log, **SETTINGS)
    policy = baselines.make("threshold", env, progress=False)
    starts, _ = episode(env, policy, "2024-03-05")
    scheduler = new(policy, **SETTINGS)
    scheduler.tell(log)
    assert yeses(map(scheduler.decide, slots("2024-03-05"))) == [0, *starts] and len(starts) > 1


def test_an_agent_warns_of_another_budget(agent, new):
    with pytest.warns(UserWarning, match="it knows iterations_per_day=4"):
        new(agent, **SETTINGS | {"iterations_per_day": 6})


def test_what_cannot_run_live_is_refused(new, path, register):
    class Peeking(rh_gym.Policy):
        def rule(self, lineup):
            return lineup.peek_future()

    register("peeking", Peeking)
    register("prying", lambda env: lambda *_: env.unwrapped.peek_future())
    register("unsure", lambda env: lambda *_: 0.5)
    for policy, message in {
        "optpath": "the future is not known",
        "peeking": "the future is not known",
        "prying": "the future is not known",
        "unsure": "not 0.5",
        "ppo": "train an agent on your log",
        baselines.agents.shipped_path("ppo"): "train an agent on your log",
        "pr:gain=priced": "a gain of its own",
        "ar:percentile=7": "percentile must be",
        "best": "unknown policy 'best'; choose from static",
        print: "a name or a path",
    }.items():
        with pytest.raises(InputError, match=message):
            new(policy)
        assert not list(path.parent.iterdir())


def test_a_policy_is_fitted_once_a_period(log, new, slots, row, monkeypatch):
    scheduler, made = new("regression"), []
    scheduler.tell(log)
    begin = player.PeriodPlayer.__init__
    monkeypatch.setattr(player.PeriodPlayer, "__init__", lambda *args: made.append(begin(*args)))
    for value, now in enumerate(slots("2024-03-05")[:10]):
        scheduler.decide(now)
        scheduler.tell(row("2024-03-02 10:00", "2024-03-06", value))
    assert len(made) == 1


def test_a_policys_own_budget_parameter_stays_its_own(path, register):
    given = []
    register("thrifty", lambda env, budget: given.append(budget) or (lambda *_: 0))
    baselines.Scheduler(path, "thrifty", iterations_per_day=4, budget=0.5)
    assert given == [0.5]
