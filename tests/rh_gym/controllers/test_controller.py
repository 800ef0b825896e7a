"""``RollingHorizon-v0``: a user's controller, held to a plain loop over it."""

import json
import threading
import warnings
from functools import partial
from itertools import pairwise
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import baselines
import rh_gym
from rh_gym.envs.playthrough import Playthrough

make = partial(gym.make, rh_gym.CONTROLLER_ENV_ID)

SOURCE = '''
import numpy as np

class Tracker:
    """It aims at a point that jumps now and then, and pays the squared miss."""

    slots = 24

    def reset(self, rng):
        self.jumps = rng.normal(0, 3, self.slots) * (rng.random(self.slots) < 0.25)
        self.point, self.now, self.calls = self.jumps.cumsum() + rng.normal(), 0, ["reset"]

    def replan(self):
        self.aim = self.point[self.now]
        self.calls.append("replan")

    def advance(self):
        self.calls.append("advance")
        self.now += 1
        return 1 + (self.point[self.now - 1] - self.aim) ** 2

    def observe(self):
        self.calls.append("observe")
        return {"miss": self.point[self.now] - self.aim, "aim": self.aim}
'''
exec(SOURCE)
Tracker = globals()["Tracker"]


class Informed(Tracker):
    def news(self):
        known = np.arange(self.slots)
        return known, known + 4, 4 * self.jumps**2


def plain_cost(seed, starts, start_cost=0.0):
    controller, cost = Tracker(), 0.0
    controller.reset(np.random.default_rng(seed))
    for slot in range(controller.slots):
        if slot == 0 or slot in starts:
            controller.replan()
        cost += controller.advance()
    return cost + start_cost * len(starts)


def test_calls_rewards_and_observations_are_a_plain_loops(play):
    env = make(controller=Tracker, budget=3, start_cost=0.5)
    played = play(env, lambda _, info: info["slot"] in (1, 7), seed=4)
    calls = ["reset", "replan", "advance"]
    for slot in range(1, 24):
        calls += ["observe", *["replan"] * (slot in (1, 7)), "advance"]
    assert env.operation.controller.calls == calls
    assert -played.rewards.sum() == pytest.approx(plain_cost(4, [1, 7], 0.5))
    assert played.rewards[0] == -2.5  # slot 0's cost, slot 1's, and a start
    point = env.operation.controller.point
    assert played.observations[9] == pytest.approx(
        [10 / 24, 2 / 3, 3 / 24, point[10] - point[7], point[7]]
    )
    assert env.observation_names[3:] == ("miss", "aim")
    assert "contribution" not in played.infos[0]
    assert env.ledger().cost.sum() == pytest.approx(-played.rewards.sum())


@pytest.mark.filterwarnings("ignore:.*infinity")
def test_it_passes_gymnasiums_checker():
    check_env(make(controller=Informed, budget=3), skip_render_check=True)


@given(st.data())
def test_the_rules_hold_for_any_actions(data):
    gap = data.draw(st.integers(1, 5))
    marks = data.draw(st.sets(st.sampled_from(range(gap, 24, gap)), max_size=3))
    budget = data.draw(st.none() | st.integers(len(marks), 8))
    env = make(controller=Tracker, budget=budget, mandatory=marks, min_gap=gap)
    observation, info = env.reset(seed=0)
    for action in data.draw(st.lists(st.integers(0, 1), min_size=23, max_size=23)):
        mask = info["action_mask"]
        observation, *_, info = env.step(action)
        assert info["started"] == (action if mask[action] else 1 - action)
        assert observation in env.observation_space
    for name in ("random", "classical"):
        params = {"period": gap + 1} if name == "classical" and budget is None else {}
        used = rh_gym.evaluate([baselines.make(name, env, **params)], env, episodes=1)[name]
        assert len(marks) <= used.iterations[0] <= (23 if budget is None else budget)
    assert marks <= set(env.starts) and len(env.starts) <= (23 if budget is None else budget)
    assert all(b - a >= gap for a, b in pairwise([0, *env.starts]))


