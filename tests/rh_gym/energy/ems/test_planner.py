from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from rh_gym import Microgrid
from rh_gym.energy.ems import warm_start
from rh_gym.energy.ems.clock import Clock
from rh_gym.energy.ems.conditions import Conditions
from rh_gym.energy.ems.contracts import Wholesale
from rh_gym.energy.ems.matrix import compiled_matrix
from rh_gym.energy.ems.model import build_model
from rh_gym.energy.ems.planner import Planner
from rh_gym.energy.ems.simulator import Simulator

CERTAIN = "pv_systems=0,load_alpha=0,day_ahead_alpha=0,intraday_alpha=0"
WILD_PRICES = np.random.default_rng(0).uniform(-400, 300, 72).repeat(4)


@pytest.mark.parametrize(
    ("microgrid", "prices", "states"),
    [
        (None, None, 2),
        ("evs=2,connection_kw=30", WILD_PRICES, 5),
        ("evs=2,day_ahead_gamma=3.5,intraday_gamma=10", None, 4),
        ("evs=2,day_ahead_gamma=3.5,intraday_gamma=10", WILD_PRICES, 4),
    ],
)
def test_the_fast_path_finds_plain_pyomos_optimum(operation, scenario, microgrid, prices, states):
    site = None if prices is None else scenario(day_ahead_eur_mwh=prices)
    ems, random = operation(microgrid, scenario=site), np.random.default_rng(states)
    ems.begin(ems.problem.episode(states))
    played, grid = ems.simulator, ems.microgrid
    for now in np.sort(random.choice(np.arange(1, 288), states, replace=False)).tolist():
        while played.slot < now:
            ems.step(random.random() < 0.05)
        capacity_kwh = np.array(grid.per_store("kwh"))
        stored_kwh = random.uniform(played.stored_kwh[:, now], capacity_kwh)
        state = played.state(now)._replace(stored_kwh=stored_kwh)
        plan = played.planner.plan(now, state, played.plan)

        inputs = played.planner.inputs(now - now % 4, now, state)
        model = build_model(grid, len(inputs["open"]), True, inputs)
        pyo.SolverFactory("highs").solve(model)
        assert plan.worst_eur == pytest.approx(pyo.value(model.bill) / 1000, abs=1e-7)


def test_a_battery_on_paper(operation, scenario):
    site = scenario(96, load_kwh=1.0, day_ahead_eur_mwh=np.repeat([100, 200], 48))
    grid = f"{CERTAIN},evs=0,battery_kwh=10,battery_efficiency=0.9"
    ems = operation(grid, scenario=site, days=1)
    load_eur = 48 * 0.1 + 48 * 0.2
    cycle_eur = 10 / 0.9 * 0.1 - 10 * 0.9 * 0.2
    for starts in ([], range(96)):
        outcome = ems.play(ems.problem.episode(0), starts)
        assert outcome.cost_eur == pytest.approx(load_eur + cycle_eur)


def test_an_ev_on_paper_charges_for_the_most_that_its_trip_may_take(operation, scenario):
    site = scenario(96, load_kwh=0.0, day_ahead_eur_mwh=100.0)
    grid = f"{CERTAIN},evs=1,battery_kwh=0,trip_min_km=50,trip_max_km=50"
    ems = operation(grid, scenario=site, days=1)
    bought_kwh = 50 * 0.18 * 1.1 / 0.95
    assert ems.play(ems.problem.episode(0), []).cost_eur == pytest.approx(bought_kwh * 0.1)


@pytest.mark.parametrize(("gamma", "dear_hours"), [(0, 0), (2.5, 2.5), (99, 24), (None, 24)])
def test_a_budget_on_paper_makes_that_many_hours_dear(operation, scenario, gamma, dear_hours):
    site = scenario(96, load_kwh=1.0, day_ahead_eur_mwh=100.0)
    grid = {"evs": 0, "battery_kwh": 0, "pv_systems": 0, "day_ahead_gamma": gamma}
    ems = operation(grid, scenario=site, days=1)
    ems.begin(ems.problem.episode(0))
    assert ems.simulator.plan.worst_eur == pytest.approx(96 * 0.1 + dear_hours * 4 * 0.015)


