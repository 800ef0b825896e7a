"""An episode without the LP, small enough that every schedule can be weighed at once.

An unplanned car charges at full power until it is full or leaves. The cars that a plan does not
know are the latest to have come, so a state is a slot and a number of such cars. Waiting in a
state costs what the networks predict, and a start leaves no car unplanned.
"""

from typing import NamedTuple

import numpy as np

from baselines.learned.cars import CARS, IS_UNPLANNED, LEAVES, UNPLANNED, WANTS
from rh_gym.compiled import Bools, Floats, Ints, kernel
from rh_gym.energy.cars import Cars
from rh_gym.energy.ems import screen
from rh_gym.slots import SLOTS_PER_DAY

END = -1


class Moves(NamedTuple):
    """For each state, in order of time, where waiting and starting lead.

    :param mandatory: whether the slot starts in any case.
    :param open: whether the policy has a choice, which it has only with an unplanned car.
    :param first: the state in which the episode begins.
    """

    waited: Ints
    started: Ints
    mandatory: Bools
    open: Bools
    first: int


def states(seen: np.ndarray, cars: Cars, slot_kwh: float, due: Ints) -> tuple[np.ndarray, Moves]:
    """Each state's observation, and the moves between them.

    :param seen: the observations of slots 1 to ``T − 1``, which lend all but the unplanned cars.
    :param due: the mandatory slots.
    """
    slots = np.arange(1, len(seen) + 1)[:, None]
    kwh = cars.kwh - (slots - cars.arrives) * slot_kwh
    charging = (cars.arrives > 0) & (cars.arrives <= slots) & (slots < cars.leaves) & (kwh > 1e-6)
    rank = charging[:, ::-1].cumsum(axis=1)[:, ::-1] * charging  # 1 for the latest to have come
    counts = charging.sum(axis=1) + 1
    firsts, row = counts.cumsum() - counts, np.arange(len(seen)).repeat(counts)
    unplanned = np.arange(len(row)) - firsts[row]
    included = charging[row] & (rank[row] <= unplanned[:, None])

    shown = np.zeros((len(row), screen.CARS, 3), np.float32)
    state, car = np.nonzero(included & (rank[row] <= screen.CARS))
    place = rank[row[state], car] - 1
    shown[state, place, WANTS] = kwh[row[state], car] / screen.CAR_KWH
    stay = (cars.leaves[car] - slots[row[state], 0]) / SLOTS_PER_DAY
    shown[state, place, LEAVES] = stay.clip(max=screen.BOUNDS["car0_leaves"][1])
    shown[state, place, IS_UNPLANNED] = 1
    observations = np.hstack([seen[row, : CARS.start], shown.reshape(len(row), -1)])
    totals = unplanned / screen.TOTAL_CARS, (kwh[row] * included).sum(axis=1) / screen.TOTAL_KWH
    observations[:, UNPLANNED] = np.transpose(totals)

    fresh = firsts + (charging & (cars.arrives == slots)).sum(axis=1)
    is_last, following = row == len(seen) - 1, (row + 1).clip(max=len(seen) - 1)
    started = np.where(is_last, END, fresh[following])
    waited = np.where(is_last, END, started + (included & charging[following]).sum(axis=1))
    return observations, Moves(waited, started, np.isin(row + 1, due), unplanned > 0, int(fresh[0]))


@kernel
def weigh(moves: Moves, loss: Floats, chance: Floats) -> tuple[float, Floats, Floats]:
    """A random policy's expected loss; and how much a start saves in, and the odds of, each state.

    :param loss: of waiting one slot in each state.
    :param chance: ``[state, free starts − 1]``, that the policy starts. The results are alike.
    """
    waited, started, mandatory, is_open, first = moves
    count, spare = chance.shape
    ahead, reached = np.zeros((count + 1, spare + 1)), np.zeros((count + 1, spare + 1))
    saved = np.zeros((count, spare))
    for state in range(count - 1, -1, -1):
        for free in range(spare + 1):
            if mandatory[state]:
                ahead[state, free] = ahead[started[state], free]
                continue
            ahead[state, free] = loss[state] + ahead[waited[state], free]
            if free and is_open[state]:
                saved[state, free - 1] = ahead[state, free] - ahead[started[state], free - 1]
                ahead[state, free] -= chance[state, free - 1] * saved[state, free - 1]
    reached[first, spare] = 1
    for state in range(count):
        for free in range(spare + 1):
            odds = reached[state, free]
            if free and is_open[state] and not mandatory[state]:
                reached[started[state], free - 1] += odds * chance[state, free - 1]
                odds *= 1 - chance[state, free - 1]
            reached[started[state] if mandatory[state] else waited[state], free] += odds
    return ahead[first, spare], saved, reached[:count, 1:]
