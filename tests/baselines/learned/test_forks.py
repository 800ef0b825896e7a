from itertools import islice

import numpy as np
import pytest

import baselines
from baselines.forks.branches import Allowance, Branches, OutOfSolves
from baselines.forks.study import Study
from baselines.forks.work import working
from baselines.learned.labels import Forks, collect
from rh_gym import InputError


def forks_of(env, copies, count=12, **more):
    branches = Branches(env.unwrapped.problem, 3, Allowance(10**6), copies, same_future=True)
    return list(islice(Forks((more.get("min_gap", 1), 4), 8, 1.0, 30)(branches), count))


@pytest.mark.parametrize("copies", [True, False])
def test_branches_cost_what_a_plain_loop_does_and_count_every_solve(own, plain_cost, calls, copies):
    problem, allowance = own("Stock", start_cost=2).unwrapped.problem, Allowance(999)
    rng, _ = np.random.default_rng(0), calls()
    branches = Branches(problem, 5, allowance, copies)
    schedules = [tuple(np.flatnonzero(rng.random(10) < 0.3) + 1) for _ in range(40)]
    costs = [branches.costs(starts).sum() for starts in schedules]
    seen = branches.observations((), 3, 6)  # of a stretch that has been played unobserved
    assert allowance.spent == calls()
    assert costs == pytest.approx([plain_cost("Stock", 5, s, 2) for s in schedules])
    assert seen[:, 0] == pytest.approx(np.arange(3, 7) / 11)


def test_schedules_that_begin_alike_share_their_solves(own, calls):
    problem = own("Drift").unwrapped.problem
    calls()
    branches = Branches(problem, 0, Allowance(5), copies=True)
    for starts in (4, 9), (4, 9, 20), (4, 12), (4,):
        branches.costs(starts)
    with pytest.raises(OutOfSolves):
        branches.costs((5,))
    assert calls() == 5


@pytest.mark.parametrize("name", ["Drift", "DrawsAsItGoes", "PaysAtTheEnd"])
def test_a_label_is_what_waiting_loses(own, name):
    rows = forks_of(own(name, start_cost=7), copies=True)
    errors = np.array([row["inputs"][3] for row in rows])
    assert len(rows) > 3
    assert [row["labels"][0] for row in rows] == pytest.approx(errors**2, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("name", ["Stock", "DrawsAsItGoes"])
def test_replay_gives_the_same_labels(own, name):
    env = own(name, mandatory=(7,), min_gap=2)
    copied, replayed = (forks_of(env, copies, min_gap=2) for copies in (True, False))
    assert copied
    np.testing.assert_equal(copied, replayed)


def test_forks_play_on_for_as_long_as_their_costs_differ(own):
    with working(600, 1, None, None, progress=False) as work:
        forks, _ = collect(Study(own("PaysAtTheEnd").unwrapped.problem, work, 0), 6, 500)
    assert forks["labels"][:, 0] == pytest.approx(forks["inputs"][:, 3] ** 2, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("policy", ["learned-gain", "threshold", "hindsight"])
@pytest.mark.parametrize(
    ("name", "cause"), [("OwnDraws", "outside the rng"), ("Shares", "copies share state")]
)
def test_two_costs_for_one_schedule_are_caught(own, play, policy, name, cause):
    env, on = own(name, budget=2), {"on": "error"} if policy == "threshold" else {}
    with pytest.raises(InputError, match=rf"two costs for one seed .* at slot \d+.*{cause}"):
        play(env, baselines.make(policy, env, **on))


def test_the_users_exception_keeps_its_traceback(own):
    with pytest.raises(ZeroDivisionError) as raised:
        baselines.make("learned-gain", own("Fails", budget=2))
    assert raised.traceback[-1].name == "replan"
