"""The arrays that a vector environment returns. They are new at every step, for a user to keep."""

from typing import Any, Final

import numpy as np
from numpy import empty

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel, kernel_part
from rh_gym.core.observations import Observation
from rh_gym.core.rules import LAST_START, SLOT, USED, WINDOW

Info = dict[str, Any]

Shown = tuple[Observation, Floats, Ints, Bools, Floats, Floats, Bools]
"""Observations, gains, rows of whole numbers, rows of flags, the contributions, their parts, and
the action masks. Rows of one array are quicker to make than arrays."""

OBSERVED: Final = 0
GAINS: Final = 1
FLAGS: Final = 3

STARTED, ENDED, TRUNCATED = range(9, 12)
"""The flags that follow Gymnasium's ``_key`` masks."""

# NumPy takes these more quickly than their types.
_BOOL, _INT, _SINGLE = np.dtype(np.bool_), np.dtype(np.int64), np.dtype(np.float32)
_SEED = WINDOW + 1


def blank(count: int, values: int, leads: int, by_lead: bool, signed: bool) -> tuple[Shown, Info]:
    """Arrays for :func:`show` to fill, and the ``info`` that holds them.

    :param values: how many an observation has.
    :param signed: whether seeds are shown as int64.
    """
    numbers, flags = empty((_SEED + 1, count), _INT), empty((TRUNCATED + 1, count), _BOOL)
    totals, parts = empty(count), empty((leads, count) if by_lead else (count, leads))
    observed, masks = empty((count, values), _SINGLE), empty((count, 2), _BOOL)
    info = {
        "slot": numbers[SLOT],
        "_slot": flags[0],
        "iterations_used": numbers[USED],
        "_iterations_used": flags[1],
        "contribution": totals,
        "_contribution": flags[2],
        "action_mask": masks,
        "_action_mask": flags[3],
        "last_start": numbers[LAST_START],
        "_last_start": flags[4],
        "window": numbers[WINDOW],
        "_window": flags[5],
        "seed": numbers[_SEED] if signed else numbers[_SEED].view(np.uint64),
        "_seed": flags[6],
        "contribution_parts": parts.T if by_lead else parts,
        "_contribution_parts": flags[7],
        "started": flags[STARTED],
        "_started": flags[8],
    }
    return (observed, empty(count), numbers, flags, totals, parts, masks), info


@kernel
def show(
    shown: Shown,
    first: int,
    state: Ints,
    seeds: Seeds,
    totals: Floats,
    parts: Floats,
    masks: Bools,
    end: int,
    by_lead: bool,
) -> bool:
    """Copy a batch's arrays to ``shown``, from episode ``first`` on. Tells whether any has ended.

    It is one kernel, since threads would queue for the interpreter between NumPy's copies.
    """
    numbers, flags, all_totals, all_parts, all_masks = shown[2:]
    count, ended, any_ended = len(seeds), flags[ENDED, first:], False
    for i in range(count):
        ended[i] = state[SLOT, i] == end
        any_ended |= ended[i]
    for row in range(_SEED):
        _put(numbers[row], first, state[row])
    _put(numbers[_SEED], first, seeds.view(np.int64))
    for row in range(len(flags)):
        own = flags[row, first:]
        for i in range(0 if STARTED <= row <= ENDED else count):
            own[i] = row < STARTED
    _put(all_totals, first, totals)
    _put(all_masks.reshape(-1), 2 * first, masks.reshape(-1))
    for lead in range(len(parts) if by_lead else 0):
        _put(all_parts[lead], first, parts[lead])
    if not by_lead:
        _put(all_parts.reshape(-1), first * parts.shape[1], parts.reshape(-1))
    return any_ended


@kernel_part
def _put(target: np.ndarray, first: int, values: np.ndarray) -> None:
    rest = target[first:]
    for i in range(len(values)):
        rest[i] = values[i]
