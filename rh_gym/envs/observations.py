"""What an agent sees."""

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.problem import Problem
from rh_gym.solvers.paths import gain_band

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

Observation = NDArray[np.float32]


def observation_space(problem: Problem) -> Box:
    """The bounds of the observation, without the EMS's part."""
    names = RICH if problem.settings.observation == "rich" else MINIMAL
    bounds = [problem.forecasts.contribution_range if n in _GAINS else (0, 1) for n in names]
    low, high = np.array(bounds, np.float32).T
    return Box(low.copy(), high.copy())


def constants(problem: Problem) -> Floats:
    """``T``, ``k``, the scale and the range of gains, as the functions below take them."""
    forecasts = problem.forecasts
    low, high = forecasts.contribution_range
    return np.array([problem.slots, problem.budget, forecasts.scale_kwh, low, high])


@kernel
def scaled(gain_kwh: float, fixed: Floats) -> float:
    """A gain as an observation holds it."""
    return min(max(gain_kwh / fixed[2], fixed[3]), fixed[4])


@kernel
def minimal(slot: int, used: int, contribution: float, fixed: Floats) -> tuple[float, float, float]:
    """``slot / T``, ``used / k`` and ``c̃ / scale``."""
    return slot / fixed[0], used / fixed[1], scaled(contribution, fixed)


def outlook(problem: Problem, window: int) -> Floats:
    """``[t]``: the time of day, the share of the average gain still to come, then the band (18)."""
    rises = problem.average_rises(window)
    to_come = np.cumsum(np.abs(rises[:0:-1]).sum(axis=1))[::-1]
    first = problem.firsts[window]
    return np.column_stack(
        [
            problem.day_fraction[first : first + problem.slots],
            np.append(to_come, 0.0) / (to_come[0] or 1.0),
            gain_band(rises),
        ]
    )


@kernel
def rich(
    slot: int,
    used: int,
    contribution: float,
    last_start: int,
    next_mandatory: int,
    parts: Floats,
    outlook: Floats,
    fixed: Floats,
) -> tuple:
    """The values named in ``RICH``; the end of the episode is seen from its last slot."""
    now = outlook[min(slot, len(outlook) - 1)]
    since = slot - last_start
    one = contribution - parts[0]
    two = one - parts[1] if len(parts) > 1 else 0.0
    return (
        *minimal(slot, used, contribution, fixed),
        now[0],
        min(since / 16, 1.0),
        min((next_mandatory - slot) / 96, 1.0),
        scaled(now[1 + min(since, len(parts))], fixed),
        now[1],
        scaled(one, fixed),
        scaled(two, fixed),
    )


@kernel
def minimal_batch(slots: Ints, used: Ints, contributions: Floats, fixed: Floats) -> Observation:
    """:func:`minimal` for many episodes."""
    observations = np.empty((len(slots), 3), np.float32)
    for i in range(len(slots)):
        values = minimal(slots[i], used[i], contributions[i], fixed)
        observations[i, 0], observations[i, 1], observations[i, 2] = values
    return observations


@kernel
def rich_batch(
    slots: Ints,
    used: Ints,
    contributions: Floats,
    last_starts: Ints,
    next_mandatory: Ints,
    parts: Floats,
    outlooks: Floats,
    rows: Ints,
    fixed: Floats,
) -> Observation:
    """:func:`rich` for many episodes; episode ``i`` has ``outlooks[rows[i]]``."""
    observations = np.empty((len(slots), 10), np.float32)
    for i in range(len(slots)):
        state = slots[i], used[i], contributions[i], last_starts[i], next_mandatory[i]
        for column, value in enumerate(rich(*state, parts[:, i], outlooks[rows[i]], fixed)):
            observations[i, column] = value
    return observations
