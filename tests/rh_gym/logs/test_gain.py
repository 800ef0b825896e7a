import copy
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import baselines
import rh_gym
from baselines.registry import STUDYING
from rh_gym import Archive, InputError

ONLINE = [
    n for n in baselines.names() if n not in (*STUDYING, "optpath") and not n.startswith("ppo")
]
ZONE = "Europe/Amsterdam"
pytestmark = pytest.mark.filterwarnings("ignore:.*no start can collect")


def orders(rng, times):
    """Busy around noon; each can be planned for half an hour to four hours."""
    counts = rng.poisson(0.04 + 0.5 * np.exp(-(((times.hour.to_numpy() - 12) / 3) ** 2)))
    known = times.repeat(counts) + pd.to_timedelta(rng.integers(1, 900, counts.sum()), "s")
    expires = known + pd.to_timedelta(rng.integers(30, 240, len(known)), "min")
    value = rng.lognormal(2, 0.8, len(known))
    return pd.DataFrame({"known": known, "expires": expires, "value": value})


def weeks_of_orders(days=45):
    times = pd.date_range("2025-04-07", periods=96 * days, freq="15min", tz=ZONE)
    return orders(np.random.default_rng(1), times)


@pytest.mark.parametrize("observation", ["minimal", "rich"])
@pytest.mark.parametrize(
    ("first_day", "date"),
    [("2025-03-25", "2025-03-29"), ("2025-10-21", "2025-10-25"), ("2025-06-01", "2025-06-01")],
)
def test_a_start_collects_what_no_earlier_one_could_see(
    make, follows, gains_of_rows, random_log, first_day, date, observation
):
    log = random_log(first_day)
    times = pd.date_range(date, periods=192, freq="15min", tz=ZONE)
    utc = (each.tz_convert(None) for each in map(pd.DatetimeIndex, (log.known, log.expires)))
    gains = gains_of_rows(*utc, log.value, times.tz_convert(None))
    env = make(news=log, days=2, iterations_per_day=5, observation=observation)
    assert follows(env, lambda episode: gains, date=date).value > 0


def test_windows_are_the_days_of_the_log_quiet_ones_too(make, random_log):
    log = random_log("2025-06-01")
    log = log[log.known.dt.day != 4]

    def dates(**settings):
        problem = make(news=log, **settings).problem
        return [problem.scenario.stamp(first)[5:] for first in problem.firsts]

    assert dates(days=1) == [f"06-0{day}T00:00:00+02:00" for day in range(1, 9)]
    assert dates() == dates(days=1)[:6]
    assert dates(days=2, start="2025-06-03", end="2025-06-06") == dates(days=1)[2:4]
    assert dates(days=1, timezone="Asia/Kolkata")[1] == "06-02T00:00:00+05:30"
    problem = make(news=log, days=1).problem
    assert not len(problem.mandatory(0))
    assert problem.episode(0, 3).hindsight_path().value == 0


def test_averages_and_history_come_from_the_days_before(make):
    known = pd.to_datetime(["2025-03-28 09:00", "2025-03-30 09:00", "2025-03-31 09:00"])
    log = pd.DataFrame({"known": known, "expires": known + pd.Timedelta("1h"), "value": [3, 6, 99]})
    problem = make(news=log, timezone=ZONE, days=1, start="2025-03-31").problem
    assert problem.gain.average(0).rises.sum() == pytest.approx(3)
    assert [episode.hindsight_path().value for episode in problem.history(0, 20)] == [6, 0, 3]


@pytest.mark.parametrize("day", [0, 1, 5])
def test_a_later_row_changes_no_earlier_observation_or_action(make, play, random_log, day):
    log, date = random_log("2025-06-01"), f"2025-06-0{day + 1}"
    later = log.known > pd.Timestamp(f"{date} 13:00", tz=ZONE)
    changed = log.copy()
    changed.loc[later, "value"] *= -1000
    changed.loc[later, "expires"] += pd.Timedelta("30D")
    settings = {"days": 1, "observation": "rich", "start": date, "end": f"2025-06-0{day + 2}"}
    envs = [make(news=each, iterations_per_day=4, **settings) for each in (log, changed)]
    for name in ONLINE:
        one, other = (play(env, baselines.make(name, env)) for env in envs)
        assert np.array_equal(one.observations[:52], other.observations[:52]), name
        assert [t for t in one.starts if t <= 52] == [t for t in other.starts if t <= 52], name
        assert not np.array_equal(one.observations, other.observations)


