from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from rh_gym import Problem, Scenario, Settings
from rh_gym.energy.ems.operation import Operation

SMALL = "evs=2,connection_kw=30"


@pytest.fixture(scope="session")
def operation():
    """Make an ``Operation``, by default of a microgrid that is small but fills its connection."""

    def make(microgrid=SMALL, reward="ems_cost", **settings):
        return Operation(Problem(Settings(reward=reward, microgrid=microgrid, **settings)))

    return make


@pytest.fixture(scope="session")
def scenario():
    """Make a scenario from the built-in series, with any of them replaced."""

    def make(slots=288, day="2021-04-12", zone="Europe/Amsterdam", **columns):
        clock = ZoneInfo(zone)
        first_s = int(datetime.fromisoformat(day).replace(tzinfo=clock).timestamp())
        utc_s = first_s + 900 * np.arange(slots)
        offset_s = [datetime.fromtimestamp(s, clock).utcoffset().total_seconds() for s in utc_s]
        series = {**Scenario.builtin().columns, **columns}
        given = {name: np.resize(v, slots) for name, v in series.items() if v is not None}
        return Scenario(utc_s, np.array(offset_s), **given)

    return make


@pytest.fixture(scope="session")
def audit():
    """Step through an episode, hold its ledger to physics and the market's rules, and return it."""
    return _audit


def _audit(operation, seed, starts):
    problem, grid = operation.problem, operation.microgrid
    episode = problem.episode(seed)
    local_s = problem.scenario.local_s[episode.first :][: problem.slots]
    day, hour = local_s // 86_400, local_s % 86_400 / 3600
    low, high = operation.observation_bounds

    operation.begin(episode)
    volumes = operation.simulator.meter.day_ahead_kwh
    submitted = np.where(day == day[0], volumes, np.nan)
    rewards = []
    for slot in range(1, problem.slots):
        reward, info = operation.step(slot in starts)
        rewards.append(reward)
        assert info["cost"] == -reward
        assert (low <= operation.observe()).all() and (operation.observe() <= high).all()
        if hour[slot] == 12:
            submitted = np.where(day == day[slot] + 1, volumes, submitted)

    rows = operation.ledger()
    assert np.flatnonzero(rows.started).tolist() == sorted({0, *starts, *episode.mandatory})
    assert rows.day_ahead_kwh.tolist() == submitted.tolist()
    assert not np.ptp(submitted.reshape(-1, 4), axis=1).any()

    tolerance = 1e-6
    taken = rows.load_kwh + _check_stores(rows, grid, tolerance)
    assert np.allclose(rows.pv_used_kwh + rows.day_ahead_kwh + rows.intraday_kwh, taken)
    assert np.allclose(rows.grid_kwh, taken - rows.pv_used_kwh)
    assert rows.pv_used_kwh.between(0, rows.pv_kwh).all()
    assert np.allclose(rows.pv_kwh, episode.realised_pv_kwh * grid.pv_systems / 17)
    flows = rows[["grid_kwh", "day_ahead_kwh", "intraday_kwh"]]
    assert flows.abs().max(axis=None) <= grid.limit_kw / 4 + tolerance

    bill = (
        rows.day_ahead_kwh * rows.day_ahead_eur_mwh
        + rows.intraday_kwh.clip(lower=0) * rows.intraday_buy_eur_mwh
        + rows.intraday_kwh.clip(upper=0) * rows.intraday_sell_eur_mwh
    ) / 1000
    assert np.allclose(rows.cost_eur, bill)
    assert -sum(rewards) == pytest.approx(bill.sum(), abs=1e-9)
    if rows.pv_kwh.any():
        assert info["pv_usage"] == pytest.approx(rows.pv_used_kwh.sum() / rows.pv_kwh.sum())
    return rows


def _check_stores(rows, grid, tolerance):
    """Rebuild each charge from its flows alone. Returns what all stores take in each slot."""
    taken = 0
    for name in ["battery", *(f"ev{number + 1}" for number in range(grid.evs))]:
        kind = name.rstrip("0123456789")
        kwh, kw, efficiency, initial_kwh = (
            getattr(grid, f"{kind}_{figure}")
            for figure in ("kwh", "kw", "efficiency", "initial_kwh")
        )
        charge, discharge = rows[f"{name}_charge_kwh"], rows[f"{name}_discharge_kwh"]
        gained = efficiency * charge - discharge / efficiency - rows.get(f"{name}_trip_kwh", 0)
        stored = initial_kwh + gained.cumsum()
        assert np.allclose(stored, rows[f"{name}_stored_kwh"], atol=tolerance)
        assert stored.between(-tolerance, kwh + tolerance).all()
        assert min(charge.min(), discharge.min()) >= 0
        assert (charge + discharge).max() <= (kw / 4 + tolerance if kwh else 0)
        if kind == "ev":
            assert not (charge + discharge)[~rows[f"{name}_home"]].any()
            assert grid.ev_feeds_back or not discharge.any()
        taken = taken + charge - discharge
    return taken