@pytest.mark.parametrize("jobs", [1, 2])
def test_scores_are_a_plain_loops_for_every_policy(play, jobs):
    env = make(controller=Informed, budget=4, mandatory=[12], start_cost=0.5, min_gap=2)
    names = "static", "random", "classical", "dynamic", "ar", "hr", "pr", "regression", "optpath"
    policies = {name: baselines.make(name, env) for name in names}
    policies["own"] = lambda observation, info: int(abs(observation[3]) > 2)
    results = rh_gym.evaluate(policies, env, episodes=6, seed=3, jobs=jobs)
    for name, policy in policies.items():
        costs = [plain_cost(s, play(env, policy, s).starts, 0.5) for s in range(3, 9)]
        assert results[name].cost == pytest.approx(costs), name
        assert results[name].saving == pytest.approx(results["static"].cost - costs), name
    assert results["pr"].cost.mean() < results["classical"].cost.mean()
    assert results.optpath.cost == pytest.approx(results["optpath"].cost)
    assert results.every_slot.cost[0] == pytest.approx(plain_cost(3, range(2, 24, 2), 0.5))
    assert np.isnan(results.ratio_to_optpath("pr").value)


def test_a_vector_plays_what_single_environments_do(play):
    single = make(controller=Tracker, budget=2)
    expected = [play(single, lambda *_: 1, seed).rewards for seed in (5, 6, 7)]
    one = Tracker()
    for controller, jobs in ((Tracker, 2), (lambda: one, 1)):
        envs = gym.make_vec(rh_gym.CONTROLLER_ENV_ID, 3, controller=controller, budget=2, jobs=jobs)
        envs.reset(seed=5)
        rewards = [envs.step(np.ones(3, int))[1] for _ in range(23)]
        envs.close()
        assert np.array_equal(np.transpose(rewards), expected)


def test_a_fork_has_the_same_future():
    run = Playthrough(make(controller=Tracker, budget=1).problem, seed=2)
    before = sum(run.step(slot == 3) for slot in range(1, 9))
    for fork, more in ((run.fork(), [9, 10]), (run, [])):
        after = sum(fork.step(slot in more) for slot in range(9, 24))
        assert before + after == pytest.approx(plain_cost(2, [3, *more]))


def test_evaluating_leaves_a_controller_that_cannot_be_copied_as_it_was():
    class Locked(Tracker):
        def __init__(self):
            self.lock = threading.Lock()

    env = make(controller=Locked, budget=1)
    env.reset(seed=1)
    results = rh_gym.evaluate({"eager": lambda *_: 1}, env, episodes=2)
    assert results["eager"].cost[1] == pytest.approx(plain_cost(1, [1]))
    assert -sum(env.step(0)[1] for _ in range(23)) == pytest.approx(plain_cost(1, []))


def test_classical_spaces_its_starts_or_chooses_its_period(play):
    env = make(controller=Tracker, budget=3)
    assert play(env, baselines.make("classical", env)).starts == [6, 12, 18]
    periods = [
        baselines.make("classical", make(controller=Tracker, start_cost=c)).period
        for c in (0, 15, 1e6)
    ]
    assert periods[0] == 1 and 1 < periods[1] < 12 and periods[2] == 24


def test_the_share_is_left_out_where_every_slot_saves_nothing():
    tables = [
        str(
            rh_gym.evaluate(
                {"never": lambda *_: 0}, make(controller=Tracker, start_cost=cost), episodes=20
            )
        )
        for cost in (0, 1000)
    ]
    assert "| of every slot's" in tables[0] and "| of every slot's" not in tables[1]


def altered(**methods):
    return type("Altered", (Tracker,), methods)


def late(value, usual):
    return lambda self: value if self.now == 5 else usual(self)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs controller="),
        ({"controller": Tracker()}, r"controller=Tracker, without \(\)"),
        ({"controller": "missing.py:Mine"}, "missing.py does not exist"),
        ({"controller": altered(observe=None)}, "no method observe"),
        ({"controller": altered(slots=1.5)}, "slots of the controller"),
        ({"controller": altered(advance=late(np.nan, Tracker.advance))}, "nan at slot 5"),
        ({"controller": altered(advance=late(None, Tracker.advance))}, "None at slot 5"),
        ({"controller": altered(observe=late({"miss": 1}, Tracker.observe))}, "slot 5.*lacks aim"),
        (
            {"controller": altered(observe=late({"miss": 1, "aim": 1e39}, Tracker.observe))},
            "slot 5.*aim = ",
        ),
        ({"controller": altered(observe=late([1, 2], lambda _: [1]))}, "slot 5.*has value_1"),
        ({"controller": altered(observe=lambda _: {"all": np.ones(2)})}, "all = .*one finite"),
        ({"controller": altered(news=lambda _: ([1], [2]))}, "known, expires and value"),
        (
            {"controller": Tracker, "mandatory": [3, 5], "min_gap": 3},
            "slot 5 is closer to .* slot 3",
        ),
        ({"controller": Tracker, "mandatory": [1], "min_gap": 2}, "initial plan"),
        ({"controller": Tracker, "mandatory": [3, 5], "budget": 1}, "below the 2 mandatory"),
        ({"controller": Tracker, "mandatory": [24]}, "from 0 to 23"),
        ({"controller": Tracker, "start_cost": -1}, "start_cost"),
        ({"controller": Tracker, "iterations_per_day": 12}, "give budget="),
        ({"controller": Tracker, "days": 3, "slot": "1h"}, "leave out days and slot"),
    ],
)
def test_bad_input_is_named(play, settings, message):
    with pytest.raises(rh_gym.InputError, match=message):
        play(make(**settings), lambda *_: 0)


