import numpy as np
import pytest

from rh_gym.energy.ems.duals import static_duals


def test_the_duals_of_an_ev_on_paper(operation, scenario):
    # The trip's energy is bought at 100 €/MWh, and the load costs 20 while the EV is away.
    prices = np.repeat([100, 20, 100], [40, 16, 40])
    site = scenario(96, load_kwh=1.0, day_ahead_eur_mwh=prices)
    grid = "pv_systems=0,day_ahead_alpha=0,evs=1,battery_kwh=0"
    ems = operation(grid, scenario=site, days=1, mandatory=())
    duals = static_duals(ems.microgrid, ems.problem.episode(0))
    assert duals.balance.reshape(-1, 4).mean(axis=1) == pytest.approx(prices[::4] / 1000)
    assert duals.storage[1, 20] == pytest.approx(0.1 / 0.95, abs=0.02)
    assert duals.home[0].all() and not duals.home[1, 40:56].any()
    assert duals.charge[1] == pytest.approx(duals.balance - 0.95 * duals.storage[1], abs=2e-6)
    assert duals.discharge[1] == pytest.approx(duals.storage[1] / 0.95 - duals.balance, abs=2e-6)


def test_each_slot_has_the_duals_of_the_plan_that_was_followed(operation):
    ems = operation("evs=2", mandatory=(1, 50, 51, 287))
    episode = ems.problem.episode(3)
    duals = static_duals(ems.microgrid, episode)
    ems.play(episode, [])
    for flow, reduced in (("charge", duals.charge), ("discharge", duals.discharge)):
        kwh = getattr(ems.simulator, f"{flow}_kwh")
        assert reduced.shape == (3, 288)
        assert not kwh[~duals.home].any() and (reduced[kwh > 1e-6] < 1e-9).all()
        assert (reduced[duals.home & (kwh == 0)] > -1e-9).all()
