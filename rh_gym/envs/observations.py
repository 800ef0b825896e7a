"""What an agent sees."""

from functools import partial

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.envs import priced_observation, relative_observation
from rh_gym.envs.priced_observation import PRICED
from rh_gym.envs.relative_observation import RELATIVE
from rh_gym.problem import Problem
from rh_gym.problem.rules import FREE, LAST_START, NEXT_MANDATORY, SLOT, USED
from rh_gym.solvers.paths import gain_band
from rh_gym.world.tables import SlotTables

MINIMAL = ("slot", "used", "contribution")
RICH = (
    *MINIMAL,
    "time_of_day",
    "since_last_start",
    "to_next_mandatory",
    "expected_gain",
    "expected_gain_to_come",
    "survives_one_slot",
    "survives_two_slots",
)
_GAINS = ("contribution", "expected_gain", "survives_one_slot", "survives_two_slots")
_RICH_SIZE = len(RICH)

Observation = NDArray[np.float32]


def rich_names(problem: Problem) -> tuple[str, ...]:
    """The rich observation's values, without the EMS's."""
    gain = problem.gain
    return RICH + {"paper": (), "priced": PRICED, "relative": RELATIVE}[gain.rich] + gain.signs


def observation_space(problem: Problem) -> Box:
    """The bounds of the observation, without the EMS's part."""
    names = rich_names(problem) if problem.settings.observation == "rich" else MINIMAL
    ranges = dict.fromkeys(_GAINS, problem.gain.contribution_range)
    ranges |= dict.fromkeys(names[_RICH_SIZE:], (-1, 1))
    low, high = np.array([ranges.get(name, (0, 1)) for name in names], np.float32).T
    return Box(low.copy(), high.copy())


def constants(problem: Problem) -> Floats:
    """``T``, ``k``, the scale and the range of gains, as the functions below take them."""
    low, high = problem.gain.contribution_range
    scale = 1.0 if is_relative(problem) else problem.gain.scale
    return np.array([problem.slots, problem.budget, scale, low, high])


def is_relative(problem: Problem) -> bool:
    """Whether it has the observation of ``relative_observation``, and a scale for each window."""
    return problem.gain.rich == "relative"


def outlooks(problem: Problem) -> SlotTables:
    """Each window's :func:`outlook`, kept as far as memory allows."""
    relative = is_relative(problem)
    limit = max(1, 2**25 // (problem.slots * (12 if relative else problem.gain.leads + 7)))
    return SlotTables(
        partial(relative_observation.outlook if relative else outlook, problem),
        limit,
        len(problem.firsts),
    )


def outlook(problem: Problem, window: int) -> tuple[Observation, Observation]:
    """What the rich observation takes from the window alone, by slot.

    First the time of day, the share of the average gain still to come, and the band (18) of the
    gain that can expire; then the table of ``priced_observation``, under that gain.
    """
    average = problem.gain.average(window)
    to_come = np.cumsum(np.abs(average.rises[:0:-1]).sum(axis=1))[::-1]
    first, (scale, low, high) = problem.firsts[window], constants(problem)[2:]
    columns = [
        problem.day_fraction[first : first + problem.slots],
        np.append(to_come, 0.0) / (to_come[0] or 1.0),
        np.clip(gain_band(np.ascontiguousarray(average.expiring)) / scale, low, high),
    ]
    more = priced_observation.table(average) if rich_names(problem) != RICH else np.zeros((0, 0))
    return np.column_stack(columns).astype(np.float32), more.astype(np.float32)


@kernel
def scaled(gain: float, scale: float, low: float, high: float) -> float:
    """A gain as an observation holds it."""
    return min(max(gain / scale, low), high)


@kernel
def minimal(state: Ints, contributions: Floats, fixed: Floats, size: int) -> Observation:
    """``slot / T``, ``used / k`` and ``c̃ / scale`` of each episode, in rows of ``size`` values."""
    count, (end, budget, scale, low, high) = len(contributions), fixed
    slots, used, values = state[SLOT], state[USED], np.empty((3, count), np.float32)
    for i in range(count):  # each in a row of its own first, which compiles to SIMD
        values[0, i] = np.int32(slots[i]) / end
        values[1, i] = np.int32(used[i]) / budget
        values[2, i] = scaled(contributions[i], scale, low, high)
    out = np.empty((count, size), np.float32)
    flat, first, second, third = out.reshape(-1), values[0], values[1], values[2]
    if size == 3:  # a stride that the compiler knows is SIMD too
        for i in range(count):
            flat[3 * i], flat[3 * i + 1], flat[3 * i + 2] = first[i], second[i], third[i]
    else:
        for i in range(count):
            out[i, 0], out[i, 1], out[i, 2] = first[i], second[i], third[i]
    return out


@kernel
def rich(
    state: Ints,
    contributions: Floats,
    parts: Floats,
    signs: Floats,
    rows: Ints,
    outlooks: Observation,
    more: Observation,
    fixed: Floats,
) -> Observation:
    """The values of :func:`rich_names`; the end of an episode is seen from its last slot.

    :param parts, signs: as ``[lead or sign, episode]``.
    :param outlooks, more: episode ``i`` has the :func:`outlook` at ``[:, rows[i]]``.
    """
    count, (_, _, scale, low, high) = len(contributions), fixed
    out = minimal(state, contributions, fixed, _RICH_SIZE + (len(PRICED) if more.size else 0))
    slots, last, due = state[SLOT], state[LAST_START], state[NEXT_MANDATORY]
    leads, values = outlooks.shape[2] - 2, np.zeros((4, count), np.float32)
    second, lost = parts[min(1, len(parts) - 1)], leads > 1
    for i in range(count):
        values[0, i] = min(np.int32(slots[i] - last[i]) / 16, 1.0)
        values[1, i] = min(np.int32(due[i] - slots[i]) / 96, 1.0)
    for i in range(count):
        one = contributions[i] - parts[0, i]
        values[2, i] = scaled(one, scale, low, high)
        values[3, i] = scaled(one - second[i] if lost else one, scale, low, high)
    for i in range(count):
        row, slot = np.uint64(rows[i]), np.uint64(min(slots[i], len(outlooks) - 1))
        age = np.uint64(1 + min(slots[i] - last[i], leads))
        out[i, 3], out[i, 4], out[i, 5] = outlooks[slot, row, 0], values[0, i], values[1, i]
        out[i, 6], out[i, 7] = outlooks[slot, row, age], outlooks[slot, row, 1]
        out[i, 8], out[i, 9] = values[2, i], values[3, i]
    if more.size:
        known = slots, state[FREE], contributions, parts, signs
        priced_observation.fill(out, _RICH_SIZE, *known, rows, more, scale)
    return out
