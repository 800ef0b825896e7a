"""The rehearsal against the real environment, and its recursion against every schedule."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from baselines.learned import cars as columns
from rh_gym import GARAGE_ENV_ID
from rh_gym.energy.cars import Cars
from training.garage.rehearsal import END, states, weigh


def test_its_states_are_what_the_environment_shows_while_the_connection_has_room():
    env = gym.make(GARAGE_ENV_ID, microgrid="evs=15,connection_kw=300", days=2).unwrapped
    starts = {66, 75, 90, 170}
    seen = [env.reset(seed=1)[0], *(env.step(int(t in starts))[0] for t in range(1, 191))]
    episode = env.peek_future()
    observations, moves = states(np.array(seen), episode.cars, 2.75, episode.mandatory)

    def unplanned(observation):
        cars = observation[columns.CARS].reshape(-1, 3)
        return np.ravel(sorted(cars[cars[:, columns.IS_UNPLANNED] > 0].tolist()))

    state, most = moves.first, 0
    for slot, real in enumerate(seen, 1):
        assert observations[state, : columns.CARS.start] == pytest.approx(real[:61], abs=1e-6)
        assert unplanned(observations[state]) == pytest.approx(unplanned(real), abs=1e-6)
        most = max(most, len(unplanned(real)) // 3)
        state = (moves.started if slot in starts or moves.mandatory[state] else moves.waited)[state]
    assert state == END
    assert most >= 2


def test_the_recursion_gives_the_mean_over_all_schedules():
    cars = Cars(np.array([1, 2, 2, 5]), np.array([9, 4, 8, 9]), np.array([9.0, 20, 4, 6]))
    _, moves = states(np.zeros((8, 109), np.float32), cars, 2.75, np.array([4]))
    rng = np.random.default_rng(0)
    loss, chance = rng.random(len(moves.open)), rng.random((len(moves.open), 2))

    def mean_loss(chance):
        total = 0.0
        for actions in product((False, True), repeat=8):
            state, free, odds, lost = moves.first, 2, 1.0, 0.0
            for starts in actions:
                forced = moves.mandatory[state]
                p = 1.0 if forced else chance[state, free - 1] * (free > 0) * moves.open[state]
                odds *= p if starts else 1 - p
                free -= starts and not forced and free > 0
                lost += 0 if starts else loss[state]
                state = (moves.started if starts else moves.waited)[state]
            total += odds * lost
        return total

    expected, saved, odds = weigh(moves, loss, chance)
    assert expected == pytest.approx(mean_loss(chance))
    for place in np.argwhere(saved * odds)[::3]:  # their product is the policy's gradient
        more = chance.copy()
        more[*place] += 0.5
        assert expected - mean_loss(more) == pytest.approx(0.5 * (saved * odds)[*place])
    assert (saved * odds).any()
