"""Each threshold at its very edge, in situations made up for it."""

import numpy as np
import pytest

import baselines
from baselines.history import History
from rh_gym.evaluation.policy import Lineup, Situation

PAIR = np.ones(2, int)


def is_the_edge(policy, threshold, since=1, used=0):
    """Whether a contribution of ``threshold`` starts, and one just below it does not."""
    lineup = Lineup(policy.problem, np.zeros(2, np.uint64), 0 * PAIR)
    contributions = threshold * np.array([1, 1 - 1e-9])
    now = Situation(40, used * PAIR, PAIR, (40 - since) * PAIR, contributions, None, None, None)
    return policy.rule(lineup)(now).tolist() == [True, False]


@pytest.fixture
def history(monkeypatch):
    """Give every episode a history with these gains."""

    def use(*gains):
        monkeypatch.setattr(History, "gains", lambda *_: ([np.array(gains, float)], 0 * PAIR))

    return use


@pytest.mark.parametrize(
    ("factor", "since", "used", "expected"),
    [
        ("constant", 30, 30, 1),
        ("stepwise", 8, 0, 1),
        ("stepwise", 9, 0, 0.5),
        ("linear", 1, 9, 0.75),
        ("quadratic", 1, 18, 1.5),
    ],
)
def test_a_start_needs_the_factor_times_the_percentile(
    make, history, factor, since, used, expected
):
    history(1, 5, 9)
    limits = {"constant": {}, "stepwise": {"L": 0.5}}.get(factor, {"L": 0.5, "U": 1.5})
    policy = baselines.make("hr", make(), factor=factor, **limits)
    assert is_the_edge(policy, 3 * expected, since, used)


@pytest.mark.parametrize(("used", "expected"), [(0, 2 / np.e), (18, 4 / np.e**0.5), (36, 8)])
def test_zhous_limits_are_those_of_the_positive_gains(make, history, used, expected):
    history(-20, -0.1, 0, 2, 5, 8)
    assert is_the_edge(baselines.make("zhou", make()), expected * (1 + 1e-12), used=used)


def test_classical_spreads_a_budget_that_does_not_divide_the_day(make, play):
    env = make(days=1, iterations_per_day=5)
    assert play(env, baselines.make("classical", env)).starts == [10, 29, 48, 67, 86]
