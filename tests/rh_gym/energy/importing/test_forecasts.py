"""An archive's central forecast."""

import numpy as np
import pandas as pd
import pytest

from rh_gym import Archive, import_scenario

TIMES = pd.date_range("2024-06-13", periods=8, freq="15min", tz="UTC")


def archive(columns, **options):
    frame = pd.DataFrame({"measured": 5.0, **columns}, TIMES)
    options = {"pv_column": "measured", "pv_unit": "kW", "pv_scale": 2, "lead": 60, **options}
    return import_scenario(frame, timezone="UTC", archive=True, **options).archive


@pytest.mark.parametrize(
    "names",
    [
        ("P10", "P90", "P50"),
        ("q0.05", "q0.95", "q0.5"),
        ("pv_estimate10", "pv_estimate90", "pv_estimate"),
        ("Most recent P10", "Most recent P90", "Most recent forecast"),
        ("mostrecentconfidence10", "mostrecentconfidence90", "mostrecentforecast"),
        ("lower_kw", "upper_kw", "expected_kw"),
        ("pv lower bound", "pv upper bound", "Forecast"),
    ],
)
def test_the_central_forecast_is_found_by_its_name(names):
    found = archive(dict(zip(names, (2, 8, 3), strict=True)) | {"wind forecast": 70})
    assert found.expected_kwh.tolist() == [1.5] * 8


def test_a_column_that_may_be_the_measurement_is_taken_only_if_named():
    columns = {"pv_p10": 2, "pv_p90": 8, "pv": 3}
    assert archive(columns).expected_kwh is None
    assert archive(columns, expected_column="pv").expected_kwh.tolist() == [1.5] * 8


def test_the_centre_stands_in_and_a_file_keeps_it_all(tmp_path):
    found = archive({"P10": 2, "P90": 8, "P50": [np.nan, -1] + [3] * 6})
    assert found.expected_kwh.tolist() == [2.5, 0] + [1.5] * 6
    found.write(path := tmp_path / "archive.csv")
    path.write_text(path.read_text().replace(",2.5\n", ",\n"))
    assert Archive.read(path).expected_kwh.tolist() == found.expected_kwh.tolist()
    pd.read_csv(path).drop(columns="expected_kwh").to_csv(path, index=False)
    assert Archive.read(path).expected_kwh is None


def test_each_of_elias_forecasts_has_its_own(real_data):
    path = real_data / "elia-pv-antwerp-2025.csv"
    options = {"pv_column": "Measured", "pv_unit": "MW", "timezone": "Europe/Brussels"}
    found = import_scenario(path, archive=True, **options).archive
    noon = pd.read_csv(path, sep=";", index_col=0).loc["2025-09-20T12:00:00+02:00"]
    names = ("Week-ahead", "Day Ahead 11AM", "Day-ahead 6PM", "Most recent")
    rows = found.time_s == pd.Timestamp(noon.name).timestamp()
    assert found.expected_kwh[rows] == pytest.approx([250 * noon[f"{n} forecast"] for n in names])
