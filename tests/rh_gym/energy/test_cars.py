import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError

ZONE = "Europe/Amsterdam"


def table(*rows):
    frame = pd.DataFrame(rows, columns=["plugged_in", "plugged_out", "kwh"])
    return frame.astype({"plugged_in": "datetime64[s]", "plugged_out": "datetime64[s]"})


def regulars(days=35):
    """Driver ``d`` comes at ``17 + d`` o'clock every day, for 10 kWh plus the weekday."""
    dates = pd.date_range("2019-03-04", periods=days)
    frames = [
        pd.DataFrame({"driver": d, "plugged_in": dates + pd.Timedelta(hours=17 + d)})
        for d in (0, 1)
    ]
    frame = pd.concat(frames, ignore_index=True)
    stay, kwh = pd.Timedelta(hours=4), 10.0 + frame.plugged_in.dt.day_of_week
    return frame.assign(plugged_out=frame.plugged_in + stay, kwh=kwh)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_a_car_has_the_whole_slots_of_its_stay(make, site, zone):
    sessions = table(
        ("2025-10-26 22:00", "2025-10-27 02:00", 16),  # cut: the episode ends at 23:00
        ("2025-10-25 23:59", "2025-10-26 06:00", 5),  # under way
        ("2025-10-26 00:01", "2025-10-26 01:14", 50),  # more than three slots give
        ("2025-10-26 01:00", "2025-10-26 08:00", 7),  # the clock goes back
        ("2025-10-26 09:05", "2025-10-26 09:25", 1),  # no whole slot
    )
    for name in ("plugged_in", "plugged_out") if zone else ():
        sessions[name] = sessions[name].dt.tz_localize(ZONE).dt.tz_convert(zone)
    problem = make(scenario=site("2025-10-25", 3), sessions=sessions, days=1).problem
    cars = problem.episode(0, 1).cars
    assert np.transpose(cars).tolist() == [[1, 4, 8.25], [4, 36, 7], [92, 96, 4]]


def test_drivers_keep_their_weekday_and_their_hour(make, site):
    settings = {"scenario": site("2025-03-28", 5), "microgrid": "evs=6", "days": 3}
    problem = make(drivers=regulars(), **settings).problem
    counts = set()
    for seed in range(20):
        cars = problem.episode(seed, 1).cars  # from a Saturday, across the change of the clock
        assert set(cars.arrives) <= {68, 72, 160, 164, 256, 260}
        assert cars.kwh.tolist() == [15] * 6 + [16] * 6 + [10] * 6
        counts.add((cars.arrives == 68).sum())
    assert len(counts) > 3
    assert problem.cars.expected_kwh(problem.firsts[1])[[68, 72, 160]] == pytest.approx(
        [45, 45, 48]
    )


def test_a_record_shorter_than_the_episode_repeats_its_weeks(make, site):
    settings = {"scenario": site("2025-06-02", 50), "microgrid": "evs=1", "days": 50}
    cars = make(drivers=regulars(31), **settings).problem.episode(0).cars
    assert cars.kwh.tolist() == [10 + day % 7 for day in range(50)]


def test_sessions_that_cannot_serve_are_named(make, site):
    with pytest.raises(InputError, match="20 sessions over more than four weeks"):
        make(drivers=regulars(29))
    with pytest.raises(InputError, match="column driver"):
        make(drivers=regulars().drop(columns="driver"))
    with pytest.raises(InputError, match="one of the two"):
        make(drivers=regulars(), sessions=regulars())
    with pytest.warns(UserWarning, match="no car comes on any.*2019-03-04.*drivers="):
        make(sessions=regulars())
    with pytest.warns(UserWarning, match="no car comes on many.*to 2019-04-07"):
        make(sessions=regulars(), scenario=site("2019-03-04", 60))
