import numpy as np
import pytest

from rh_gym import InputError
from rh_gym.energy.ems.feasibility import UnservableError


@pytest.mark.parametrize("column", ["load_kwh", "day_ahead_eur_mwh"])
def test_a_missing_column_is_named(operation, scenario, column):
    with pytest.raises(InputError, match=f"has no {column} column"):
        operation(scenario=scenario(**{column: None}))


@pytest.mark.parametrize(
    ("microgrid", "message"),
    [
        ("trip_max_km=400", "trip_max_km=400 may take 79.2 kWh.*ev_kwh=58"),
        ("ev_kw=1", "ev_kw=1 it holds 6.2 kWh by 06:30 on the first day"),
        ("connection_kw=5", r"connection of 5 kW is too small: at 2021-04-12T00:00:00\+02:00"),
        ("connection_kw=10,evs=0,battery_kwh=0", "connection of 10 kW .* at 2021-04-12T1"),
    ],
)
def test_what_no_seed_could_mend_is_refused_at_once(operation, microgrid, message):
    with pytest.raises(UnservableError, match=message):
        operation(microgrid)


def test_a_plan_too_large_to_hold_is_refused_at_once(operation):
    with pytest.raises(InputError, match=r"35,136 slots for 16 stores.*more mandatory slots"):
        operation(None, days=366, mandatory=())


@pytest.mark.parametrize(
    ("microgrid", "settings", "message"),
    [
        (
            "evs=2,connection_kw=8,trip_min_km=70",
            {},
            r"connection of 8 kW .* at 2021-04-12T0[678]:.*\(slot \d+\).* charged EV \d",
        ),
        (
            "evs=2,ev_kwh=15,trip_min_km=70",
            {"mandatory": ()},
            r"EV \d .* 2021-04-13T0[678]:.* lack 1.38 kWh.*uncertain by 2.5 kWh.*mandatory",
        ),
        (
            "evs=2,ev_kw=0.1,ev_initial_kwh=20,trip_min_km=70",
            {},
            r"EV \d cannot be served .* 2021-04-13T0[678]:.*raise ev_kw=0.1",
        ),
    ],
)
def test_an_unservable_episode_says_what_fails_and_when(operation, microgrid, settings, message):
    ems = operation(microgrid, **settings)
    with pytest.raises(UnservableError, match=message):
        ems.begin(ems.problem.episode(0))


def test_a_peak_beyond_the_first_horizon_is_an_error_when_it_comes_into_view(operation, scenario):
    load_kwh = np.where(np.arange(288) >= 280, 8.0, 1.0)
    grid = "evs=0,battery_kwh=5,battery_efficiency=1,load_alpha=0,connection_kw=24"
    ems = operation(grid, scenario=scenario(load_kwh=load_kwh))
    # The battery makes up 2 kWh a slot, so it lasts for two slots and not for a third.
    with pytest.raises(UnservableError, match=r"\(slot 282\) .* load of up to 32.0 kW;"):
        ems.play(ems.problem.episode(0), [])
    assert len(ems.ledger()) == 144


def test_an_island_is_refused_for_its_uncertain_load(operation, scenario):
    site, grid = scenario(96, load_kwh=0.3), "evs=0,connection_kw=0,battery_initial_kwh=42"
    with pytest.raises(UnservableError, match=r"set load_alpha=0, or raise connection_kw to 0\.24"):
        operation(grid, scenario=site, days=1)
    with pytest.warns(UserWarning, match="cannot carry the PV"):
        ems = operation(f"{grid},load_alpha=0", scenario=site, days=1)
    assert ems.play(ems.problem.episode(0), []).cost_eur == pytest.approx(0)


def test_a_tariff_alone_asks_for_a_retail_contract(operation, scenario):
    site = scenario(day_ahead_eur_mwh=None, intraday_buy_eur_mwh=300, intraday_sell_eur_mwh=80)
    with pytest.raises(InputError, match="contract=retail"):
        operation(scenario=site)
