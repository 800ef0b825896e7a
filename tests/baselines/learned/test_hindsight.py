from itertools import combinations, pairwise

import numpy as np
import pytest

import baselines
import rh_gym
from rh_gym import InputError


def brute_force(plain_cost, seed, budget=10, mandatory=(), min_gap=1, start_cost=0.0):
    return min(
        plain_cost("Stock", seed, starts, start_cost)
        for count in range(budget + 1)
        for starts in combinations(range(1, 11), count)
        if set(mandatory) <= set(starts)
        and all(later - sooner >= min_gap for sooner, later in pairwise((0, *starts)))
    )


@pytest.mark.parametrize(
    "rules",
    [
        {"budget": 3},
        {"budget": 4, "mandatory": (5,), "min_gap": 2},
        {"start_cost": 0.5},
        {"budget": 0},
    ],
)
def test_small_cases_are_exact(own, play, plain_cost, rules):
    env = own("Stock", **rules)
    cost = -play(env, baselines.make("hindsight", env), seed=1).rewards.sum()
    assert cost == pytest.approx(brute_force(plain_cost, 1, **rules))


def test_it_is_exact_on_a_larger_case_whose_plans_are_independent(own, kind):
    problem, controller = own("Drift", budget=6).unwrapped.problem, kind("Drift")()
    controller.reset(np.random.default_rng(2))
    path, least = controller.path, np.append(0, np.full(30, np.inf))
    for _ in range(7):
        held = [[((path[s:t] - path[s]) ** 2).sum() for s in range(t)] for t in range(1, 31)]
        least = np.append(0, [min(least[: len(costs)] + costs) for costs in held])
    found = baselines.make("hindsight", problem, solves=150).search(problem, 2)
    assert found[1] == pytest.approx(least[-1])


@pytest.mark.filterwarnings("ignore:the controller cannot be copied")
@pytest.mark.parametrize("name", ["Drift", "Locked"])
@pytest.mark.parametrize("solves", [1, 4, 30, 300])
def test_it_keeps_to_its_solves_and_to_the_rules(own, calls, plain_cost, name, solves):
    problem = own(name, budget=5, mandatory=(12,), min_gap=3, start_cost=1).unwrapped.problem
    calls()
    starts, cost = baselines.make("hindsight", problem, solves=solves).search(problem, 0)
    assert calls() <= solves
    assert 12 in starts and len(starts) <= 5 and min(np.diff((0, *starts))) >= 3
    assert solves < 30 or cost == pytest.approx(plain_cost(name, 0, starts, 1))


def test_it_is_never_behind_what_it_is_shown(own, play):
    env = own("Jumps", budget=3)
    watchful = lambda obs, info: int(abs(obs[3]) > 1)  # noqa: E731
    blind = baselines.make("hindsight", env, solves=10)
    shown = baselines.make("hindsight", env, solves=10, shown=[watchful])
    own_, alone, helped = np.array(
        [
            [play(env, each, seed).rewards.sum() for seed in range(8)]
            for each in (watchful, blind, shown)
        ]
    )
    assert (helped >= own_).all() and (alone < own_).any()
    with pytest.raises(InputError, match="within solves=1"):
        play(env, baselines.make("hindsight", env, solves=1, shown=[lambda obs, info: 1]))


def test_evaluate_shows_it_the_others(own):
    env = own("Jumps", budget=3)
    policies = {
        "hindsight": baselines.make("hindsight", env, solves=10),
        "watchful": lambda obs, info: int(abs(obs[3]) > 1),
    }
    outcomes = rh_gym.evaluate(policies, env, episodes=8).policies
    assert (outcomes["hindsight"].returns >= outcomes["watchful"].returns).all()


def test_on_a_gain_it_is_optpath(make, play):
    env = make(days=1)
    found, best = (play(env, baselines.make(name, env)) for name in ("hindsight", "optpath"))
    assert found.starts == best.starts


def test_on_the_bill_it_is_no_worse_than_optpath(make, play):
    env = make(days=1, iterations_per_day=3, reward="ems_saving")
    policies = baselines.make("hindsight", env, solves=40), baselines.make("optpath", env)
    found, optpath = (play(env, policy).rewards.sum() for policy in policies)
    assert found >= optpath - 1e-9