@pytest.mark.parametrize("now", [0, 30, 48, 70, 130])
def test_changing_the_future_changes_no_earlier_plan(operation, monkeypatch, now):
    ems = operation()
    episode = ems.problem.episode(1)
    one = Conditions.drawn(ems.microgrid, episode)
    unrelated = Conditions.drawn(ems.microgrid, ems.problem.episode(2))

    def spliced(first, second):
        return np.append(first[:now], second[now:])

    class Weather:
        problem, seed, first = episode.problem, episode.seed, episode.first

        def lower_kwh(self, slot):
            return episode.lower_kwh(slot) * (1 if slot <= now else 0.5)

    trips = one.trips
    ahead = trips.returns > now
    other = replace(
        one,
        episode=Weather(),
        pv_kwh=spliced(one.pv_kwh, unrelated.pv_kwh),
        realised=type(one.realised)(
            *map(spliced, vars(one.realised).values(), vars(unrelated.realised).values())
        ),
        trips=replace(
            trips,
            leaves=np.where(trips.leaves > now, trips.earliest.clip(now + 1), trips.leaves),
            returns=np.where(ahead, trips.latest, trips.returns),
            used_kwh=np.where(ahead, trips.least_kwh, trips.used_kwh),
        ),
    )
    monkeypatch.setattr(Planner, "still_optimal", lambda *_: False)
    plans = []
    for conditions in (one, other):
        simulator = Simulator(conditions)
        flows = []
        for end in (now, 150):
            while simulator.slot <= end:
                simulator.advance(simulator.slot % 10 == 0)
            plan = simulator.plan
            flows.append(np.vstack([plan.pv_kwh, plan.day_ahead_kwh, plan.charge_kwh]).tolist())
        plans.append(flows)
    assert plans[0][0] == plans[1][0]
    assert plans[0][1] != plans[1][1]


@pytest.mark.parametrize("pv_systems", [17, 0])  # without PV, an EV's return is the only news
def test_neither_the_warm_start_nor_skipping_a_solve_without_news_moves_the_bill(
    operation, monkeypatch, pv_systems
):
    grid = f"evs=2,connection_kw=30,pv_systems={pv_systems}"
    ems, starts = operation(grid), range(0, 288, 3)
    quick = ems.play(ems.problem.episode(3), starts)

    def whole_lp_from_nothing(planner, matrix, inputs, *_):
        return warm_start.idle(matrix, len(inputs["open"])), ()

    monkeypatch.setattr(Planner, "_start", whole_lp_from_nothing)
    monkeypatch.setattr(Planner, "still_optimal", lambda *_: False)
    ems = operation(grid)
    assert ems.play(ems.problem.episode(3), starts).cost_eur == pytest.approx(quick.cost_eur)


def test_one_matrix_serves_every_operation_and_any_number_of_days(operation):
    compiled_matrix.cache_clear()
    for days in (2, 3, 30):
        ems = operation(days=days)
        ems.begin(ems.problem.episode(days))
    assert compiled_matrix.cache_info().misses == 1


@pytest.mark.parametrize(
    ("mandatory", "horizons"),
    [
        (None, {0: 192, 48: 192, 95: 192, 96: 288, 400: 480}),
        ((), {0: 480, 100: 480}),
        ((144,), {0: 192, 144: 480}),  # the start at noon itself fixes the third day
        ((145,), {0: 288, 144: 288}),  # here the initial plan is still in force at noon
    ],
)
def test_a_plan_reaches_every_volume_that_it_may_fix(operation, mandatory, horizons):
    clock = Clock(operation(days=5, mandatory=mandatory).problem, 0)
    assert {slot: Wholesale(Microgrid(), clock).horizon(slot) for slot in horizons} == horizons


def test_a_remembered_reference_gives_the_bits_of_a_new_one(operation):
    ledgers = []
    for first_seed in (5, 6):
        warm_start._remembered.clear()
        ems = operation()
        for seed in (first_seed, 5):
            ems.play(ems.problem.episode(seed), range(3, 288, 40))
        ledgers.append(ems.ledger())
    assert ledgers[0].equals(ledgers[1])


@pytest.mark.parametrize("gamma", ["", "day_ahead_gamma=3", "intraday_gamma=3"])
def test_a_budget_is_spent_anew_even_without_news(operation, gamma):
    ems = operation(f"evs=0,{gamma}", days=1)
    ems.begin(ems.problem.episode(0))
    ems.step(True)  # at night
    assert ems.simulator.plan.made == bool(gamma)


def test_a_plan_counts_on_an_ev_from_the_slot_in_which_it_is_back(operation):
    ems = operation("evs=1,pv_systems=0", days=1)
    ems.begin(ems.problem.episode(1))
    played = ems.simulator
    trips = played.conditions.trips
    back = trips.returns.item()
    assert back < trips.latest.item()
    for slot in range(1, back + 1):
        ems.step(slot >= back - 1)
    assert played.plan.made == back
    for now, home, due_kwh in ((back - 1, 0, trips.most_kwh.item()), (back, 1, 0)):
        inputs = played.planner.inputs(0, now, played.state(now))
        assert (inputs["home"][1, now], inputs["trip_kwh"].sum()) == (home, due_kwh)
