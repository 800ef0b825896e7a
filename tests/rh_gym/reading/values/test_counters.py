"""Running totals."""

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError, read_series

ALL, BUT_FIRST, BUT_LAST = slice(None), slice(1, None), slice(-1)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("head", "row", "part"),
    [
        ("t", "{start:%F %R};{total_before}", BUT_LAST),
        ("t", "{end:%F %R};{total_after}", BUT_FIRST),
        ("Von;Bis", "{start:%F %R};{end:%F %R};{total_after}", BUT_FIRST),
        ("t", "{end:%F %R};{today_after}", ALL),
        ("t", "{start:%F %R};{today_after}", ALL),
        ("Day;Nr", "{start:%F};{number};{today_after}", ALL),
    ],
)
def test_refused_as_such_and_read_by_its_differences(meter, first_day, minutes, head, row, part):
    load = meter(minutes, first_day, 3)
    with pytest.raises(InputError, match=r"running total.*counter=True"):
        load.read(f"{head};kWh", row)
    load.check(load.read(f"{head};kWh", row, counter=True), part)


def readings(values):
    times = pd.date_range("2024-06-13 06:00", periods=len(values), freq="15min", tz="UTC")
    return pd.Series(values, times, name="kWh")


@pytest.mark.parametrize(
    ("values", "energies"),
    [
        ([700, 701, 703, 1, 2], [1, 2, 1, 1]),
        ([99_996, 99_997, 99_999, 1, 2], [1, 2, 2, 1]),
        ([700, 701, 0, 703, 704], [1, 1, 1, 1]),
        ([700, 701, 690, 703, 704, 705], [1, 1, 1, 1, 1]),
        ([700, 701, np.nan, 705, 706], [1, 2, 2, 1]),
        ([700, 701, 700.9, 702, 703], [1, 0, 1, 1]),
        ([700, 701, 300, 301, 302], [1, np.nan, 1, 1]),
    ],
    ids=[
        "restart",
        "out of digits",
        "out of reach",
        "wild",
        "no reading",
        "rounding",
        "another meter",
    ],
)
def test_what_happens_to_meters(values, energies):
    np.testing.assert_allclose(read_series(readings(values), counter=True), energies)


def test_a_few_faults_do_not_hide_one():
    values = 4000.0 + np.arange(200)
    values[[40, 41, 90, 91]] -= 30
    with pytest.raises(InputError, match="running total"):
        read_series(readings(values))


def test_a_restart_that_hides_energy_is_a_warning():
    series = read_series(readings([5, 6, 7, 0, 1, 2]), counter=True)
    assert series.tolist() == [1, 1, 0, 1, 1]
    assert any(note.startswith("warning: 1 restart") for note in series.attrs["notes"])


def test_two_registers_are_differenced_apart(meter):
    load = meter()
    row = "{start:%F %R};T1;{total_before}\n{start:%F %R};T2;9{total_before}"
    load.check(load.read("t;R;kWh", row, counter=True, where=["R=T1", "R=T2"]) / 2, BUT_LAST)


@pytest.mark.parametrize(("minutes", "days"), [(15, 0.4), (60, 1), (15, 2)])
def test_a_load_that_rises_for_a_while_is_none(meter, minutes, days):
    load = meter(minutes, days=days)
    load.kwh[: 14 * 60 // minutes].sort()
    load.check(load.read("t;kWh", "{start:%F %R};{kwh}"))


def test_the_user_may_say_that_it_is_none_and_power_never_is():
    rising = readings(500.0 + np.arange(60))
    assert read_series(rising, counter=False).tolist() == rising.tolist()
    assert read_series(rising.rename("kW")).tolist() == rising.tolist()
    with pytest.raises(InputError, match="not energy"):
        read_series(rising.rename("kW"), counter=True)
