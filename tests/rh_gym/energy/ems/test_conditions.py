import numpy as np
import pytest

BUY, SELL = "intraday_buy_eur_mwh", "intraday_sell_eur_mwh"
RECORDS = dict(zip((BUY, SELL), np.random.default_rng(0).uniform(-500, 900, (2, 96)), strict=True))
NOTHING = "households=0,pv_systems=0,evs=0,battery_kwh=0"
EITHER_OR_BOTH = pytest.mark.parametrize("names", [[BUY], [SELL], [BUY, SELL]])


def played(ems):
    ems.begin(ems.problem.episode(0))
    seen = []
    for slot in range(1, 96):
        ems.step(slot % 9 == 0)
        seen.append(ems.observe())
    return seen, ems.ledger()


@EITHER_OR_BOTH
def test_recorded_prices_are_billed_and_reach_no_plan_or_observation(operation, scenario, names):
    records = {name: RECORDS[name] for name in names}
    seen, rows = played(operation(scenario=scenario(96, **records), days=1))
    other = {name: -values for name, values in records.items()}
    other_seen, other_rows = played(operation(scenario=scenario(96, **other), days=1))
    assert seen == other_seen
    assert rows.filter(like="_kwh").equals(other_rows.filter(like="_kwh"))
    assert rows.cost_eur.sum() != other_rows.cost_eur.sum()
    _, unrecorded = played(operation(scenario=scenario(96), days=1))
    for name in RECORDS:
        assert rows[name].tolist() == list(records.get(name, unrecorded[name]))


@EITHER_OR_BOTH
@pytest.mark.parametrize("more", ["", ",intraday_spread=0,day_ahead_gamma=0,intraday_gamma=0"])
def test_a_microgrid_with_nothing_in_it_pays_nothing(operation, scenario, names, more):
    prices = np.repeat([80, 0, -40, 0], 24)
    site = scenario(96, day_ahead_eur_mwh=prices, **{name: RECORDS[name] for name in names})
    _, rows = played(operation(NOTHING + more, scenario=site, days=1))
    assert not rows.cost_eur.any()


def test_with_foresight_plans_see_the_records_and_trade_on_them(operation, scenario):
    site = scenario(96, day_ahead_eur_mwh=100.0, **{BUY: 300.0, SELL: 300.0})
    grid = f"{NOTHING},intraday_foresight=true,day_ahead_alpha=0,intraday_alpha=0"
    seen, rows = played(operation(grid, scenario=site, days=1))
    assert seen[0][-3:-1] == (0.75, 0.75)
    assert rows.cost_eur.sum() == pytest.approx(-24 * 100 * 0.2)
