"""What an agent sees."""

from functools import partial

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.core.paths import gain_band
from rh_gym.core.rules import LAST_START, NEXT_MANDATORY, SLOT, USED
from rh_gym.core.tables import SlotTables
from rh_gym.energy.gains import priced_observation
from rh_gym.energy.gains.priced_observation import PRICED
from rh_gym.envs import relative_observation
from rh_gym.envs.relative_observation import RELATIVE
from rh_gym.problem import Problem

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
    scale = problem.gain.scale if problem.gain.banded else 1.0
    return np.array([problem.slots, problem.budget, scale, low, high])


def outlooks(problem: Problem) -> SlotTables:
    """Each window's :func:`outlook`, kept as far as memory allows."""
    relative = not problem.gain.banded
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
def minimal(out: Observation, state: Ints, contributions: Floats, fixed: Floats) -> None:
    """Write ``slot / T``, ``used / k`` and ``c̃ / scale`` of each episode."""
    count, end, budget = len(contributions), np.float32(fixed[0]), np.float32(fixed[1])
    flat, scale, low, high = out.reshape(-1), fixed[2], fixed[3], fixed[4]
    for i in range(count):  # a stride that the compiler knows is SIMD
        flat[3 * i] = np.float32(np.int32(state[SLOT, i])) / end
        flat[3 * i + 1] = np.float32(np.int32(state[USED, i])) / budget
        flat[3 * i + 2] = scaled(contributions[i], scale, low, high)


@kernel
def rich(
    values: Observation,
    state: Ints,
    contributions: Floats,
    parts: Floats,
    signs: Floats,
    rows: Ints,
    outlooks: Observation,
    more: Observation,
    fixed: Floats,
) -> None:
    """Fill ``values`` for a banded gain; the end of an episode is seen from its last slot.

    :param parts, signs: as ``[lead or sign, episode]``.
    :param outlooks, more: episode ``i`` has the :func:`outlook` at ``[:, rows[i]]``.
    """
    count, scale, low, high = len(contributions), fixed[2], fixed[3], fixed[4]
    leads, second = outlooks.shape[2] - 2, min(1, len(parts) - 1)
    _counts(values, state, count, fixed)
    for i in range(count):
        values[2, i] = scaled(contributions[i], scale, low, high)
    for i in range(count):
        values[8, i] = scaled(contributions[i] - parts[0, i], scale, low, high)
    for i in range(count):
        one = contributions[i] - parts[0, i]
        values[9, i] = scaled(one - parts[second, i] if leads > 1 else one, scale, low, high)
    for i in range(count):
        row, slot = np.uint64(rows[i]), np.uint64(min(state[SLOT, i], len(outlooks) - 1))
        age = np.uint64(1 + min(state[SLOT, i] - state[LAST_START, i], leads))
        values[3, i], values[6, i] = outlooks[slot, row, 0], outlooks[slot, row, age]
        values[7, i] = outlooks[slot, row, 1]
    if more.size:
        priced_observation.fill(values, state, contributions, parts, signs, rows, more, scale)


@kernel
def relative(
    values: Observation,
    state: Ints,
    contributions: Floats,
    parts: Floats,
    rows: Ints,
    tables: Observation,
    scales: Floats,
    fixed: Floats,
) -> None:
    """Fill ``values`` for any other gain; see :func:`rh_gym.envs.relative_observation.fill`."""
    _counts(values, state, len(rows), fixed)
    relative_observation.fill(values, state, contributions, parts, rows, tables, scales, fixed)


@kernel
def _counts(values: Observation, state: Ints, count: int, fixed: Floats) -> None:
    # Whole numbers this small divide in single precision to just what double precision rounds to.
    end, budget = np.float32(fixed[0]), np.float32(fixed[1])
    for i in range(count):
        values[0, i] = np.float32(np.int32(state[SLOT, i])) / end
    for i in range(count):
        values[1, i] = np.float32(np.int32(state[USED, i])) / budget
    for i in range(count):
        since = min(np.int32(state[SLOT, i] - state[LAST_START, i]), np.int32(16))
        values[4, i] = np.float32(since) / np.float32(16)
    for i in range(count):
        until = min(np.int32(state[NEXT_MANDATORY, i] - state[SLOT, i]), np.int32(96))
        values[5, i] = np.float32(until) / np.float32(96)
