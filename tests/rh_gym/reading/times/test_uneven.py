"""Loggers that write on change, or at uneven times."""

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError, read_series

FIRST = pd.Timestamp("2024-06-13", tz="UTC")
SPAN_S = 6 * 3600


def log(steps_s):
    """The seconds at which a logger wrote, and the watts that it then saw."""
    random = np.random.default_rng(0)
    seconds = random.choice(steps_s, 5000).cumsum()
    seconds = np.array([0, *seconds[seconds < SPAN_S], SPAN_S])
    return seconds, random.uniform(200, 900, len(seconds)).round(3)


def text(header, seconds, values):
    rows = zip(FIRST + pd.to_timedelta(seconds, "s"), values, strict=True)
    return "\n".join([f"time,{header}", *(f"{time},{value}" for time, value in rows)])


@pytest.mark.parametrize("steps_s", [[10], [90], [2, 5, 1500], range(60, 600), range(60, 720, 60)])
def test_each_value_holds_until_the_next(save, steps_s):
    seconds, watts = log(steps_s)
    series = read_series(save(text("W", seconds, watts)))
    assert series.index[0] == FIRST
    means = watts[:-1].repeat(np.diff(seconds)).reshape(-1, 900).mean(1)
    np.testing.assert_allclose(series[:24], means)


def test_a_running_total_at_uneven_times(save):
    seconds, watts = log(range(60, 600))
    total_wh = np.append(0, np.cumsum(watts[:-1] * np.diff(seconds))) / 3600 + 1e6
    series = read_series(save(text("Wh", seconds, total_wh)), counter=True)
    truth_wh = watts[:-1].repeat(np.diff(seconds)).reshape(-1, 900).sum(1) / 3600
    np.testing.assert_allclose(series, truth_wh)


def test_energy_at_uneven_times_needs_a_side_and_is_conserved(save):
    seconds, wh = log(range(60, 600))
    path = save(text("Wh", seconds, wh))
    with pytest.raises(InputError, match="stamps="):
        read_series(path)
    assert read_series(path, stamps="end")[FIRST:].sum() == pytest.approx(wh[1:].sum())


def test_a_long_silence_is_a_gap_unless_it_follows_a_zero(save):
    seconds, watts = log(range(60, 600))
    seconds[30:] += 20 * 3600
    assert 78 <= read_series(save(text("W", seconds, watts))).isna().sum() <= 82
    watts[29] = 0
    assert not read_series(save(text("W", seconds, watts))).isna().any()


def test_sensors_that_take_turns_are_not_mixed(save):
    seconds, watts = log(range(60, 600))
    cells = [f"{'ab'[i % 2]},{value}" for i, value in enumerate(watts)]
    with pytest.raises(InputError, match="where='sensor=a'"):
        read_series(save(text("sensor,W", seconds, cells)))


def test_hourly_energy_between_sunrise_and_sunset_needs_a_side(save):
    seconds = np.array([702, *range(3600, 13 * 3600, 3600), 12 * 3600 + 1989])
    path = save(text("Wh", seconds, [0, *[400, 800] * 6, 0]))
    with pytest.raises(InputError, match="stamps="):
        read_series(path)
    assert read_series(path, stamps="end")[FIRST + pd.Timedelta(hours=1)] == 200
