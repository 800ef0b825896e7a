"""Retail contracts, sold PV and charging sessions: bills by hand, and what holds in any episode."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

from rh_gym import Archive, Microgrid
from rh_gym.energy.ems.dispatch_plot import draw_dispatch
from rh_gym.energy.ems.model import build_model
from rh_gym.energy.ems.planner import Planner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MIDNIGHT = pd.Timestamp("2021-04-12")
BARE = {"contract": "retail", "battery_kwh": 0, "evs": 0, "load_alpha": 0}
WILD_PRICES = np.random.default_rng(0).uniform(-300, 300, 72).repeat(4)
SITES = {
    "retail": Microgrid.site(evs=2, connection_kw=30),
    "curtailed": Microgrid(evs=2, connection_kw=30, contract="retail", export_fee_eur_mwh=-20),
    "wholesale": Microgrid(evs=2, connection_kw=30, pv_surplus="sold"),
}
ANY_SITE = pytest.mark.parametrize("grid", SITES.values(), ids=SITES)


def sessions(*cars):
    """From each car's first slot, the slot after its last, and its kWh."""
    arrives, leaves, kwh = np.array(cars, float).T
    times = (MIDNIGHT + pd.to_timedelta(15 * slots, "min") for slots in (arrives, leaves))
    return pd.DataFrame(
        {**dict(zip(("plugged_in", "plugged_out"), times, strict=True)), "kwh": kwh}
    )


def crowd(seed, count=25):
    random = np.random.default_rng(seed)
    arrives, stays = random.integers(0, 280, count), random.geometric(1 / 50, count)
    return np.column_stack(
        [arrives, arrives + stays, random.uniform(0, 2.75, count) * stays.clip(0, 20)]
    )


def played(ems, starts=()):
    return ems.play(ems.problem.episode(0), starts)


@pytest.fixture
def car_park(operation, scenario):
    """Cars and nothing else, at 0.33 € a kWh until 21:00 and 0.18 € after."""

    def make(*cars, days=1, **figures):
        prices = np.repeat([330, 180], [84, 12])
        site = scenario(96 * days, pv_kwh=0.0, load_kwh=0.0, day_ahead_eur_mwh=prices)
        return operation(BARE | figures, scenario=site, days=days, sessions=sessions(*cars))

    return make


def test_a_tariff_on_paper(operation, scenario):
    columns = {"intraday_buy_eur_mwh": 300.0, "intraday_sell_eur_mwh": 80.0}
    site = scenario(96, pv_kwh=[0, 5], load_kwh=2.0, day_ahead_eur_mwh=None, **columns)
    ems = operation(Microgrid.site(**BARE), scenario=site, days=1, alpha=0)
    assert played(ems).cost_eur == pytest.approx(48 * (2 * 0.3 - 3 * 0.08))


def test_each_quarter_hour_pays_its_own_price_and_the_fee(operation, scenario):
    site = scenario(96, pv_kwh=0.0, load_kwh=[4, 0], day_ahead_eur_mwh=[20, 180])
    ems = operation(BARE | {"import_fee_eur_mwh": 100}, scenario=site, days=1)
    assert played(ems).cost_eur == pytest.approx(48 * 4 * 0.12)


@pytest.mark.parametrize(
    ("starts", "bill_eur", "unplanned_kwh"),
    [([], 7.26, 22), ([71], 7.26, 22), ([72], 7.26 - 3.30, 0), ([76], 7.26 - 1.65, 11)],
)
def test_a_start_moves_what_a_car_still_needs(car_park, starts, bill_eur, unplanned_kwh):
    outcome = played(car_park((72, 95, 22)), starts)
    assert (outcome.cost_eur, outcome.unplanned_kwh) == pytest.approx((bill_eur, unplanned_kwh))


@pytest.mark.parametrize("starts", [[], [4]])
def test_what_the_connection_cannot_carry_is_billed_as_unserved(car_park, starts):
    ems = car_park((4, 8, 11), (4, 8, 11), connection_kw=12, unserved_eur_mwh=2000)
    outcome = played(ems, starts)
    assert (outcome.unserved_kwh, outcome.cost_eur) == pytest.approx((10, 12 * 0.33 + 10 * 2))
    assert ems.ledger().unserved_kwh[7] == outcome.unserved_kwh


def test_planned_cars_go_before_unplanned_ones(car_park):
    ems = car_park((4, 8, 11), (5, 8, 8.25), connection_kw=12)
    played(ems, [4])
    assert ems.ledger().unplanned_kwh[4:8].tolist() == pytest.approx([0, 0.25, 0.25, 0.25])


def test_throttled_cars_share_equally_as_far_as_they_need(car_park):
    played(ems := car_park((4, 8, 11), (4, 8, 0.5), (4, 8, 2), connection_kw=12))
    assert sorted(ems.simulator.charging.drawn[:3, 4]) == [0.5, 1.25, 1.25]


