import threading

import highspy
import pytest

from rh_gym import InputError
from rh_gym.energy.ems import simplex
from rh_gym.energy.ems.operation import Operation


def stall(monkeypatch, runs):
    """Make the first ``runs`` runs of every solve end with no answer."""

    class Stalling(highspy.Highs):
        count = 0

        def passModel(self, *model):
            self.count = 0
            return super().passModel(*model)

        def run(self):
            self.count += 1
            return super().run() if self.count > runs else highspy.HighsStatus.kWarning

    monkeypatch.setattr(highspy, "Highs", Stalling)
    monkeypatch.setattr("rh_gym.energy.ems.simplex._this_thread", threading.local())


def bill(make):
    problem = make(reward="ems_cost", days=1, microgrid="evs=2").problem
    return Operation(problem).play(problem.episode(0), [30, 40, 70]).cost_eur


@pytest.mark.parametrize("runs", [1, 2])
def test_a_stalled_solve_is_repeated_to_the_same_bill(make, monkeypatch, runs):
    expected = bill(make)
    stall(monkeypatch, runs)
    assert bill(make) == pytest.approx(expected, abs=1e-4)


def test_a_solver_that_never_answers_is_an_error_and_no_reward(make, monkeypatch):
    stall(monkeypatch, 99)
    with pytest.raises(InputError, match="HiGHS could not solve"):
        bill(make)


def test_an_episode_whose_warm_start_stalls_at_slot_264(make):
    problem = make(reward="ems_cost", errors="shifted", iterations_per_day=48).problem
    episode, operation = problem.episode(24), Operation(problem)
    outcome = operation.play(episode, episode.hindsight_path().starts)
    assert outcome.cost_eur < operation.play(episode, []).cost_eur - 1


def test_a_used_solver_gives_the_bits_of_a_new_one(make, monkeypatch):
    def new():
        highs = highspy.Highs()
        simplex.set_options(highs, simplex._OPTIONS)
        return highs

    used = bill(make), bill(make)
    monkeypatch.setattr(simplex, "_solver", new)
    assert used == (bill(make),) * 2
