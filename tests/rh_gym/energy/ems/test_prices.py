import numpy as np
import pytest

from rh_gym import Archive
from rh_gym.energy.ems.conditions import Conditions

CERTAIN = "evs=0,day_ahead_alpha=0,intraday_alpha=0"


def ledger_of(operation, seed=0, starts=()):
    operation.play(operation.problem.episode(seed), starts)
    return operation.ledger()


def test_an_hours_day_ahead_price_is_the_mean_of_its_own_quarters(operation, scenario):
    quarters = scenario(96, day_ahead_eur_mwh=[10, 20, 30, 100, -40, 0, 8, 12])
    rows = ledger_of(operation(CERTAIN, scenario=quarters, days=1))
    assert rows.day_ahead_eur_mwh.tolist() == pytest.approx(np.tile(np.repeat([40, -5], 4), 12))


@pytest.mark.parametrize(("price", "buy", "sell"), [(100, 110, 90), (-100, -90, -110)])
def test_buying_is_dearer_than_selling_at_any_price(operation, scenario, price, buy, sell):
    site = scenario(96, day_ahead_eur_mwh=float(price))
    rows = ledger_of(operation(CERTAIN, scenario=site, days=1))
    assert np.allclose(rows[["intraday_buy_eur_mwh", "intraday_sell_eur_mwh"]], [buy, sell])


def test_each_realised_series_fills_its_own_interval(operation, scenario):
    site = scenario(9600, load_kwh=2.0, day_ahead_eur_mwh=100.0)
    ems = operation("evs=0,households=30", scenario=site, days=100)
    real = Conditions.drawn(ems.microgrid, ems.problem.episode(0)).realised
    intervals = (3, 0.2), (100, 0.15), (110, 0.35), (90, 0.35)
    for values, (centre, alpha) in zip(vars(real).values(), intervals, strict=True):
        ends = np.array([values.min(), values.max()]) / centre - 1
        assert ends == pytest.approx([-alpha, alpha], abs=0.003)


@pytest.mark.parametrize(("load_kwh", "pv_kwh", "worst_price"), [(1, 0, 110 * 1.35), (0, 1, 58.5)])
def test_a_plan_expects_the_worst_intraday_price(
    operation, scenario, load_kwh, pv_kwh, worst_price
):
    site = scenario(96, load_kwh=float(load_kwh), pv_kwh=float(pv_kwh), day_ahead_eur_mwh=100.0)
    grid = "evs=0,battery_kwh=0,day_ahead_alpha=1"  # so the day-ahead market is never the better
    ems = operation(grid, scenario=site, days=1, alpha=0)
    ems.begin(ems.problem.episode(0))
    expected_eur = 96 * (load_kwh - pv_kwh) * worst_price / 1000
    assert ems.simulator.plan.worst_eur == pytest.approx(expected_eur)


def test_with_foresight_no_plan_buys_and_sells_in_one_slot(operation, scenario):
    site = scenario(
        96, day_ahead_eur_mwh=100.0, intraday_buy_eur_mwh=100.0, intraday_sell_eur_mwh=900.0
    )
    grid = "evs=0,battery_kwh=0,pv_systems=0,households=0,intraday_foresight=true"
    ems = operation(grid, scenario=site, days=1)
    assert not ledger_of(ems).intraday_kwh.any()
    assert ems.simulator.plan.worst_eur == 0


def test_pv_that_the_plan_curtails_is_no_shortfall(operation, scenario):
    site = scenario(96, pv_kwh=1.0, load_kwh=3.0, day_ahead_eur_mwh=np.repeat([100, -100], 48))
    archive = Archive(np.full(96, site.utc_s[0] - 900), site.utc_s, *np.full((2, 96), 1.5))
    rows = ledger_of(
        operation(f"{CERTAIN},battery_kwh=0", scenario=site, forecasts=archive, days=1)
    )
    assert rows.shortfall_kwh.tolist() == pytest.approx(np.repeat([0.5, 0], 48))
