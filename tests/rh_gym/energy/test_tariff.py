from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rh_gym import Microgrid, Scenario
from rh_gym.checks import InputError
from rh_gym.energy.tariff import Tariff


def numbered(start, days=4):
    """Each row's price is its number."""
    times = pd.date_range(start, periods=96 * days, freq="15min", tz="Europe/Brussels")
    columns = {"pv_kwh": 0.0, "load_kwh": 1.0, "day_ahead_eur_mwh": np.arange(len(times))}
    return times, Scenario.from_frame(pd.DataFrame({"time": times, **columns}))


def test_fees_go_on_the_price_and_intraday_columns_stand_as_they_are():
    _, scenario = numbered("2024-06-01")
    grid = Microgrid.site(export_fee_eur_mwh=20)
    tariff = Tariff(grid, scenario)
    assert (tariff.import_eur_mwh[5], tariff.export_eur_mwh[5]) == (135, -15)
    flat = np.ones(len(scenario))
    own = replace(scenario, intraday_buy_eur_mwh=300 * flat, intraday_sell_eur_mwh=80 * flat)
    tariff = Tariff(grid, replace(own, day_ahead_eur_mwh=None))
    assert (tariff.import_eur_mwh[5], tariff.export_eur_mwh[5]) == (300, 80)
    with pytest.raises(InputError, match="no prices"):
        Tariff(grid, replace(scenario, day_ahead_eur_mwh=None))


@pytest.mark.parametrize("start", ["2024-06-01", "2024-03-30", "2024-10-26"])
def test_an_unpublished_price_is_the_last_published_at_that_time_of_day(start):
    times, scenario = numbered(start)
    tariff, clock = Tariff(Microgrid.site(), scenario), times.tz_localize(None)
    dates, of_day = clock.normalize(), (clock - clock.normalize()).to_numpy()
    for now in (0, 51, 52, 95, 96, 143, 144, 147, 148, 151, 152, 200, 383):
        known = dates <= dates[now] + pd.Timedelta(days=int(clock[now].hour >= 13))
        expected = [
            row if known[row] else np.flatnonzero(known & (of_day == of_day[row]))[-1]
            for row in range(now, len(times))
        ]
        assert tariff.known_at(now, 999)[1].tolist() == expected


def test_wholesale_prices_are_known_from_the_start():
    buy, sell = Tariff(Microgrid(), numbered("2024-06-01")[1]).known_at(0, 384)
    assert (buy[300], sell[300]) == pytest.approx((330, 270))
