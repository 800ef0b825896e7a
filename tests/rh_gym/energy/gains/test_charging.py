from dataclasses import replace
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import baselines
import rh_gym
from baselines.registry import STUDYING
from rh_gym import InputError, Microgrid, Scenario

ZONE = "Europe/Amsterdam"
ONLINE = [
    n for n in baselines.names() if n not in (*STUDYING, "optpath", "ppo", "ppo-rich", "ppo-market")
]
site = partial(gym.make, rh_gym.SITE_ENV_ID)
pytestmark = pytest.mark.filterwarnings("ignore:.*not trained", "ignore:.*whole tariff")


def known_prices(scenario, now, rows):
    """For each row the price of the last one at its time of day that was published by ``now``."""
    days, times = np.divmod(scenario.local_s, 86_400)
    published = np.flatnonzero(days <= days[now] + (times[now] >= 13 * 3600))
    stand_ins = [
        r if r <= published[-1] else published[times[published] == times[r]][-1] for r in rows
    ]
    return (scenario.day_ahead_eur_mwh[stand_ins] + 130) / 1000


def formula(episode):
    slots, gains = episode.problem.slots, np.zeros((episode.problem.slots,) * 2)
    for arrives, leaves, kwh in zip(*episode.cars, strict=True):
        rows = episode.first + np.arange(arrives, leaves)
        prices = known_prices(episode.problem.scenario, rows[0], rows)
        for slot in range(arrives, min(leaves, slots)):
            left = prices[slot - arrives :]
            energy = np.clip(kwh - 2.75 * (slot - arrives + np.arange(len(left))), 0, 2.75)
            gains[:arrives, slot] += energy @ left - energy @ np.sort(left)
    return gains


def one_car(cheap_from=21):
    time = pd.date_range("2025-06-02", periods=96, freq="15min", tz=ZONE)
    prices = pd.Series(np.where(time.hour < cheap_from, 200.0, 50.0), time)
    frame = pd.DataFrame({"pv_kwh": 0.0, "load_kwh": 0.0, "day_ahead_eur_mwh": prices})
    sessions = pd.DataFrame({"plugged_in": [time[72]], "plugged_out": [time[95]], "kwh": [22]})
    return Scenario.from_frame(frame), sessions, prices


@pytest.mark.parametrize(
    ("scenario", "date"),
    [
        ("site-2023", "2023-03-25"),
        ("site-2023", "2023-10-28"),
        ("site-2023", "2023-07-01"),  # prices fall to −500
        ("site-2024", "2024-12-11"),
    ],
)
def test_steps_and_optpath_follow_the_formula(follows, scenario, date):
    assert follows(site(scenario=scenario), formula, date=date).value > 1


@pytest.mark.parametrize(("slot", "gain"), [(72, 3.30), (76, 1.65), (80, 0)])
def test_the_bill_falls_by_just_the_gain(play, slot, gain):
    scenario, sessions, _ = one_car()
    settings = {"scenario": scenario, "sessions": sessions, "days": 1, "microgrid": "battery_kwh=0"}
    for reward in ("information_gain", "ems_saving"):
        played = play(site(reward=reward, **settings), lambda _, info: int(info["slot"] == slot))
        assert played.rewards.sum() == pytest.approx(gain, abs=1e-6)


def test_a_car_that_cannot_do_better_gives_eager_no_cause(play):
    scenario, sessions, _ = one_car(cheap_from=0)
    env = site(scenario=scenario, sessions=sessions.assign(kwh=21.7), days=1)
    assert play(env, baselines.make("eager", env)).starts == [52]


@pytest.fixture(scope="module")
def month():
    """A month of the site, and sessions to replay in it."""
    scenario, rng = (
        Scenario.of("site-2024").between("2024-03-10", "2024-04-05"),
        np.random.default_rng(0),
    )
    minutes = rng.integers(0, 24 * 1440, 170)
    plugged_in = pd.Timestamp("2024-03-10", tz=ZONE) + pd.to_timedelta(minutes, "min")
    plugged_out = plugged_in + pd.to_timedelta(rng.integers(10, 1400, 170), "min")
    columns = {"plugged_in": plugged_in, "plugged_out": plugged_out, "kwh": rng.uniform(1, 50, 170)}
    return scenario, pd.DataFrame(columns)


