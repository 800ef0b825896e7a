import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rh_gym import Microgrid, Scenario, Settings
from rh_gym.energy.gains import fingerprint, reference, store
from rh_gym.energy.gains.returns import MU, RHO
from rh_gym.problem import Problem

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
        assert np.abs(values - store.shipped()[key]).sum() <= 0.05 * values.sum()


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


def test_the_shipped_digest_is_that_of_this_code():
    assert fingerprint.code_digest() == fingerprint.SHIPPED_CODE, (
        "if reference.behaviour_digest() is still SHIPPED_BEHAVIOUR, renew SHIPPED_CODE"
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "matters"),
    [
        ("ems/model.py", "# the forecast", "# it's a forecast\n", False),
        ("ems/model.py", "Edit it freely", "Edit it", False),
        ("ems/dispatch_plot.py", "lw=0.7", "lw=1", False),
        ("ems/model.py", "<= slot_kwh[s]\n", "<= 2 * slot_kwh[s]\n", True),
        ("ems/planner.py", "= 1e-3", "= 1e-2", True),
        ("ems/contracts.py", '== "retail"', '== "retail#"', True),
        ("microgrid.py", "= 42.0", "= 40.0", True),
    ],
)
def test_code_moves_the_digest_and_prose_does_not(tmp_path, file, old, new, matters):
    package = Path(reference.__file__).parents[1]

    skipped = shutil.ignore_patterns("__p*", "*.npz")
    shutil.copytree(package, tmp_path, ignore=skipped, dirs_exist_ok=True)
    text = (tmp_path / file).read_text(encoding="utf-8")
    assert old in text
    (tmp_path / file).write_text(text.replace(old, new), encoding="utf-8")
    assert (fingerprint.code_digest(tmp_path) != fingerprint.code_digest()) == matters


def edited(monkeypatch, digest):
    for module in (fingerprint, store):
        monkeypatch.setattr(module, "code_digest", lambda: digest)


def test_an_edit_that_changes_no_plan_keeps_the_shipped_values(market, solved, monkeypatch):
    shipped = worth(market())
    monkeypatch.setattr(fingerprint, "SHIPPED_BEHAVIOUR", "the same")
    probes = []
    monkeypatch.setattr(reference, "behaviour_digest", lambda: probes.append(1) or "the same")
    edited(monkeypatch, "renamed")
    assert all(np.array_equal(worth(market()), shipped) for _ in range(2))
    assert (len(probes), solved) == (1, [])


def test_an_edited_planner_gets_its_own_values_and_shares_none(market, solved, monkeypatch):
    day = {"days": 1, "start": "2023-06-05", "end": "2023-06-06"}
    shipped, cached = worth(market(**day)), worth(market(**TINY))
    with monkeypatch.context() as patch:
        patch.setattr(reference, "_PROBED_DAYS", reference._PROBED_DAYS[:1])
        patch.setattr(fingerprint, "SHIPPED_BEHAVIOUR", reference.behaviour_digest())
        patch.setattr("rh_gym.energy.ems.planner.TIE_BREAK_EUR_MWH", 30.0)
        edited(patch, "dear flows")
        with pytest.warns(UserWarning, match="has been edited"):
            assert not np.allclose(worth(market(**day)), shipped)
        assert not np.allclose(worth(market(**TINY)), cached)
    assert np.array_equal(worth(market(**day)), shipped)
    assert np.array_equal(worth(market(**TINY)), cached)


def test_workers_are_used_only_when_asked_for(solved, monkeypatch):
    asked = []
    monkeypatch.setattr(reference, "_WORTH_SPREADING_DAYS", 0)
    monkeypatch.setattr(reference, "spread", lambda _, tasks, jobs: asked.append(jobs) or tasks)
    parts = reference.pieces(Problem(Settings()), Microgrid())
    with reference.solved_on(2):
        list(reference.solve_all(parts))
    list(reference.solve_all(parts))
    assert asked == [2, 1]