@pytest.mark.parametrize("name", ["start_cost", "min_gap"])
def test_the_other_tasks_refuse_a_controllers_rules(name):
    with pytest.raises(rh_gym.InputError, match=f"leave out {name}"):
        gym.make(rh_gym.ENV_ID, **{name: 2})


@pytest.mark.parametrize("name", ["pr", "optpath", "ppo"])
def test_a_policy_that_needs_news_is_refused_with_the_way_out(name):
    with pytest.raises(rh_gym.InputError, match=r"no news\(\).*learned-gain"):
        baselines.make(name, make(controller=Tracker, budget=2))


def test_a_controller_that_draws_outside_its_generator_is_warned_of():
    outside = np.random.default_rng(0)
    noisy = altered(reset=lambda self, _: Tracker.reset(self, outside))
    with pytest.warns(UserWarning, match="for one seed and schedule"):
        rh_gym.evaluate([lambda *_: 0], make(controller=noisy), episodes=1)
    with warnings.catch_warnings(action="error"):
        rh_gym.evaluate([lambda *_: 0], make(controller=Tracker), episodes=1)


def test_the_command_line_and_studies_take_a_file(cli):
    Path("mine.py").write_text(SOURCE)
    flags = "--controller", "mine.py:Tracker", "--budget", 3, "--episodes", 4
    flags += "--policies", "classical"
    shown = json.loads(cli("compare", *flags, "--json", "-", "--plot", "a.png").out)
    costs = [plain_cost(seed, [6, 12, 18]) for seed in range(4)]
    assert shown["policies"]["classical"]["cost"]["mean"] == pytest.approx(np.mean(costs))
    settings = 'settings = {controller = "mine.py:Tracker", budget = [0, 3]}'
    Path("study.toml").write_text(f'episodes = 4\npolicies = ["classical"]\n{settings}')
    cli("sweep", "study.toml", "--out", "out", "--jobs", 1)
    import pandas as pd

    assert pd.read_csv("out/results.csv").query("budget == 3").cost.tolist() == pytest.approx(costs)
    Path("mine.py").write_text(SOURCE.replace("1 + (", "2 + ("))
    assert "another" in cli("sweep", "study.toml", "--out", "out", code=2).err


def test_an_error_in_the_users_code_keeps_its_traceback(cli):
    Path("mine.py").write_text(SOURCE.replace("self.aim = ", "open('absent'); self.aim = "))
    with pytest.raises(FileNotFoundError):
        cli("compare", "--controller", "mine.py:Tracker")


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_an_episode_can_be_shown(mode):
    env = make(controller=Tracker, budget=2, render_mode=mode)
    env.reset(seed=0)
    env.step(1)
    shown = env.render()
    assert "1 of 2 iterations left, cost" in shown if mode == "ansi" else shown.std() > 0


def test_a_saved_model_plays_without_a_warning_on_any_number_of_slots(play, tmp_path):
    from stable_baselines3 import PPO

    env = make(controller=altered(slots=23), budget=2)
    PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0).learn(64).save(tmp_path / "model")
    model = PPO.load(tmp_path / "model")
    with warnings.catch_warnings(action="error"):
        results = rh_gym.evaluate([model], env, episodes=1)
    looped = play(env, lambda observation, _: model.predict(observation, deterministic=True)[0])
    assert results["PPO"].returns[0] == pytest.approx(looped.rewards.sum())