def test_a_car_that_stays_beyond_the_horizon_yields_to_one_that_leaves(car_park):
    # The connection gives 24 kWh a day, so the first car needs all of the first two days.
    ems = car_park((0, 192, 48), (0, 384, 30), days=4, connection_kw=1)
    outcome = played(ems)
    assert outcome.unserved_kwh == 0
    assert ems.ledger().ev_charge_kwh.sum() == pytest.approx(78)


@pytest.mark.parametrize(
    ("buy", "sell", "used_kwh"), [(90, 50, 1 + 3), (90, -5, 1), (90, 0, 1), (-5, -9, 0)]
)
def test_sold_pv_is_used_as_far_as_it_pays_and_fits(operation, scenario, buy, sell, used_kwh):
    prices = {"intraday_buy_eur_mwh": buy, "intraday_sell_eur_mwh": sell}
    site = scenario(96, pv_kwh=9.0, load_kwh=1.0, **prices)
    unseen = Archive(site.utc_s - 900, site.utc_s, *np.zeros((2, 96)))
    grid = BARE | {"pv_surplus": "sold", "connection_kw": 12}
    played(ems := operation(grid, scenario=site, forecasts=unseen, days=1))
    assert ems.ledger().pv_used_kwh.tolist() == [used_kwh] * 96


@pytest.mark.parametrize(
    ("pv_plan", "central", "planned_kwh"),
    [("lower", 5, 1), ("expected", 5, 5), ("expected", None, 4)],
)
def test_which_pv_a_plan_counts_on(operation, scenario, pv_plan, central, planned_kwh):
    site, ones = scenario(96, pv_kwh=9.0), np.ones(96)
    issued_s = np.full(96, site.utc_s[0])
    archive = Archive(issued_s, site.utc_s, ones, 7 * ones, expected_kwh=central and central * ones)
    ems = operation(BARE | {"pv_plan": pv_plan}, scenario=site, forecasts=archive, days=1)
    assert played(ems).pv_usage == pytest.approx(planned_kwh / 9)


def test_an_export_price_above_the_import_price_earns_nothing_by_itself(operation, scenario):
    site = scenario(96, pv_kwh=0.0, load_kwh=0.0, day_ahead_eur_mwh=100.0)
    ems = operation(BARE | {"export_fee_eur_mwh": -200, "battery_kwh": 42}, scenario=site, days=1)
    assert played(ems, range(96)).cost_eur == ems.simulator.plan.worst_eur == 0


@ANY_SITE
@pytest.mark.parametrize("seed", range(3))
def test_the_books_of_any_episode(operation, scenario, grid, seed):
    site = scenario(day_ahead_eur_mwh=WILD_PRICES)
    ems = operation(grid, scenario=site, sessions=sessions(*crowd(seed)))
    episode = ems.problem.episode(seed)
    starts = np.random.default_rng(seed).choice(288, 12).tolist()
    ems.begin(episode)
    infos, (low, high) = [], ems.observation_bounds
    for slot in range(1, 288):
        assert (low <= ems.observe()).all() and (ems.observe() <= high).all()
        infos.append(ems.step(slot in starts)[1])
    rows, outcome, books = ems.ledger(), ems.outcome(), ems.simulator.charging

    stores = rows.battery_charge_kwh - rows.battery_discharge_kwh
    assert np.allclose(
        rows.pv_used_kwh + rows.grid_kwh, rows.load_kwh + stores + rows.ev_charge_kwh
    )
    assert rows.pv_used_kwh.between(0, rows.pv_kwh).all()
    assert rows[["grid_kwh", "intraday_kwh"]].abs().max(axis=None) <= 7.5 + 1e-6
    assert 0 <= books.drawn.min() <= books.drawn.max() <= 2.75
    unserved_kwh, stays = np.zeros(288), ems.simulator.conditions.chargers
    for car, (arrives, leaves, kwh) in enumerate(zip(*episode.cars, strict=True)):
        charger = stays._charger[car]
        lacks_kwh = kwh - books.drawn[charger, arrives:leaves].sum()
        assert lacks_kwh > -1e-9
        unserved_kwh[leaves - 1] += lacks_kwh
    assert np.allclose(rows.unserved_kwh, unserved_kwh, atol=1e-5)
    assert rows.ev_charge_kwh.sum() + outcome.unserved_kwh == pytest.approx(episode.cars.kwh.sum())
    bill = (
        rows.day_ahead_kwh * rows.day_ahead_eur_mwh
        + rows.intraday_kwh.clip(lower=0) * rows.intraday_buy_eur_mwh
        + rows.intraday_kwh.clip(upper=0) * rows.intraday_sell_eur_mwh
    )
    assert np.allclose(rows.cost_eur, bill / 1000 + rows.unserved_kwh)
    totals = pd.DataFrame(infos)[["cost", "unserved_kwh", "unplanned_kwh"]].sum().tolist()
    assert totals == pytest.approx([outcome.cost_eur, outcome.unserved_kwh, outcome.unplanned_kwh])
    assert outcome.unplanned_kwh > 0
    ems.play(episode, [*starts[:6], 287])
    assert ems.play(episode, starts) == outcome


