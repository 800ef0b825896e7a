import pickle
import subprocess
import sys
from copy import deepcopy

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from rh_gym import Archive, InputError
from rh_gym.energy.ems.planner import Planner

STARTS = range(5, 288, 11)


def rest(ems):
    return [ems.step(slot in STARTS) for slot in range(ems.simulator.slot, ems.problem.slots)]


def test_a_default_episode_keeps_its_bill(operation):
    ems = operation(None)
    outcome = ems.play(ems.problem.episode(0), STARTS)
    assert (outcome.cost_eur, outcome.pv_usage) == pytest.approx((-7.6406, 0.7959), abs=1e-3)


def test_playing_equals_stepping_whatever_came_before(operation):
    fresh, used = operation(), operation()
    fresh.begin(fresh.problem.episode(4))
    last_info = rest(fresh)[-1][1]
    for seed, starts in ((8, STARTS), (4, range(1, 288, 9)), (4, STARTS)):
        outcome = used.play(used.problem.episode(seed), starts)
    assert used.ledger().equals(fresh.ledger())
    assert outcome.cost_eur == fresh.ledger().cost_eur.to_numpy().sum()
    assert outcome.pv_usage == last_info["pv_usage"]


def test_a_copy_goes_on_to_the_same_bits_here_and_in_another_process(operation):
    ems = operation(reward="ems_saving")
    ems.begin(ems.problem.episode(6))
    for slot in range(1, 70):
        ems.step(slot in STARTS)
    copy, frozen = deepcopy(ems), pickle.dumps(ems)
    expected = rest(ems)
    assert rest(copy) == expected
    # HiGHS has been used there before, with another number of threads.
    code = (
        "import highspy, pickle, sys\n"
        "highs = highspy.Highs(); highs.silent(); highs.setOptionValue('threads', 2); highs.run()\n"
        "ems = pickle.load(sys.stdin.buffer)\n"
        f"print([ems.step(slot in {STARTS}) for slot in range(70, 288)])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], input=frozen)
    assert printed.decode().strip() == str(expected)


def test_the_saving_is_statics_bill_less_this_one(operation):
    ems = operation(reward="ems_saving")
    episode = ems.problem.episode(7)
    ems.begin(episode)
    rewards = [reward for reward, _ in rest(ems)]
    own_eur = ems.ledger().cost_eur
    ems.play(episode, [])
    assert np.allclose(rewards, (ems.ledger().cost_eur - own_eur)[1:])
    assert sum(rewards) > 0


def test_the_observation_describes_the_ledger(operation):
    ems = operation()
    ems.begin(ems.problem.episode(0))
    seen = []
    for slot in range(1, 288):
        seen.append(ems.observe())
        ems.step(slot in STARTS)
    rows, price = ems.ledger(), ems.problem.scenario.day_ahead_eur_mwh[1:]
    expected = [
        rows.battery_stored_kwh[:-1] / 42,
        (rows.ev1_stored_kwh + rows.ev2_stored_kwh)[:-1] / 116,
        rows[["ev1_home", "ev2_home"]].mean(axis=1)[1:],
        *(p / (abs(p) + 100) for p in (price, 1.1 * price, 0.9 * price)),
        rows.day_ahead_kwh[1:] / 7.5,
    ]
    assert np.allclose(np.transpose(seen), expected)


def test_calls_out_of_order_and_starts_out_of_range(operation):
    ems = operation()
    with pytest.raises(ResetNeeded):
        ems.step(True)
    ems.begin(ems.problem.episode(0))
    assert len(ems.ledger()) == 1
    with pytest.raises(InputError, match="a start must be a whole number from 0 to 287"):
        ems.play(ems.problem.episode(0), [288])
    ems.play(ems.problem.episode(0), [])
    with pytest.raises(ResetNeeded):
        ems.step(True)


def test_each_steps_shortfall_is_in_its_info(make, play, scenario):
    site = scenario(96, pv_kwh=np.arange(96) % 3, load_kwh=3.0, day_ahead_eur_mwh=100.0)
    archive = Archive(np.full(96, site.utc_s[0] - 900), site.utc_s, *np.full((2, 96), 1.5))
    env = make(
        reward="ems_cost", scenario=site, forecasts=archive, days=1, microgrid="evs=0,battery_kwh=0"
    )
    seen = [info["shortfall_kwh"] for info in play(env, lambda *_: 0).infos]
    assert seen == pytest.approx([0, 1.5 + 0.5, 0, *[1.5, 0.5, 0] * 31])


@pytest.mark.parametrize(("most_bytes", "solved"), [(10**9, [70]), (0, [30, 40, 48, 70])])
def test_schedules_that_begin_alike_share_plans(operation, monkeypatch, most_bytes, solved):
    alone, ems = operation(days=1), operation(days=1)
    expected = alone.play(alone.problem.episode(0), [30, 40, 70])
    monkeypatch.setattr("rh_gym.energy.ems.plan_memory.MOST_BYTES", most_bytes)
    ems.play(ems.problem.episode(0), [30, 40, 60])
    slots, plan = [], Planner.plan
    monkeypatch.setattr(Planner, "plan", lambda *given: slots.append(given[1]) or plan(*given))
    assert ems.play(ems.problem.episode(0), [30, 40, 70]) == expected
    assert slots == solved and ems.ledger().equals(alone.ledger())


def test_another_microgrid_is_billed_on_the_same_episode_too(operation):
    ems, other = operation(days=1), operation("evs=0", days=1)
    episode = ems.problem.episode(0)
    ems.play(episode, [])
    ems.microgrid = other.microgrid
    assert ems.play(episode, []) == other.play(other.problem.episode(0), [])


def test_plans_made_ahead_of_time_change_no_reward_and_are_made_once(operation, monkeypatch):
    def rewards(prepares):
        ems, made, plan = operation(reward="ems_saving"), [], Planner.plan
        with monkeypatch.context() as patch:
            patch.setattr(Planner, "plan", lambda *a: made.append(a[1]) or plan(*a))
            ems.begin(ems.problem.episode(0))
            steps = [(prepares and ems.prepare(), ems.step(t % 70 == 0)[0]) for t in range(1, 288)]
        return *zip(*steps, strict=True), sorted(made)

    (prepared, *ahead), (_, *in_time) = rewards(True), rewards(False)
    assert ahead == in_time
    assert [slot for slot, did in enumerate(prepared, 1) if did] == [1, 49, 145]
