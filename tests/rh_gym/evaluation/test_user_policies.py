import importlib
import itertools
import random
import statistics
import sys
import threading

import gymnasium as gym
import numpy as np
import pytest

import baselines
from rh_gym import evaluate
from rh_gym.evaluation import evaluating
from rh_gym.evaluation.playing import Player

SHARED = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    chunks = evaluating.chunk_episodes
    monkeypatch.setattr(evaluating, "chunk_episodes", lambda *given: chunks(*given[:2], 2))


class FromModule:
    def __call__(self, obs, info):
        return int(SHARED.random() < 0.1)


def drawing(env):
    env.action_space.seed(1)
    own = random.Random(1)
    return {
        "global": lambda obs, info: int(random.random() < 0.1),
        "numpy": lambda obs, info: int(np.random.rand() < 0.1),  # noqa: NPY002
        "own": lambda obs, info: int(own.random() < 0.1),
        "module": FromModule(),
        "space": lambda obs, info: env.action_space.sample() * (info["slot"] > 40),
    }


def counting():
    calls = itertools.count()
    return lambda obs, info: int(next(calls) % 7 == 0)


def test_random_policies_score_as_in_a_plain_loop_with_any_jobs(make, looped, scored):
    env = make(days=1)
    for policy in drawing(env).values():
        one = scored(env, policy, episodes=5)
        with pytest.warns(UserWarning, match="it plays in one process: it draws random numbers"):
            assert scored(env, policy, episodes=5, jobs=2).tolist() == one.tolist()
        assert one == looped(env, policy, episodes=5)


def test_so_do_policies_and_wrappers_that_remember_or_cannot_be_sent(make, looped, scored):
    def late(env):
        calls = itertools.count()
        return gym.wrappers.TransformAction(env, lambda action: action * (next(calls) > 150), None)

    env, lock = make(days=1), threading.Lock()
    for build in (
        lambda: (env, counting()),
        lambda: (late(env), lambda obs, info: int(obs[2] > 0.2)),
        lambda: (env, lambda obs, info: int(obs[2] > 0.2 + lock.locked())),
    ):
        with pytest.warns(UserWarning, match="plays in one process"):
            assert scored(*build(), episodes=5, jobs=2) == looped(*build(), episodes=5)


def test_so_does_one_that_draws_only_in_a_late_episode_or_on_one_core(make, scored, monkeypatch):
    def policy(obs, info):
        return int(info["seed"] == 7 and random.random() < 0.1)

    env = make(days=1, start="2021-04-14")
    one = scored(env, policy, episodes=8).tolist()
    with pytest.warns(UserWarning, match="it draws random numbers"):
        assert scored(env, policy, episodes=8, jobs=2).tolist() == one
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert scored(env, policy, episodes=8, jobs=-1).tolist() == one


def test_a_generator_that_no_pickle_shows_is_found_too(make, scored, tmp_path, monkeypatch):
    (tmp_path / "dice.py").write_text("import random\nroll = random.Random(0).random")
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])

    def policy(obs, info):
        return int(importlib.import_module("dice").roll() < 0.1)

    one = scored(make(days=1), policy, episodes=5)
    del sys.modules["dice"]
    with pytest.warns(UserWarning, match="it draws random numbers"):
        assert scored(make(days=1), policy, episodes=5, jobs=2).tolist() == one.tolist()


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_policy_that_carries_nothing_is_spread(make, looped):
    class Tenth:
        def reset(self):
            self.calls = 0

        def __call__(self, obs, info):
            self.calls += 1
            return int(self.calls % 10 == 0)

    env = gym.wrappers.FrameStackObservation(gym.wrappers.StickyAction(make(days=1), 0.2), 2)
    here, heard = Tenth(), []
    policies = {"own": here, "dynamic": baselines.make("dynamic", env)}
    results = evaluate(policies, env, episodes=5, jobs=2, progress=heard.append)
    assert results["own"].returns == looped(env, lambda obs, info: int(info["slot"] % 10 == 0), 5)
    assert not hasattr(here, "calls")
    assert sum(heard) == 5


def test_a_player_finds_the_generator_of_an_installed_module(make, monkeypatch):
    monkeypatch.setattr(statistics, "dice", random.Random(0), raising=False)
    player = Player(make(days=1), np.array([0], np.uint64))
    first, again = (player.play(lambda *_: statistics.dice.random() < 0.1) for _ in range(2))
    assert first.returns == again.returns


def test_a_players_result_depends_on_its_seeds_alone(make):
    env = make(days=1, start="2021-04-14")
    for policy in (*drawing(env).values(), counting()):
        first, _, again = (
            Player(env, np.array([seed], np.uint64)).play(policy).returns for seed in (0, 1, 0)
        )
        assert first == again
    for policy in drawing(env).values():
        players = (Player(env, np.array([seed], np.uint64)) for seed in (0, 1))
        one, other = (player._schedules(policy, int(player.seeds[0]))[0] for player in players)
        assert not np.array_equal(one, other)
