from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

import baselines
import rh_gym
from baselines.registry import STUDYING
from rh_gym import Archive, InputError, Scenario

NAMES = [n for n in baselines.names() if n not in (*STUDYING, "ppo-market", "ppo-site")]
ONLINE = [name for name in NAMES if name != "optpath"]
pytestmark = pytest.mark.filterwarnings("ignore:.*not trained")


def recorded(scenario, leads_s=(130_000, 7_000, 1_800, -900)):
    """Forecasts that do not nest, issued off the grid; the last comes too late to matter."""
    time = np.tile(scenario.utc_s, len(leads_s))
    lower = np.tile(scenario.pv_kwh, len(leads_s)) * np.random.default_rng(0).uniform(
        0.4, 1.1, len(time)
    )
    return Archive(time - np.repeat(leads_s, len(scenario)), time, lower, 1.5 * lower)


def latest(archive, time, now):
    known = archive.lower_kwh[(archive.time_s == time) & (archive.issued_s <= now)]
    return known[-1] if len(known) else 0.0


def test_the_reward_is_the_change_in_the_latest_issues(make, play, site):
    scenario = site()
    archive = recorded(scenario, (130_000, 50_000, 7_000, -900))
    env = make(scenario=scenario, forecasts=archive, days=2, observation="rich")
    played = play(env, lambda obs, info: int(info["slot"] % 9 == 0), seed=1)
    times = scenario.utc_s[env.peek_future().first :][:192]
    lower = {
        t: np.array([latest(archive, x, times[t]) for x in times]) for t in [0, *played.starts]
    }
    for last, slot in zip([0, *played.starts], played.starts, strict=False):
        assert played.rewards[slot - 1] == pytest.approx((lower[slot] - lower[last])[slot:].sum())
        assert env.peek_future().lower_kwh(slot)[slot:] == pytest.approx(lower[slot][slot:])
    assert played.rewards.min() < 0
    assert all(observation in env.observation_space for observation in played.observations)

    vector = gym.make_vec(rh_gym.ENV_ID, 2, problem=env.problem)
    vector.reset(seed=0)
    rewards = [vector.step(np.full(2, slot % 9 == 0))[1][1] for slot in range(1, 192)]
    assert rewards == played.rewards.tolist()


def test_no_policy_beats_optpath_though_gains_are_negative(make, site):
    env = make(scenario=site(), forecasts=recorded(site()), days=1)
    results = rh_gym.evaluate({n: baselines.make(n, env) for n in NAMES}, episodes=20)
    assert results["optpath"].returns == pytest.approx(results.optpath.returns)
    for name in ONLINE:
        assert (results[name].returns <= results.optpath.returns + 1e-9).all()


@pytest.mark.parametrize("day", [0, 1, 5])
def test_later_issues_change_no_earlier_observation_or_action(make, play, site, day):
    scenario, archive = site("2025-06-01"), recorded(site("2025-06-01"))
    later = archive.issued_s > scenario.utc_s[96 * day + 52]
    changed = replace(archive, lower_kwh=np.where(later, archive.lower_kwh / 3, archive.lower_kwh))
    dates = {"start": f"2025-06-0{day + 1}", "end": f"2025-06-0{day + 2}"}
    envs = [
        make(scenario=scenario, forecasts=a, days=1, observation="rich", **dates)
        for a in (archive, changed)
    ]
    for name in ONLINE:
        one, other = (play(env, baselines.make(name, env)) for env in envs)
        assert np.array_equal(one.observations[:52], other.observations[:52]), name
        assert [t for t in one.starts if t <= 52] == [t for t in other.starts if t <= 52], name
        assert not np.array_equal(one.observations, other.observations)


def test_averages_and_history_are_those_of_the_earlier_days(make, site):
    problem = make(
        scenario=site("2025-06-01"), forecasts=recorded(site("2025-06-01")), days=1
    ).problem
    earlier = problem.history(3, 20)
    assert [episode.first for episode in earlier] == [192, 96, 0]
    assert np.allclose(problem.average_rises(3), np.mean([e.rises for e in earlier], axis=0))