@pytest.mark.parametrize("factor", [2.0**-200, 2.0**200])
def test_the_unit_changes_no_observation_or_action(make, play, random_log, factor):
    log = random_log("2025-06-01")
    for dates in ({"end": "2025-06-02"}, {"start": "2025-06-08"}):
        settings = {"days": 1, "iterations_per_day": 4, "observation": "rich", **dates}
        envs = [make(news=log.assign(value=log.value * f), **settings) for f in (1, factor)]
        for name in ONLINE:
            one, other = (play(env, baselines.make(name, env)) for env in envs)
            assert one.starts == other.starts, name
            assert np.allclose(one.observations, other.observations), name


def test_with_no_past_a_policy_that_learns_spaces_its_starts_evenly(make, play, random_log):
    env = make(news=random_log("2025-06-01"), days=1, iterations_per_day=4, end="2025-06-02")
    for name in ("dynamic", "ar", "hr", "zhou", "pr", "hybrid", "regression"):
        assert play(env, baselines.make(name, env)).starts == [19, 38, 58, 77], name


def test_eager_starts_while_there_is_gain_and_budget(make, play):
    env = make(news=weeks_of_orders(3), iterations_per_day=2)
    played = play(env, baselines.make("eager", env))
    assert played.starts == [i["slot"] for i in played.infos if i["contribution"] > 0][:6]


@pytest.mark.parametrize("per_day", [3, 8])
def test_regression_does_not_trail_pr_on_a_log_or_an_archive(make, per_day):
    log = weeks_of_orders(40)
    slots = log.expires.dt.floor("15min")
    times = pd.date_range("2025-04-07", periods=96 * 41, freq="15min", tz=ZONE)
    scenario = rh_gym.Scenario.from_frame(pd.DataFrame({"pv_kwh": 0.0}, index=times))
    so_far = log.sort_values("known").groupby(slots).value.cumsum().sort_index()
    seconds = [each.dt.as_unit("s").astype("int64") for each in (log.known, slots)]
    archive = Archive(*seconds, so_far, so_far)
    for source in ({"news": log}, {"scenario": scenario, "forecasts": archive, "mandatory": ()}):
        env = make(days=1, iterations_per_day=per_day, start="2025-04-21", **source)
        policies = [baselines.make(name, env) for name in ("regression", "pr")]
        results = rh_gym.evaluate(policies, episodes="windows")
        assert results.difference("regression", "pr").value >= 0


def test_the_log_of_an_archive_gives_its_rewards(make, play, site):
    scenario, rng = site(), np.random.default_rng(0)
    time = np.tile(scenario.utc_s, 3)
    lower = np.tile(scenario.pv_kwh, 3) * rng.uniform(0.4, 1.1, len(time))
    archive = Archive(time - np.repeat([20_000, 1_900, -900], len(scenario)), time, lower, lower)
    log = rh_gym.forecast_news(archive)
    assert list(log.columns) == ["known", "expires", "value"]
    envs = (
        make(scenario=scenario, forecasts=archive),
        make(news=log, timezone=ZONE, mandatory=["12:00"]),
    )
    for seed in range(4):
        one, other = (play(env, lambda _, info: int(info["slot"] % 9 == 0), seed) for env in envs)
        assert one.starts == other.starts
        assert one.rewards == pytest.approx(other.rewards)
        assert one.rewards.min() < 0 < one.rewards.max()


def test_a_function_is_called_with_the_seeds_generator(make, play, follows, gains_of_rows):
    logs = []

    def recorded(rng, times):
        assert times[0] == pd.Timestamp("2025-10-26", tz=ZONE) and len(times) == 96
        logs.append((orders(rng, times), times))
        return logs[-1][0]

    def gains(episode):
        (log, times), naive = logs[-1], lambda each: pd.DatetimeIndex(each).tz_convert(None)
        return gains_of_rows(naive(log.known), naive(log.expires), log.value, naive(times))

    env = make(news=recorded, days=1, start="2025-10-26", timezone=ZONE, observation="rich")
    follows(env, gains)
    totals = [play(env, baselines.make("eager", env), seed).rewards.sum() for seed in (1, 2, 1)]
    assert totals[0] == totals[2] != totals[1]
    assert env.problem.settings.describe()["news"].endswith("recorded")