@pytest.mark.parametrize(("name", "cars"), list(product(SITES, [True, False])))
def test_the_fast_path_finds_plain_pyomos_optimum(operation, scenario, name, cars):
    fleet = {"sessions": sessions(*crowd(4))} if cars else {}
    ems = operation(SITES[name], scenario=scenario(day_ahead_eur_mwh=WILD_PRICES), **fleet)
    ems.begin(ems.problem.episode(0))
    simulator, planner = ems.simulator, ems.simulator.planner
    for now in (70, 230):
        while simulator.slot < now:
            ems.step(simulator.slot % 13 == 0)
        plan = planner.plan(now, simulator.state(now), simulator.plan)
        inputs = planner.inputs(now - now % 4, now, simulator.state(now))
        shape = len(inputs["open"]), planner.firm_pv, inputs, len(inputs["wanted_kwh"])
        model = build_model(simulator.conditions.grid, *shape)
        pyo.SolverFactory("highs").solve(model)
        assert plan.worst_eur == pytest.approx(pyo.value(model.bill) / 1000, abs=1e-6)
        assert plan.draw_kwh.any() == cars


@pytest.mark.parametrize(("change", "known_from"), [("cars", 101), ("prices", 52), ("pv", 120)])
def test_what_is_not_yet_known_changes_no_plan_or_observation(
    operation, scenario, change, known_from
):
    def history(changed):
        cars, prices, site = list(crowd(1, 8)), WILD_PRICES.copy(), scenario()
        cars += [(101, 150, 30)] * 9 * (changed == "cars")  # enough to need more chargers
        prices[96:] += 99 * (changed == "prices") * np.cos(np.arange(192))
        time_s, issued_s = np.tile(site.utc_s, 2), site.utc_s[[0, 120]].repeat(288)
        lower_kwh = np.append(site.pv_kwh, site.pv_kwh * (0.5 if changed == "pv" else 0.9))
        ems = operation(
            SITES["retail"],
            scenario=replace(site, day_ahead_eur_mwh=prices),
            forecasts=Archive(issued_s, time_s, lower_kwh, lower_kwh),
            sessions=sessions(*cars),
        )
        ems.begin(ems.problem.episode(0))
        seen = []
        for slot in range(1, known_from + 1):
            observed, step = ems.observe(), ems.step(slot % 5 == 0 or slot >= known_from - 1)
            plan = ems.simulator.plan
            flows = np.vstack([plan.pv_kwh, plan.charge_kwh, plan.draw_kwh])
            seen.append((observed, step, flows.tolist()))
        return seen

    one, other = history(None), history(change)
    assert one[:-1] == other[:-1]
    assert one[-1] != other[-1]


@ANY_SITE
def test_skipping_a_solve_without_news_moves_no_bill(operation, scenario, monkeypatch, grid):
    def bill():
        site = scenario(192, pv_kwh=0.0, day_ahead_eur_mwh=np.abs(WILD_PRICES))
        ems = operation(grid, scenario=site, days=2, sessions=sessions(*crowd(2, 6)))
        return played(ems, range(0, 192, 3)).cost_eur

    quick = bill()
    monkeypatch.setattr(Planner, "still_optimal", lambda *_: False)
    assert bill() == pytest.approx(quick)


def test_a_car_is_observed_from_its_first_slot(car_park):
    ems = car_park((3, 9, 14.5), evs=2)
    ems.begin(ems.problem.episode(0))
    seen = []
    for _ in range(4):
        seen.append(ems.observe()[1:3])
        ems.step(False)
    assert seen == [(0, 0), (0, 0), (14.5 / 116, 0.5), (11.75 / 116, 0.5)]


def test_the_picture_shows_unplanned_and_unserved_charge(car_park):
    played(ems := car_park((4, 8, 11), (4, 8, 11), connection_kw=12))
    figure = Figure((8, 5), layout="constrained")
    power, charge = figure.subplots(2)
    draw_dispatch(power, charge, ems.ledger(), 96)
    assert (power.dataLim.ymin, power.dataLim.ymax) == pytest.approx((-12, 12))
    assert {"unplanned", "grid"} < set(power.get_legend_handles_labels()[1])
    assert "unserved so far: 10.0 kWh" in charge.get_legend_handles_labels()[1]
