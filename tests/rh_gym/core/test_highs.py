import highspy
import numpy as np
import pytest

from rh_gym import solve_knapsack
from rh_gym.core.highs import own_thread_pool, set_options


def users_solve():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 2)
    highs.addVariable(1, 5, obj=1)
    return highs.run() == highspy.HighsStatus.kOk and highs.getObjectiveValue() == 1


def test_a_users_own_threads_work_before_and_after_our_solves(make):
    with own_thread_pool():
        for _ in range(2):
            make(reward="ems_cost", days=1, microgrid="evs=1").reset(seed=0)
            assert users_solve()
        for _ in range(2):
            assert solve_knapsack(np.triu(np.ones((4, 4)), 1), 1).value == 1
            assert users_solve()


def test_a_refused_option_is_an_error():
    highs = highspy.Highs()
    with pytest.raises(RuntimeError, match="no_such_option"):
        set_options(highs, {"output_flag": False, "no_such_option": 1})