def test_policies_learn_a_function_from_reserved_seeds(make):
    env = make(news=orders, days=1, iterations_per_day=4)
    names = "regression", "pr", "classical"
    results = rh_gym.evaluate([baselines.make(name, env) for name in names], episodes=40)
    assert (
        results.mean("regression").value
        > results.mean("pr").value
        > results.mean("classical").value
    )
    assert results.sample.stretches is None
    assert all(episode.seed >= 2**63 for episode in env.problem.history(0, 3))


def test_it_survives_a_copy_and_a_partial_reset(make, random_log):
    env = make(news=random_log(), observation="rich")
    envs = gym.make_vec(rh_gym.ENV_ID, 2, problem=env.problem)
    env.reset(seed=4), envs.reset(seed=4)
    for slot in range(150):
        env.step(int(slot == 70)), envs.step(np.full(2, slot == 70))
    envs.reset(options={"reset_mask": np.array([False, True])})
    twins = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for _ in range(60):
        expected = envs.step(np.zeros(2, int))[0][0]
        assert all(np.array_equal(twin.step(0)[0], expected) for twin in twins)


def test_shaping_and_rendering_need_no_unit(make, play, random_log):
    env = make(news=random_log(), days=1, start="2025-03-31", render_mode="ansi")
    shifts = []
    for action in (0, 1):
        played = play(rh_gym.ShapedReward(env), lambda *_, action=action: action)
        shifts.append(played.rewards.sum() - sum(i["true_reward"] for i in played.infos))
    assert shifts[0] == pytest.approx(shifts[1]) and shifts[0] < 0
    assert "kWh" not in env.render()


def test_a_file_serves_compare_and_a_study(cli, random_log):
    log = random_log()
    log.to_csv("log.csv", index=False)
    policy = baselines.make("pr", gym.make(rh_gym.ENV_ID, news=log, mandatory=["13:00"]))
    expected = rh_gym.evaluate([policy], episodes=3)["pr"].returns
    flags = "--news log.csv --mandatory 13:00 --policies pr --episodes 3 --json out.json"
    assert "kWh" not in cli("compare", *flags.split()).out
    assert pd.read_json("out.json", typ="series").policies["pr"]["returns"] == pytest.approx(
        expected
    )
    Path("study.toml").write_text(
        'episodes = 3\npolicies = ["pr"]\n[settings]\nnews = "log.csv"\nmandatory = ["13:00"]'
    )
    cli("sweep", "study.toml", "--out", "out", "--jobs", 1)
    assert pd.read_csv("out/results.csv")["gain"].tolist() == pytest.approx(expected)


def test_rows_that_no_slot_can_collect_are_counted(make):
    known = pd.to_datetime(["2025-06-01 09:01", "2025-06-01 10:00", "2025-06-01 11:01"], utc=True)
    log = pd.DataFrame({"known": known, "expires": known + pd.Timedelta("14min"), "value": 1})
    with pytest.warns(UserWarning, match="2 of the log's 3 rows"):
        make(news=log, days=1)
    with pytest.warns(UserWarning, match="2025-06-01 to 2025-06-01 only.*days=3"):
        make(news=log[1:2])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reward": "ems_cost"}, "no microgrid to bill"),
        ({"scenario": "market-2023"}, "leave out scenario"),
        ({"task": "site"}, "leave out scenario"),
        ({"errors": "normal"}, "leave out errors"),
        ({"gain": "priced"}, "leave out gain='priced'"),
        ({"start": "2026-01-01"}, "the log runs from 2025-03-25 to 2025-04-01"),
        ({"end": "2025-03-27"}, "days=3 do not fit"),
        ({"news": lambda rng, times: {"known": times}}, "news function returned.*expires"),
        ({"news": orders, "start": pd.Timestamp("2025-01-01 08:00")}, "begin at midnight"),
        ({"news": orders, "timezone": "Mars/Base"}, "unknown timezone"),
    ],
)
def test_what_cannot_go_with_news_is_refused(make, random_log, settings, message):
    with pytest.raises(InputError, match=message):
        make(**{"news": random_log(), **settings})


def test_no_policy_watches_another_gain_and_there_is_no_bound(make, random_log):
    from training.bound import check_boundable

    env = make(news=random_log())
    with pytest.raises(InputError, match="gain of its own"):
        baselines.make("pr", env, gain="energy")
    with pytest.raises(InputError, match="OptPath is the bound"):
        check_boundable(env.problem)
