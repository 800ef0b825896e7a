from datetime import date

import numpy as np
import pytest

from rh_gym import Archive, ForecastModel, InputError, calibrate
from rh_gym.energy.forecasts.days import select_days


@pytest.fixture(scope="module")
def record(site):
    """Eight days from 22 October, whose α goes from 0.2 to 0.4 at local midnight on the 27th."""
    scenario = site(pv_kwh=1.0)
    alpha = np.where(scenario.utc_s < scenario.between(start="2025-10-27").utc_s[0], 0.2, 0.4)
    return Archive(scenario.utc_s - 200_000, scenario.utc_s, 1 - alpha, 1 + alpha), scenario


def test_only_the_local_days_asked_for_are_fitted(record):
    before, after = (
        calibrate(*record, end="2025-10-27"),
        calibrate(*record, start=date(2025, 10, 27)),
    )
    assert (before.model.alpha, after.model.alpha) == pytest.approx((0.2, 0.4))
    assert "from 2025-10-22 to 2025-10-26, on the scenario's clock" in str(before)
    assert len(select_days(*record, "2025-10-26", "2025-10-27")[0]) == 100  # the clock goes back


def test_without_a_scenario_days_are_utcs(record):
    fitted = calibrate(record[0], start="2025-10-26", end="2025-10-27")
    assert fitted.model.alpha == pytest.approx((92 * 0.2 + 4 * 0.4) / 96)
    assert "in UTC" in str(fitted)


def test_the_command_takes_them(cli, record):
    record[0].write("archive.csv")
    record[1].write("site.csv")
    files = "--forecasts", "archive.csv", "--scenario", "site.csv", "--out", "model.json"
    for flag, alpha in (("--end", 0.2), ("--start", 0.4)):
        cli("calibrate", *files, flag, "2025-10-27")
        assert ForecastModel.read("model.json").alpha == pytest.approx(alpha)


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        ({"start": "2026-01-01"}, "runs from 2025-10-22 to 2025-10-29"),
        ({"end": "May"}, "not a date"),
    ],
)
def test_bad_days(record, days, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(*record, **days)
