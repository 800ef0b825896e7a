import numpy as np
import pandas as pd
import pytest

import baselines
import rh_gym
from baselines import plane_fitting, plane_policy, planes


def log(days):
    rng = np.random.default_rng(0)
    known = pd.to_datetime(rng.integers(0, days * 86_400, 30 * days), unit="s", utc=True)
    lives = pd.to_timedelta(rng.integers(20, 300, len(known)), "min")
    return {"known": known, "expires": known + lives, "value": rng.exponential(size=len(known))}


@pytest.mark.parametrize(
    "settings",
    [
        {"news": log(12), "days": 2, "start": "1970-01-09", "budget": 40},
        {"task": "site", "days": 5, "budget": 30},
    ],
    ids=["log", "site"],
)
def test_fitting_in_ranges_changes_nothing(settings, make, monkeypatch):
    env, returns = make(**settings), []
    for most_bytes in (plane_policy.MOST_TABLE_BYTES, 0):
        monkeypatch.setattr(plane_policy, "MOST_TABLE_BYTES", most_bytes)
        policy = baselines.make("regression", env, samples=20)
        returns.append(
            (policy.tables_kept, rh_gym.evaluate([policy], env, episodes=3)["regression"].returns)
        )
    assert returns[1][0] < returns[0][0] / 2
    assert returns[0][1].tolist() == returns[1][1].tolist() and returns[0][1].all()


def test_the_work_grows_with_the_square_of_the_days(make, monkeypatch):
    def count(out, first, since, until, state, *_):
        work.append((until - since) * len(state))
        return state

    monkeypatch.setattr(planes, "fit", count)
    totals = []
    for days in (12, 48):
        problem, work = make(task="site", days=days).unwrapped.problem, []
        plane_fitting.PlaneFit(problem, 0, 2, 0, problem.slots).planes_from(0)
        totals.append(sum(work))
    assert totals[1] < 4**2 * totals[0]


def test_the_far_days_are_worth_what_a_whole_fit_finds(make, monkeypatch):
    problem = make(task="site", days=8).unwrapped.problem

    def thresholds():
        fit = plane_fitting.PlaneFit(problem, 100, 100, 0, 48)
        return fit.planes_from(0)[40, 4:16, 0, -1]

    folded = thresholds()
    monkeypatch.setattr(plane_fitting, "_WHOLE", problem.slots)
    assert folded == pytest.approx(thresholds(), rel=0.2)
    assert folded.tolist() != thresholds().tolist()
