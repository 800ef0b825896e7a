"""What an agent sees of a gain, and what the kinds of observation have in common.

A kind has two kernels. ``fill`` writes the observations of a batch. ``step`` moves one episode on
and fills its observation too, since a call from Python costs more than the arithmetic.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel, kernel_part
from rh_gym.core import contribution
from rh_gym.core.rules import FREE, LAST_START, NEXT_MANDATORY, SLOT, USED

Observation = NDArray[np.float32]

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
(
    SHARE_GONE,
    SHARE_USED,
    CONTRIBUTION,
    TIME_OF_DAY,
    SINCE_LAST_START,
    TO_NEXT_MANDATORY,
    EXPECTED_GAIN,
    GAIN_TO_COME,
    SURVIVES_ONE,
    SURVIVES_TWO,
) = range(len(RICH))
GAINS = CONTRIBUTION, EXPECTED_GAIN, SURVIVES_ONE, SURVIVES_TWO
"""The values that are gains, and so are clipped to a gain's ``contribution_range``."""

STATE = ("share_of_episode", "share_of_budget", "share_since_start")
"""What the ``"state"`` observation has before a controller's own values."""

# The places in an array of figures. An hour is in slots, and the range is that of scaled gains.
SLOTS, BUDGET, HOUR, LOW, HIGH, SCALE = range(6)

NEXT_ROW = NEXT_MANDATORY + 1
"""A further row in the state of one episode, for :func:`rh_gym.core.contribution.collect`."""


def state_shares(slot: int, used: int, last: int, slots: int, budget: int) -> Any:
    """The values that ``STATE`` names. ``budget`` is at least 1."""
    return slot / slots, used / budget, (slot - last) / slots


class ObservationKind(NamedTuple):
    """One way to show a gain.

    :param table: ``(gain, window) -> (table[slot, column], scale)``: what follows from the window
        alone, and what gains are divided by there.
    :param fill: ``(values, state, contributions, parts, signs, rows, tables, scales, figures)``
        writes ``values[value, episode]``. Episode ``i`` has ``tables[:, rows[i]]``.
    :param step: ``(out, parts, figures, news, state, table, *counts) -> contribution``, where the
        counts are the slot, the starts used, the last of them, the free ones and the next mandatory
        slot. The minimal observation takes no table.
    """

    names: tuple[str, ...]
    table: Callable[[Any, int], tuple[Observation, Floats]]
    step: Callable[..., float]
    fill: Callable[..., None] | None = None


def figures(world: Any, gain: Any, scale: float = 1.0) -> Floats:
    """The array whose places are named above."""
    counts = world.slots, max(world.budget, 1), world.timeline.hour
    return np.array([*counts, *gain.contribution_range, scale], float)


def rich_names(problem: Any) -> tuple[str, ...]:
    """The rich observation's values, without a controller's."""
    return problem.gain.observation_kind("rich").names if problem.gain else ()


@kernel_part
def share(count: Any, whole: Any) -> np.float32:
    """Whole numbers this small divide in single precision to what double precision rounds to."""
    return np.float32(np.int32(count)) / np.float32(whole)


@kernel_part
def scaled(gain: float, scale: float, low: float, high: float) -> float:
    """A gain as an observation holds it."""
    return min(max(gain / scale, low), high)


@kernel_part
def _minimal_of(slot: int, used: int, gain: float, scale: float, fixed: tuple) -> tuple:
    """``slot / T``, ``used / k`` and ``c̃ / scale``."""
    slots, budget, low, high = fixed
    return share(slot, slots), share(used, budget), np.float32(scaled(gain, scale, low, high))


@kernel
def minimal(
    out: Observation, state: Ints, contributions: Floats, scales: Floats, figures: Floats
) -> None:
    """Write the minimal observations as ``out[episode, value]``."""
    flat, slots, used = out.reshape(-1), state[SLOT], state[USED]
    fixed = figures[SLOTS], figures[BUDGET], figures[LOW], figures[HIGH]
    for i in range(len(contributions)):  # a stride that the compiler knows is SIMD
        shown = _minimal_of(slots[i], used[i], contributions[i], scales[i], fixed)
        flat[3 * i], flat[3 * i + 1], flat[3 * i + 2] = shown


@kernel_part
def fill_common(
    values: Observation, state: Ints, contributions: Floats, scales: Floats, figures: Floats
) -> None:
    """Write the minimal values and the counts of slots, with which every rich one begins."""
    count, slots, used = len(contributions), state[SLOT], state[USED]
    fixed = figures[SLOTS], figures[BUDGET], figures[LOW], figures[HIGH]
    gone, spent, gains = values[SHARE_GONE], values[SHARE_USED], values[CONTRIBUTION]
    for i in range(count):
        gone[i], spent[i], gains[i] = _minimal_of(
            slots[i], used[i], contributions[i], scales[i], fixed
        )
    recent, day = np.int32(4 * figures[HOUR]), np.int32(24 * figures[HOUR])
    for i in range(count):
        since = min(np.int32(slots[i] - state[LAST_START, i]), recent)
        values[SINCE_LAST_START, i] = share(since, recent)
    for i in range(count):
        until = min(np.int32(state[NEXT_MANDATORY, i] - slots[i]), day)
        values[TO_NEXT_MANDATORY, i] = share(until, day)


@kernel_part
def note_counts(state: Ints, counts: tuple) -> None:
    """Make ``state`` that of a batch of one. Its window stays 0, the row of the one table."""
    state[SLOT, 0], state[USED, 0], state[LAST_START, 0] = counts[0], counts[1], counts[2]
    state[FREE, 0], state[NEXT_MANDATORY, 0] = counts[3], counts[4]


@kernel_part
def collect_one(parts: Floats, rows: Floats, state: Ints, counts: tuple) -> Floats:
    """:func:`rh_gym.core.contribution.collect` for one episode."""
    note_counts(state, counts)
    total = np.empty(1)
    contribution.collect(parts.reshape(1, -1), total, rows, state[NEXT_ROW], state)
    return total
