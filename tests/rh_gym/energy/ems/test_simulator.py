"""Whole episodes under hard conditions. The ``audit`` fixture holds most of the assertions."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rh_gym import Archive
from rh_gym.energy.ems import contracts, trips
from rh_gym.energy.ems.conditions import Conditions

OFTEN = range(1, 288, 7)


def test_the_default_microgrid(operation, audit):
    rows = audit(operation(None), 0, OFTEN)
    assert ((rows.filter(like="_trip_kwh") > 0).sum() == 3).tolist() == [True] * 15
    assert rows.time[0] == pd.Timestamp("2021-04-12T00:00+02:00")


@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**64 - 1),
    starts=st.sets(st.integers(1, 287), max_size=30),
    mandatory=st.sampled_from([None, (), (49,), (1, 95, 96, 287)]),
)
def test_any_actions(operation, audit, seed, starts, mandatory):
    audit(operation(mandatory=mandatory), seed, starts)


@pytest.mark.parametrize(("leaves", "returns", "size"), list(product([0, 1 - 2**-53], repeat=3)))
def test_the_corners_of_the_uncertainty_sets(operation, audit, monkeypatch, leaves, returns, size):
    drawn = trips.Trips.drawn

    def corner(*arguments):
        known = drawn(*arguments)
        return replace(
            known,
            leaves=known.earliest + (4 if leaves else 0),
            returns=known.latest - (0 if returns else 4),
            used_kwh=known.most_kwh if size else known.least_kwh,
        )

    monkeypatch.setattr(trips.Trips, "drawn", corner)
    monkeypatch.setattr(contracts, "uniforms", lambda seed, purpose, count: np.full(count, size))
    errors = f"normal:mean={1 if leaves else -1},sd=0.01"
    ems = operation("evs=2,connection_kw=30,ev_kwh=20", errors=errors)
    at_the_door = [slot for slot in range(288) if 26 <= slot % 96 <= 38 or 62 <= slot % 96 <= 78]
    for starts in ([], at_the_door):
        rows = audit(ems, 5, starts)
    assert np.allclose(rows.load_kwh, ems.problem.scenario.load_kwh * (1.2 if size else 0.8))
    assert rows.ev1_stored_kwh.max() == pytest.approx(20)


@pytest.mark.parametrize(
    "microgrid",
    [
        "evs=0",
        "evs=0,battery_kwh=0,pv_systems=0,households=0",
        "evs=2,battery_kwh=0,ev_feeds_back=false",
        "evs=2,households=200,pv_systems=170",
        "evs=2,day_ahead_gamma=3.5,intraday_gamma=10",
        "evs=2,connection_kw=16",
        "evs=2,leave_from_hour=0.5,return_until_hour=23.5,ev_initial_kwh=20",
    ],
)
def test_other_microgrids(operation, audit, microgrid):
    audit(operation(microgrid), 1, OFTEN)


def test_an_ev_keeps_what_trips_beyond_the_horizon_need(operation, audit):
    # The charger gives less in a night than a trip takes, so the first charge must last.
    grid = "evs=2,ev_kw=0.5,ev_initial_kwh=58,trip_min_km=60,trip_max_km=60"
    audit(operation(grid, days=6), 0, [])


@pytest.mark.parametrize("mandatory", [None, ()])
@pytest.mark.parametrize(
    ("day", "zone"),
    [
        ("2021-10-30", "Europe/Amsterdam"),
        ("2021-03-27", "Europe/Amsterdam"),
        ("2022-09-10", "America/Santiago"),  # skips the hour after midnight
        ("2022-04-01", "America/Santiago"),  # repeats the hour before it
    ],
)
def test_a_clock_change(operation, scenario, audit, day, zone, mandatory):
    rows = audit(operation(scenario=scenario(288, day, zone), mandatory=mandatory), 2, OFTEN)
    local = rows.time.dt.tz_convert(zone)
    hours = local.dt.hour + local.dt.minute / 60
    assert hours[~rows.ev1_home].between(6.5, 19.25).all()
    assert not rows.ev1_home[hours.between(9.5, 15.25)].any()


@pytest.mark.parametrize("microgrid", ["evs=2,connection_kw=30", "evs=2,battery_kwh=0"])
def test_negative_prices(operation, scenario, audit, microgrid):
    site = scenario(day_ahead_eur_mwh=np.repeat([-400, -400, 0, 90, -5], 24))
    rows = audit(operation(microgrid, scenario=site), 0, OFTEN)
    assert rows.cost_eur.sum() < 0
    assert ((rows.ev1_charge_kwh > 0) & (rows.ev1_discharge_kwh > 0)).any()
    assert (rows.intraday_buy_eur_mwh >= rows.intraday_sell_eur_mwh).all()


def test_the_lowest_dutch_prices_of_2023(operation, scenario, audit, real_data):
    prices = pd.read_csv(real_data / "entsoe-py-day-ahead-nl-2023.csv").DA_price.to_numpy()
    first = prices.argmin() - 37
    site = scenario(day_ahead_eur_mwh=prices[first : first + 72].repeat(4))
    assert audit(operation(None, scenario=site), 0, OFTEN).day_ahead_eur_mwh.min() < -339


def test_pv_below_a_recorded_bound_is_bought_within_the_connection(operation, scenario, audit):
    sunny = scenario()
    site = scenario(pv_kwh=sunny.pv_kwh * 0.1, day_ahead_eur_mwh=np.repeat([90, 9, 9, 90], 24))
    time_s = np.tile(site.utc_s, 2)
    issued_s = time_s - np.repeat([4 * 86_400, 3600], 288)
    lower_kwh = np.append(sunny.pv_kwh, sunny.pv_kwh / 2)  # it falls, but not far enough
    archive = Archive(issued_s, time_s, lower_kwh, 2 * lower_kwh)
    rows = audit(operation("evs=2,connection_kw=20", scenario=site, forecasts=archive), 0, OFTEN)
    assert rows.pv_used_kwh.sum() == pytest.approx(rows.pv_kwh.sum(), rel=0.05)
    assert rows.intraday_kwh[40:56].sum() > 10


@pytest.mark.parametrize("price", [100.0, -100.0])
def test_a_shortfall_on_paper(operation, scenario, price):
    site = scenario(
        96, pv_kwh=1.0, load_kwh=3.0, day_ahead_eur_mwh=100.0, intraday_buy_eur_mwh=price
    )
    issued_s = np.full(96, site.utc_s[0] - 900)
    archive = Archive(issued_s, site.utc_s, np.full(96, 1.5), np.full(96, 2.0))
    outcomes = []
    for factor in (1, 9):
        grid = f"evs=0,battery_kwh=0,shortfall_factor={factor}"
        ems = operation(grid, scenario=site, forecasts=archive, days=1)
        outcomes.append(ems.play(ems.problem.episode(0), []))
        assert ems.ledger().shortfall_kwh.tolist() == pytest.approx([0.5] * 96)
    assert outcomes[1].shortfall_kwh == pytest.approx(48)
    assert outcomes[1].cost_eur - outcomes[0].cost_eur == pytest.approx(48 * 8 * 0.1)


@pytest.mark.parametrize("figures", [{}, {"alpha": 0}, {"nesting": "anchored"}])
def test_simulated_pv_never_falls_short(operation, figures):
    ems = operation("evs=1,pv_systems=23", days=1, **figures)
    assert ems.play(ems.problem.episode(0), range(96)).shortfall_kwh == 0


def test_a_draw_depends_on_neither_the_days_nor_the_fleet(operation):
    drawn = []
    for days, evs in ((2, 2), (5, 7)):
        ems = operation({"evs": evs}, days=days)
        world = Conditions.drawn(ems.microgrid, ems.problem.episode(9))
        home, trip_kwh = world.trips.realised(evs + 1, 96 * days)
        series = np.vstack([*vars(world.realised).values(), home[:3], trip_kwh[:3]])
        drawn.append(series[:, :192].tolist())
    assert drawn[0] == drawn[1]


def test_trips_fill_their_ranges(operation):
    ems = operation(None, days=100)
    drawn = Conditions.drawn(ems.microgrid, ems.problem.episode(0)).trips
    assert set(drawn.earliest % 96) == set(range(26, 35))
    assert set(drawn.latest % 96) == set(range(66, 79))
    assert set(drawn.leaves - drawn.earliest) == set(drawn.latest - drawn.returns) == set(range(5))
    km, share = drawn.most_kwh / 1.1 / 0.18, drawn.used_kwh / drawn.most_kwh * 1.1
    assert (km.min(), km.max()) == pytest.approx((20, 70), abs=0.3)
    assert (share.min(), share.max()) == pytest.approx((0.9, 1.1), abs=0.002)
