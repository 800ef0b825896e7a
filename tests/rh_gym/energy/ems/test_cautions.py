import pickle
import warnings

import numpy as np
import pytest

from rh_gym import Microgrid, Scenario, Settings
from rh_gym.energy.ems.cautions import cautions
from rh_gym.energy.ems.operation import Operation
from rh_gym.problem import Problem

BUILT_IN = Scenario.builtin()
PRICE = BUILT_IN.day_ahead_eur_mwh
QUARTERS = {"day_ahead_eur_mwh": PRICE + np.arange(288) % 2}
DAY_AND_NIGHT = np.repeat([200, 300, 200], [28, 64, 4])
HOME = {"load_kwh": BUILT_IN.load_kwh / 15, "pv_kwh": BUILT_IN.pv_kwh / 5}
LARGE = {"load_kwh": BUILT_IN.load_kwh * 10}


def noted(microgrid, scenario):
    return cautions(Problem(Settings(reward="ems_cost", microgrid=microgrid, scenario=scenario)))


@pytest.mark.parametrize(
    ("microgrid", "columns", "words"),
    [
        (None, QUARTERS, "within 72 of the scenario's hours"),
        (None, {"day_ahead_eur_mwh": DAY_AND_NIGHT}, "look like a tariff"),
        (None, {"intraday_sell_eur_mwh": 80.0}, "intraday_sell_eur_mwh hardly changes"),
        (None, {"intraday_buy_eur_mwh": 1.21 * PRICE + 130}, "with a markup"),
        (Microgrid.site(), {"day_ahead_eur_mwh": DAY_AND_NIGHT}, "=130 on top"),
        ("households=1,pv_systems=1", HOME, "12.2 kWh a day into 0.6, and pv_systems=1"),
        ("pv_systems=1", HOME, "4.8 kW into 0.3"),
        ("households=200", LARGE, "households=200 turns"),
        ("connection_kw=2,evs=0,battery_kwh=5", HOME | {"pv_kwh": BUILT_IN.pv_kwh}, "2 kW cannot"),
    ],
)
def test_what_will_move_the_bill_is_named(scenario, microgrid, columns, words):
    (text,) = noted(microgrid, scenario(**columns))
    assert words in text


@pytest.mark.parametrize(
    ("microgrid", "columns"),
    [
        ("contract=retail", QUARTERS),
        ("contract=retail", {"day_ahead_eur_mwh": DAY_AND_NIGHT}),
        (Microgrid.site(), {"intraday_buy_eur_mwh": 300.0, "intraday_sell_eur_mwh": 80.0}),
        (None, {"intraday_buy_eur_mwh": PRICE + np.random.default_rng(0).normal(30, 50, 288)}),
        ("evs=1", HOME),
        ("households=0,pv_systems=0", HOME),
    ],
)
def test_a_clean_site_gets_none(scenario, microgrid, columns):
    assert noted(microgrid, scenario(**columns)) == []


@pytest.mark.parametrize("name", [None, "market-2023", "market-2024"])
def test_the_built_in_scenarios_get_none_at_any_scale(name):
    for grid in (
        None,
        Microgrid.site(),
        "households=1,pv_systems=1",
        "households=200,pv_systems=170",
    ):
        assert noted(grid, name) == []


def test_a_world_warns_once_and_its_copies_in_workers_never(operation, scenario):
    with pytest.warns(UserWarning, match="contract=retail"):
        problem = operation(scenario=scenario(**QUARTERS)).problem
    with warnings.catch_warnings(action="error"):
        Operation(pickle.loads(pickle.dumps(problem)))
