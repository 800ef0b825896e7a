"""Several columns that make one series."""

import numpy as np
import pandas as pd
import pytest

from rh_gym import InputError, Scenario, import_scenario, read_series

TIMES = pd.date_range("2024-06-13", periods=96, freq="15min", tz="UTC")
EAST, WEST = np.random.default_rng(0).integers(1, 90, (2, 96)) / 64
IS_LOW = np.arange(96) < 28


def total(columns, **options):
    frame = pd.DataFrame(columns, TIMES)
    return import_scenario(frame, timezone="UTC", pv_column=[*columns], **options).scenario.pv_kwh


@pytest.mark.parametrize(
    "columns",
    [
        {"a kWh": EAST, "b kWh": WEST},
        {"a kWh": EAST, "b Wh": 1000 * WEST},
        {"a kW": 4 * EAST, "b kWh": WEST},
        {"a kWh": EAST, "b W": 4000 * WEST},
        {
            "a kWh": np.where(IS_LOW, EAST + WEST, np.nan),
            "b kWh": np.where(IS_LOW, np.nan, EAST + WEST),
        },
    ],
)
def test_columns_add_up_in_any_unit(columns):
    np.testing.assert_allclose(total(columns), EAST + WEST)


def test_a_hole_in_one_column_is_a_gap_and_zero_fills_only_that_one():
    west = np.where(np.arange(96) == 40, np.nan, WEST)
    with pytest.raises(InputError, match="1 gap"):
        total({"a kWh": EAST, "b kWh": west})
    found = total({"a kWh": EAST, "b kWh": west}, fill="zero")
    np.testing.assert_allclose(found, EAST + np.nan_to_num(west))


def test_each_register_is_a_running_total_of_its_own():
    registers = {"a kWh": 900 + (EAST * IS_LOW).cumsum(), "b kWh": 70 + (EAST * ~IS_LOW).cumsum()}
    with pytest.raises(InputError, match="running total"):
        total(registers)
    np.testing.assert_allclose(total(registers, counter="pv"), EAST[1:])


def test_prices_add_up_but_not_with_energy():
    frame = pd.DataFrame({"spot EUR/MWh": 80, "tax ct/kWh": 12, "kWh": EAST}, TIMES)
    assert read_series(frame, ["spot", "tax"]).tolist() == [200] * 96
    with pytest.raises(InputError, match="do not add up"):
        read_series(frame, ["spot", "kWh"])


def test_a_flag_given_twice_adds_up_and_a_column_counts_once(cli):
    pd.DataFrame({"east kWh": EAST, "west kWh": WEST}, TIMES).to_csv("roofs.csv")
    flags = ["--pv-column", "east", "--pv-column", "west", "--pv-column", "east kWh"]
    output = cli("import", "--pv", "roofs.csv", *flags, "--timezone", "UTC", "--out", "out.csv")
    assert "'east kWh + west kWh'" in output.out
    np.testing.assert_allclose(Scenario.read("out.csv").pv_kwh, EAST + WEST)


def test_a_choice_of_rows_that_another_replaces_is_named():
    frame = pd.DataFrame({"kWh": EAST, "site": "a", "kind": "pv"}, TIMES)
    with pytest.warns(UserWarning, match="'site=b' was not used"):
        import_scenario(frame, timezone="UTC", where=["site=b", "pv=kind=pv"])
