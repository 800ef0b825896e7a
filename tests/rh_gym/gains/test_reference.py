from dataclasses import replace

import numpy as np
import pytest

from rh_gym import Microgrid, Scenario
from rh_gym.gains import reference, store
from rh_gym.gains.returns import MU, RHO

TINY = {"microgrid": "evs=2", "days": 1, "start": "2023-06-05", "end": "2023-06-07"}


def worth(env, window=0):
    return env.problem.gain.return_tables(window).worth[: env.problem.slots]


@pytest.fixture
def solved(tmp_path, monkeypatch):
    """The worlds that have been solved, with an empty cache."""
    monkeypatch.setenv("RH_GYM_CACHE", str(tmp_path / "cache"))
    worlds, solve = [], reference._solve
    monkeypatch.setattr(reference, "_solve", lambda world: worlds.append(world) or solve(world))
    return worlds


def test_all_built_in_values_ship():
    shipped = store.read_bundle(store.SHIPPED)
    assert set(shipped) == {part.key for part in reference.built_in_pieces()}


def test_the_shipped_values_are_those_of_the_lp():
    """Duals are not unique, so another HiGHS may differ in a few slots."""
    parts = reference.built_in_pieces()[-400::150]
    for key, values in reference.solve_all(parts):
        assert np.abs(values - store.load(key)).sum() <= 0.05 * values.sum()


def test_the_values_of_one_dear_hour_are_those_worked_out_by_hand(market):
    dear = slice(68, 72)
    prices = np.full(96, 100.0)
    prices[dear] = 500
    day = replace(Scenario.builtin(), pv_kwh=np.zeros(288), day_ahead_eur_mwh=np.tile(prices, 3))
    values = worth(market(scenario=day, microgrid="evs=4,return_from_hour=17.5"))[96:]
    charged_eur_kwh = 0.100 * 1.15 / 0.95  # at the worst day-ahead price
    assert values[20:28, MU] == pytest.approx(charged_eur_kwh, rel=0.01)
    fed_back_eur = 11 / 4 * (0.500 * 0.85 - charged_eur_kwh / 0.95)
    # Day-ahead volumes are hourly, so only an hour's mean is pinned down.
    assert values[dear, RHO].mean() == pytest.approx(fed_back_eur, rel=0.02)
    assert values[74:78, RHO].max() < 0.05 * fed_back_eur


def test_a_long_window_takes_each_day_from_the_middle_of_a_short_one(market):
    long, short = market(days=6), market()
    assert np.array_equal(worth(long, 9)[:192, MU], worth(short, 9)[:192, MU])
    assert np.array_equal(worth(long, 9)[288:384, MU], worth(short, 11)[96:192, MU])
    assert np.array_equal(worth(long, 9)[384:, MU], worth(short, 12)[96:, MU])


def test_values_are_cached_by_content(market, solved):
    first = worth(market(**TINY))
    assert len(solved) == 2
    same_rows = Scenario.of("market-2023").between("2023-06-05", "2023-06-06")
    again = market(scenario=same_rows, days=1, microgrid=Microgrid(evs=2), iterations_per_day=3)
    assert len(solved) == 2 and np.array_equal(worth(again), first)
    dearer = replace(same_rows, day_ahead_eur_mwh=same_rows.day_ahead_eur_mwh * 2)
    doubled = worth(market(scenario=dearer, days=1, microgrid="evs=2"))
    assert doubled[:, MU].sum() == pytest.approx(2 * first[:, MU].sum(), rel=0.05)
    market(scenario=same_rows, days=1, microgrid="evs=3")
    assert len(solved) == 4


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-8], lambda data: data[:-9] + b"\1" + data[-8:]]
)
def test_a_damaged_cache_costs_time_only(market, solved, tmp_path, damage):
    first = worth(market(**TINY))
    for file in (tmp_path / "cache").glob("*/*"):
        file.write_bytes(damage(file.read_bytes()))
    assert np.array_equal(worth(market(**TINY)), first) and len(solved) == 4
    market(**TINY)
    assert len(solved) == 4


def test_a_cache_that_cannot_be_written_costs_time_only(market, solved, tmp_path, monkeypatch):
    first = worth(market(**TINY))
    (tmp_path / "file").touch()
    monkeypatch.setenv("RH_GYM_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.warns(UserWarning, match="RH_GYM_CACHE"):
        assert np.array_equal(worth(market(**TINY)), first)


def test_the_command_writes_values_as_they_ship(cli, monkeypatch):
    parts = reference.built_in_pieces()[:2]
    monkeypatch.setattr(reference, "built_in_pieces", lambda: parts)
    assert "2 windows" in cli("reference-values", "--out", "values.npz").out
    written = store.read_bundle("values.npz")
    assert all(np.array_equal(written[key], values) for key, values in reference.solve_all(parts))
