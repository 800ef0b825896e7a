"""An LP that leaves out the unused chargers gives the plans of the whole one, to the bit."""

import threading

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from rh_gym import Microgrid
from rh_gym.energy.ems import matrix, model, simplex, vacancies
from rh_gym.energy.ems.planner import Planner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SITES = {
    "retail": Microgrid.site(evs=14, connection_kw=30),
    "more cars than chargers": Microgrid.site(evs=6, connection_kw=30),
    "wholesale": Microgrid(evs=14, connection_kw=30, intraday_gamma=3),
}


@pytest.fixture
def play(operation, monkeypatch):
    """Gives an episode's ledger, and how many chargers each of its LPs kept."""
    random = np.random.default_rng(3)
    arrives = pd.Timestamp("2021-04-12") + pd.to_timedelta(np.sort(random.uniform(0, 66, 40)), "h")
    leaves = arrives + pd.to_timedelta(random.uniform(4, 16, 40), "h")
    cars = pd.DataFrame({"plugged_in": arrives, "plugged_out": leaves, "kwh": 20.0})

    def played(grid, whole):
        ems, sizes, plan = operation(grid, sessions=cars), [], Planner.plan
        with monkeypatch.context() as patch:
            if whole:
                patch.setattr(vacancies, "enough", lambda used, chargers: chargers)
            patch.setattr(Planner, "plan", lambda *a: sizes.append(plan(*a)) or sizes[-1])
            ems.play(ems.problem.episode(0), range(5, 288, 11))
        return ems.ledger(), [each.chargers for each in sizes]

    return played


@pytest.mark.parametrize("grid", SITES.values(), ids=SITES)
def test_the_ledger_is_that_of_the_whole_lp(play, grid):
    (ledger, sizes), (expected, whole_sizes) = play(grid, False), play(grid, True)
    assert ledger.equals(expected)
    assert sizes[0] == 4 < whole_sizes[0]
    assert len(set(sizes)) > 2


def test_after_a_stalled_run_the_episode_goes_on_with_the_whole_lp(play, monkeypatch):
    class Stalling(highspy.Highs):
        """Gives no answer from the warm start of the first LP that has a car."""

        stalls, first = False, None

        def passModel(self, *model):
            cost = model[6]
            if Stalling.first is None and cost.min() < -900:
                Stalling.first = cost.tobytes()
            self.stalls = cost.tobytes() == Stalling.first
            return super().passModel(*model)

        def run(self):
            stalls, self.stalls = self.stalls, False
            return highspy.HighsStatus.kWarning if stalls else super().run()

    monkeypatch.setattr(highspy, "Highs", Stalling)
    monkeypatch.setattr(simplex, "_this_thread", threading.local())
    ledger, sizes = play(SITES["retail"], False)
    assert ledger.equals(play(SITES["retail"], True)[0])
    assert set(sizes) == {4, 14}


def test_a_solve_that_needs_every_column_takes_the_whole_lp(play, monkeypatch):
    monkeypatch.setattr(simplex, "CLOSE", ())
    ledger, sizes = play(SITES["retail"], False)
    assert ledger.equals(play(SITES["retail"], True)[0])
    assert set(sizes) == {4, 14}


def test_a_model_whose_vacant_chargers_act_is_solved_whole(play, monkeypatch):
    add_bill = model._add_bill

    def with_lamps(m, grid):
        """It pays to light each charger's lamp, but ten of them use up the grid's allowance."""
        add_bill(m, grid)
        m.lamp = pyo.Var(m.chargers, m.hours, bounds=(0, 1))
        m.lamps = pyo.Constraint(
            m.hours, rule=lambda m, h: sum(m.lamp[:, h]) + m.intraday_buy[4 * h] <= 10
        )
        m.bill.expr -= 900 * sum(m.lamp.values())

    monkeypatch.setattr(model, "_add_bill", with_lamps)
    monkeypatch.setattr(matrix, "SLOW_SECONDS", np.inf)
    grid = Microgrid.site(evs=14, connection_kw=31.25)  # no other test has its matrix
    ledger, sizes = play(grid, False)
    assert ledger.equals(play(grid, True)[0])
    assert set(sizes) == {14}


def test_an_lp_keeps_a_vacant_charger_and_comes_in_few_sizes():
    sizes = [vacancies.enough(used, 500) for used in range(501)]
    assert all(used < size <= 1.25 * used + 4 for used, size in enumerate(sizes[:-1]))
    assert sizes == sorted(sizes)
    assert sizes[-1] == 500
    assert len(set(sizes)) == 24
