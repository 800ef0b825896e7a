import json
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

import baselines
import rh_gym
from rh_gym.evaluation.estimates import mean
from training.bound import online_bound

PV = {10: 1.0, 11: 2.0, 12: 1.5, 13: 2.5, 14: 1.0}
ERRORS = {-1: 0.6, 1: 0.4}


@cache
def optimum(slot, carried, free):
    """The exact expected gain of the best online policy: alpha 0.5, beta (0.8, 0.4), two leads."""
    if slot > max(PV):
        return 0.0
    total = 0.0
    for (u, chance), (v, other_chance) in product(ERRORS.items(), repeat=2):
        now = carried + PV.get(slot, 0) * 0.2 * (1 + u)
        following = PV.get(slot + 1, 0) * 0.2 * (1 + v)
        wait = optimum(slot + 1, following, free)
        start = now + following + optimum(slot + 1, 0.0, free - 1) if free else 0
        total += chance * other_chance * max(wait, start)
    return total


@pytest.fixture(scope="module")
def tiny(make, site):
    scenario = site(days=1, pv_kwh=[PV.get(slot, 0.0) for slot in range(96)])
    errors = stats.rv_discrete(values=(list(ERRORS), list(ERRORS.values())))
    model = {"alpha": 0.5, "beta": [0.8, 0.4], "errors": errors}
    return make(scenario=scenario, days=1, iterations_per_day=2, mandatory=(), **model).problem


@pytest.mark.parametrize("samples", [4000, 5])
def test_policy_is_below_the_exact_optimum_and_the_bound_above(tiny, samples):
    """With five samples the value function is poor, which may loosen the bound but not break it."""
    policy = baselines.make("regression", tiny, samples=samples)
    results = rh_gym.evaluate([policy], episodes=6000)
    bound = online_bound(tiny, np.arange(6000, dtype=np.uint64), policy=policy)
    assert results.mean("regression").low <= optimum(9, 0.0, 2) <= mean(bound).high
    assert (bound >= results["regression"].returns - 1e-9).all()
    if samples == 4000:
        assert mean(bound).low <= optimum(9, 0.0, 2) < mean(results.optpath.returns).low
    else:
        assert results.mean("regression").high < optimum(9, 0.0, 2)


def test_under_anchored_nesting_it_allows_for_what_forecasts_give_away(make, site):
    # The last sunny slot is foretold nine slots ahead, so an online policy can match OptPath.
    scenario = site(days=1, pv_kwh=[2.0 if slot in (20, 26) else 0.0 for slot in range(96)])
    env = make(scenario=scenario, days=1, iterations_per_day=1, mandatory=(), nesting="anchored")
    results = rh_gym.evaluate([baselines.make("regression", env)], episodes=1000)
    bound = online_bound(env.problem, np.arange(1000, dtype=np.uint64))
    assert mean(bound - results.optpath.returns).high >= -1e-9


def test_the_command_closes_in_on_the_best_policy(cli):
    saved = json.loads(cli("bound", "--episodes", 100, "--json", "-").out)
    assert saved["ci95"][0] < saved["mean"] < saved["ci95"][1]
    policy = saved["regression"]["ratio_to_optpath"]
    assert policy <= saved["ratio_to_optpath"] <= min(0.985, policy + 0.005)
    assert "below bound" in cli("compare", "--bound", "--days", 1, "--episodes", 5).out


def test_it_is_refused_for_the_bill(cli):
    assert "information gain" in cli("bound", "--reward", "ems_cost", code=2).err


def test_on_the_priced_gain_it_lies_between_regression_and_optpath(market):
    problem = market(days=1, iterations_per_day=4).problem
    policy = baselines.make("regression", problem)
    results = rh_gym.evaluate([policy, baselines.make("pr", problem)], episodes=20)
    bound = online_bound(problem, np.arange(20, dtype=np.uint64), policy=policy)
    assert (bound >= results["regression"].returns - 1e-9).all()
    assert mean(bound - results["pr"].returns).high > 0
    assert bound.mean() < results.optpath.returns.mean()
