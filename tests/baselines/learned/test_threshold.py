import gymnasium
import numpy as np
import pytest

import baselines
import rh_gym
from baselines.forks.terms import Terms
from baselines.learned import load_policy
from baselines.learned.level import Level
from rh_gym import InputError


def returns(env, *policies, episodes=60):
    outcomes = rh_gym.evaluate(dict(enumerate(policies)), env, episodes=episodes).policies
    return [each.returns.mean() for each in outcomes.values()]


def test_the_level_follows_the_budget_left():
    terms, level = Terms(100, 4, (), 1, 0.0), Level(0, base=1, height=2, gap=20)
    scores = np.full((3, 1), 3.5)
    assert level.passed(scores, 40, np.array([2, 3, 4]), terms).tolist() == [False, True, True]
    assert level.passed(scores, np.array([20, 49, 51]), 2, terms).tolist() == [False, False, True]


def test_it_finds_that_a_values_size_matters(own, calls):
    env = own("Jumps", budget=3)
    calls()
    policy = baselines.make("threshold", env, on="error", solves=1500)
    assert policy.report.solves == calls() <= 1500
    assert "|error|" in policy.report.rule
    tuned, even = returns(env, policy, baselines.make("classical", env))
    assert -tuned < -0.4 * even


def test_it_watches_a_controllers_news(own):
    env = own("Informed", budget=3)
    policy = baselines.make("threshold", env, solves=800)
    tuned, even = returns(env, policy, baselines.make("classical", env))
    assert -tuned < -0.7 * even


def test_the_value_must_be_named(own, make):
    with pytest.raises(InputError, match="on= one of error, noise"):
        baselines.make("threshold", own("Drift", budget=3))
    with pytest.raises(InputError, match=r"'eror'; choose from .*error"):
        baselines.make("threshold", own("Drift", budget=3), on="eror")
    with pytest.raises(InputError, match="choose from contribution"):
        baselines.make("threshold", make(), on="slot")
    with pytest.raises(InputError, match="too few to tune"):
        baselines.make("threshold", own("Drift", budget=3), on="error", solves=12)


def test_it_is_tuned_on_one_year_and_played_on_the_next(make, tmp_path):
    years = [gymnasium.make(rh_gym.SITE_ENV_ID, scenario=f"site-{year}") for year in (2023, 2024)]
    baselines.make("threshold", years[0]).save(tmp_path / "policy.npz")
    policy = load_policy(tmp_path / "policy.npz", years[0].unwrapped.problem)
    tuned, even = returns(years[1], policy, baselines.make("classical", years[1]))
    assert tuned > 1.3 * even > 0
    with pytest.raises(InputError, match="tuned on the gain 'charging'"):
        rh_gym.evaluate([policy], make())


@pytest.mark.parametrize(("start", "is_seen"), [("2023-01-08", True), ("2023-01-09", False)])
def test_scoring_it_on_a_day_of_its_tuning_is_warned_of(recwarn, start, is_seen):
    policy = baselines.make("threshold", gymnasium.make(rh_gym.SITE_ENV_ID, end="2023-01-09"))
    later = gymnasium.make(rh_gym.SITE_ENV_ID, start=start, end="2023-01-15")
    returns(later, policy, baselines.make("pr", later), episodes=2)
    assert sum("fitted on days" in str(each.message) for each in recwarn) == is_seen


def test_the_papers_task_has_no_days_to_hold_out(make, recwarn):
    env = make(days=1)
    returns(env, baselines.make("threshold", env), episodes=2)
    assert not recwarn
