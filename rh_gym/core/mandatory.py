"""Mandatory starts: slot numbers, local times of day, or by default each noon."""

import re
from datetime import time
from typing import Any

import numpy as np

from rh_gym.checks import InputError, check_mandatory
from rh_gym.compiled import Ints
from rh_gym.slots import DAY_S, SLOT_S, slot_text

_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?")


def checked(mandatory: Any, days: int, slots: int, budget: int) -> tuple[int | str, ...]:
    """The slot numbers in order, and then the times of day in order, as ``"13:00"``."""
    if isinstance(mandatory, time) or (isinstance(mandatory, str) and ":" in mandatory):
        mandatory = [mandatory]
    if isinstance(mandatory, str) or not np.iterable(mandatory):
        raise InputError(
            "mandatory must list slot numbers, such as (48, 144), or local times, such as "
            f"['13:00'], not {mandatory!r}"
        )
    entries = list(mandatory)
    numbers = [entry for entry in entries if not isinstance(entry, str | time)]
    slot_s = days * DAY_S // slots
    times = sorted({_time_of_day(each, slot_s) for each in entries if isinstance(each, str | time)})
    if len(times) * days - ("00:00" in times) > budget:
        raise InputError(
            f"the budget of {budget / days:.3g} iterations a day is below the {len(times)} "
            "mandatory times; allow more iterations or name fewer"
        )
    return (*check_mandatory(numbers, slots, budget), *times)


def times_s(mandatory: tuple[int | str, ...] | None) -> list[int]:
    """The times of day among :func:`checked` entries, in seconds from midnight."""
    texts = [entry for entry in mandatory or () if isinstance(entry, str)]
    return [3600 * int(text[:2]) + 60 * int(text[3:]) for text in texts]


def table(
    mandatory: tuple[int | str, ...] | None,
    local_s: Ints,
    firsts: Ints,
    slots: int,
    slot_s: int = SLOT_S,
) -> Ints:
    """Each window's mandatory slots in order, filled up with ``slots``, of which each has one.

    A time that the clock skips is taken at the next slot, and one that it repeats the first time.
    """
    days, elapsed_s = slots * slot_s // DAY_S, np.maximum.accumulate(local_s)
    wanted_s = np.array([DAY_S // 2] if mandatory is None else times_s(mandatory), np.int64)
    midnights_s = (local_s[firsts, None] // DAY_S + np.arange(days)) * DAY_S
    stamps_s = (midnights_s[:, :, None] + wanted_s).reshape(len(firsts), -1)
    timed = np.searchsorted(elapsed_s, stamps_s) - firsts[:, None]
    if mandatory is None and (local_s.take(timed + firsts[:, None], mode="clip") != stamps_s).any():
        raise InputError("the scenario's clock skips a noon; name the mandatory slots")
    numbers = np.array([entry for entry in mandatory or () if isinstance(entry, int)], np.int64)
    marks = np.sort(np.hstack([timed, np.tile(np.append(numbers, slots), (len(firsts), 1))]))
    marks[(marks <= 0) | (marks > slots) | (np.diff(marks, prepend=0) == 0)] = slots
    return np.ascontiguousarray(np.sort(marks)[:, : (marks < slots).sum(axis=1).max() + 1])


def _time_of_day(entry: str | time, slot_s: int) -> str:
    match = _TIME.fullmatch(str(entry).strip())
    if not match or (3600 * int(match[1]) + 60 * int(match[2])) % slot_s:
        unit = "a quarter-hour" if slot_s == SLOT_S else f"where a {slot_text(slot_s)} slot begins"
        example = "13:00" if 3600 % slot_s == 0 else "00:00"
        raise InputError(
            f"a mandatory time is {unit} on the local clock, such as {example!r}, not {entry!r}"
        )
    return f"{int(match[1]):02}:{match[2]}"