def test_its_log_gives_its_rewards_until_the_episode_cuts_a_stay(month):
    scenario, sessions = month
    time = pd.to_datetime(scenario.utc_s, unit="s", utc=True).tz_convert(ZONE)
    hourly = pd.Series(scenario.day_ahead_eur_mwh, time)[::4]
    log = rh_gym.charging_news(sessions, hourly)
    envs = site(scenario=scenario, sessions=sessions), gym.make(rh_gym.ENV_ID, news=log)
    seen = []
    for env in envs:
        env.reset(seed=0, options={"date": "2024-03-30"})
        seen.append([env.step(int(slot % 24 == 4))[4]["contribution"] for slot in range(1, 190)])
    assert seen[0] == pytest.approx(seen[1]) and max(seen[0]) > 0.5


def test_the_log_of_one_car():
    _, sessions, prices = one_car()
    log = rh_gym.charging_news(sessions, prices)
    assert (log.known == sessions.plugged_in[0]).all()
    assert log.expires.dt.strftime("%H:%M").tolist()[::7] == ["18:15", "20:00"]
    assert log.value.tolist() == pytest.approx([3.30 / 8] * 8)
    assert rh_gym.charging_news(sessions, prices, kw=22).value.tolist() == pytest.approx(
        [3.3 / 4] * 4
    )
    with pytest.warns(UserWarning, match="1 sessions begin outside"):
        assert rh_gym.charging_news(sessions, prices[:40]).empty
    for bad, message in (
        (prices.tz_localize(None), "zone"),
        (prices.drop(prices.index[9:20]), "missing"),
    ):
        with pytest.raises(InputError, match=message):
            rh_gym.charging_news(sessions, bad)


@pytest.mark.parametrize("change", ["prices", "prices with drivers", "sessions"])
def test_the_future_changes_no_earlier_observation_or_action(play, month, change):
    scenario, sessions = month
    cars = {} if "drivers" in change else {"sessions": sessions}
    other = {"scenario": scenario, **cars}
    if change == "sessions":
        later = sessions.plugged_in > pd.Timestamp("2024-03-21 12:45", tz=ZONE)
        other["sessions"] = sessions.assign(kwh=sessions.kwh.mask(later, 3.0))
    else:  # those of 22 March are published at slot 148
        later = scenario.local_s >= pd.Timestamp("2024-03-22").timestamp()
        prices = scenario.day_ahead_eur_mwh
        other["scenario"] = replace(
            scenario, day_ahead_eur_mwh=np.where(later, -9 * prices, prices)
        )
    dates = {"start": "2024-03-20", "end": "2024-03-23"}
    envs = site(scenario=scenario, **cars, **dates), site(**other, **dates)
    for name in ONLINE:
        one, changed = (play(env, baselines.make(name, env)) for env in envs)
        assert np.array_equal(one.observations[:147], changed.observations[:147]), name
        assert [t for t in one.starts if t < 148] == [t for t in changed.starts if t < 148], name
        assert not np.array_equal(one.observations, changed.observations)


def test_days_ten_times_as_dear_look_the_same_to_an_agent(play):
    scenario = Scenario.of("site-2023").between("2023-05-01", "2023-05-04")
    dear = replace(scenario, day_ahead_eur_mwh=10 * scenario.day_ahead_eur_mwh)
    usual, tenfold = (play(site(scenario=s), lambda *_: 0).observations for s in (scenario, dear))
    assert np.allclose(usual[:, 10:], tenfold[:, 10:], atol=1e-5)
    assert np.allclose(10 * usual[:, 2], tenfold[:, 2]) and usual[:, 2].max() > 0


def test_an_episode_with_no_session_is_finite(play, month):
    scenario, sessions = month
    for cars in ({"sessions": sessions[:0]}, {"microgrid": "evs=0"}):
        env = site(scenario=scenario, days=1, **cars)
        for name in ONLINE:
            played = play(env, baselines.make(name, env))
            assert all(observation in env.observation_space for observation in played.observations)
            assert not played.rewards.any()


def test_it_is_refused_by_name_without_sessions_or_prices(make):
    scenario, sessions, _ = one_car()
    with pytest.raises(InputError, match=r"gain='charging' needs charging sessions"):
        make(gain="charging")
    with pytest.raises(InputError, match=r"gain='charging' needs prices.*day_ahead_eur_mwh"):
        bare = replace(scenario, day_ahead_eur_mwh=None)
        make(gain="charging", scenario=bare, sessions=sessions, days=1)
    with pytest.raises(InputError, match="not published"):
        make(gain="priced", microgrid=Microgrid.site())