def test_the_ems_uses_no_more_pv_than_was_measured(make, play):
    scenario = Scenario.builtin()
    lower = 1.5 * scenario.pv_kwh
    archive = Archive(scenario.utc_s - 400_000, scenario.utc_s, lower, lower)
    env = make(forecasts=archive, reward="ems_cost", microgrid="evs=1")
    assert play(env, lambda obs, info: 0).infos[-1]["pv_usage"] <= 1
    assert np.array_equal(env.peek_future().realised_pv_kwh, scenario.pv_kwh)


def test_nesting_failures_count_daylight_slots():
    slots = np.repeat([900, 1800, 2700, 3600, 4500], 2)
    lower, upper = [1, 2, 2, 1, 1, 1, 2, 1, 0, 0], [4, 3, 4, 3, 4, 5, 4, 4, 0, 0]
    failures = Archive([0, 1] * 5, slots, lower, upper).nesting_failures()
    assert failures == {"lower_falls": 0.5, "upper_rises": 0.25}


def test_bad_archives(make, site):
    with pytest.raises(InputError, match=r"2025-10-21.*covers no 3 days.*2021-04-12"):
        make(forecasts=recorded(site()))
    with pytest.raises(InputError, match="leave out errors"):
        make(scenario=site(), forecasts=recorded(site()), errors="normal")
    with pytest.raises(InputError, match="above upper_kwh"):
        Archive([0], [900], [2.0], [1.0])
    with pytest.raises(InputError, match="repeat"):
        Archive([0, 0], [900, 900], [1.0, 2.0], [3.0, 3.0])


def test_the_table_shows_no_share_of_a_negative_optpath(make):
    scenario = Scenario.builtin()
    time, lower = np.tile(scenario.utc_s, 2), np.append(scenario.pv_kwh, scenario.pv_kwh / 2)
    archive = Archive(time - np.repeat([400_000, 900], 288), time, lower, lower)
    results = rh_gym.evaluate([baselines.make("static", make(forecasts=archive))], episodes=2)
    assert results.optpath.returns.max() < 0
    assert "of OptPath" not in str(results)


def test_sunny_slots_with_no_forecast_are_counted(make, site, recwarn):
    scenario = site("2025-06-01", 3)
    archive = recorded(scenario, (7_000,))

    def without(rows):
        columns = archive.issued_s, archive.time_s, archive.lower_kwh, archive.upper_kwh
        return Archive(*(np.delete(column, rows) for column in columns))

    make(scenario=scenario, forecasts=without(np.flatnonzero(scenario.pv_kwh == 0)))
    assert not recwarn
    with pytest.warns(UserWarning, match=r"^16 sunny slots.*first at 2025-06-02T10:00"):
        make(scenario=scenario, forecasts=without(np.arange(136, 152)))
    with pytest.warns(UserWarning, match=r"^141 sunny slots.*by the time they begin"):
        make(scenario=scenario, forecasts=recorded(scenario, (-900,)))
    with pytest.raises(InputError, match="no forecast for 2025-06-02, so"):
        make(scenario=scenario, forecasts=without(np.arange(96, 192)))


def test_plans_can_count_on_the_central_forecast_or_else_the_centre(make, site):
    scenario = site("2025-06-01", 1)
    archive = recorded(scenario, (90_000, 3_600))
    central = replace(archive, expected_kwh=1.1 * archive.lower_kwh)
    for forecasts, factor in ((archive, 1.25), (central, 1.1)):
        episode = make(scenario=scenario, forecasts=forecasts, days=1).problem.episode(0)
        assert episode.expected_kwh(50) == pytest.approx(factor * episode.lower_kwh(50))
    episode = make(days=1).problem.episode(0)
    pv_kwh = episode.problem.scenario.pv_kwh[episode.first :][:96]
    assert episode.expected_kwh(40)[49:] == pytest.approx(pv_kwh[49:])
    assert (episode.expected_kwh(40) - episode.lower_kwh(40))[40] == pytest.approx(
        pv_kwh[40] * 0.25 * 0.31
    )
