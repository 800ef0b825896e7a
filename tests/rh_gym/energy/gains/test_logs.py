"""The charging gain as a log, from prices and sessions as an operator has them."""

import dateutil.tz
import numpy as np
import pandas as pd
import pytest

import rh_gym
from rh_gym.energy.gains.price_series import read_prices

ZONE = "Europe/Amsterdam"
pytestmark = pytest.mark.filterwarnings("error")


def prices(first, days, zone=ZONE):
    """200 €/MWh, but 50 from 01:00 to 05:00."""
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=days), freq="h", tz=ZONE)
    series = pd.Series(np.where((times.hour >= 1) & (times.hour < 5), 50.0, 200.0), times)[:-1]
    return series.tz_convert(zone)


def car(came, left, zone=ZONE):
    times = pd.to_datetime([came, left]).tz_localize(zone)
    return pd.DataFrame({"plugged_in": times[:1], "plugged_out": times[1:], "kwh": 22.0})


def euros(*arguments, **keywords):
    return pytest.approx(rh_gym.charging_news(*arguments, **keywords).value.sum())


def test_a_night_beyond_the_prices_has_stand_ins():
    today, morning = prices("2025-06-02", 1), car("2025-06-02 10:00", "2025-06-03 07:00")
    blank = prices("2025-06-02", 2).where(lambda each: each.index.day == 2)
    for known in (today, blank, prices("2025-06-02", 2)):
        assert euros(morning, known) == 3.30
    with pytest.warns(UserWarning, match=r"stale: they end at 2025-06-03T00:00\+02:00"):
        assert euros(car("2025-06-02 18:00", "2025-06-03 07:00"), today) == 3.30
    assert euros(car("2025-06-02 18:00", "2025-06-02 23:00"), today) == 0
    with pytest.warns(UserWarning, match="less than a day"):
        rh_gym.charging_news(morning, today[8:])


def test_the_clock_of_sessions_without_a_zone():
    wall = car("2025-06-02 22:00", "2025-06-03 03:00", None)
    assert euros(wall, prices("2025-06-02", 2)) == 3.30
    assert euros(wall, prices("2025-06-02", 2, "UTC"), timezone=ZONE) == 3.30
    for zone in ("UTC", "+00:00", "Etc/GMT"):
        with pytest.warns(UserWarning, match="name the site's clock"):
            assert euros(wall, prices("2025-06-02", 2, zone)) == 1.65  # it comes at midnight


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
def test_any_kind_of_zone_and_index_across_a_clock_change(day):
    known, other = prices(day, 3), dateutil.tz.gettz(ZONE)
    stay = f"{day} 18:00", f"{pd.Timestamp(day) + pd.Timedelta('31h')}"[:16]
    expected = rh_gym.charging_news(car(*stay), known)
    kinds = [known.tz_convert(other), known.set_axis(known.index.astype(object))]
    kinds.append(known.tz_convert(dateutil.tz.tzstr("CET-1CEST,M3.5.0,M10.5.0/3")))
    if pytest.importorskip("pyarrow"):
        arrow = known.index.astype(f"timestamp[s, tz={ZONE}][pyarrow]")
        kinds.append(known.astype("double[pyarrow]").set_axis(arrow))
    for kind in kinds:
        for zone in (other, None):
            log = rh_gym.charging_news(car(*stay, zone), kind)
            assert log.to_numpy().tolist() == expected.to_numpy().tolist() and len(log) == 8


def test_a_file_of_prices_is_read_in_its_unit(tmp_path):
    known, path = prices("2025-06-02", 1), tmp_path / "prices.csv"
    (known / 10).rename("price (ct/kWh)").to_csv(path, index_label="time")
    assert read_prices(path, ZONE).tolist() == pytest.approx(known.tolist())
    (known / 1000).rename("price").to_csv(path, index_label="time")
    assert read_prices(path, ZONE, unit="EUR/kWh").tolist() == pytest.approx(known.tolist())
    with pytest.warns(UserWarning, match="--prices-unit"):
        read_prices(path, ZONE)
