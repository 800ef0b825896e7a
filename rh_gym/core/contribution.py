"""The contribution ``c̃`` (19), (20): what a start gains now, given the last one.

:func:`collect` adds up rows of news, and serves every gain. :func:`advance` serves a
:class:`rh_gym.core.banded.BandedGain`, whose news comes in every slot and for every lead. Rows of
such news are too many to keep for a large batch, so it is drawn as it comes. A test holds the two
equal.
"""

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, kernel, kernel_part
from rh_gym.core.rows import EXPIRES, KNOWN, VALUE
from rh_gym.core.rules import LAST_START, SLOT


@kernel
def collect(
    parts: Floats, contributions: Floats, rows: Floats, next_rows: Ints, state: Ints
) -> None:
    """Write what a start at each episode's slot collects after its last, and ``parts[i]``.

    :param parts: ``[episode, h]``, what is lost by waiting ``h + 1`` slots and no sooner. The last
        has all that lasts longer too.
    :param rows: the table of :class:`rh_gym.core.rows.EpisodeRows`.
    :param next_rows: each episode's first row that may be left to collect. They are moved on.
    """
    slots, last = state[SLOT], state[LAST_START]
    flat, most, one = parts.reshape(-1), parts.shape[1] - 1.0, np.uint64(1)
    for i in range(len(flat)):
        flat[i] = 0.0
    for i in range(len(slots)):
        row, now, then, total = np.uint64(next_rows[i]), float(slots[i]), float(last[i]), 0.0
        while (rows[row, KNOWN] <= then) | (rows[row, EXPIRES] <= now):
            row += one
        next_rows[i] = row
        while rows[row, KNOWN] <= now:
            lead = rows[row, EXPIRES] - now - 1
            value = rows[row, VALUE] * np.float64(lead >= 0)
            parts[i, np.uint32(min(max(lead, 0.0), most))] += value
            row, total = row + one, total + value
        contributions[i] = total


@kernel
def advance(
    parts: Floats, rises: Floats, carry: Floats, started: Bools, contributions: Floats
) -> None:
    """Move episodes on by one slot, and write that slot's contributions (20).

    ``parts[h, episode]`` is what the slot ``h`` ahead adds. A start collects all parts; otherwise
    only the part of the slot now ending is lost. With a ``carry`` the last part stays in its place,
    and is revalued; see :class:`rh_gym.core.news.News`.
    """
    last, lasting = len(parts) - 1, carry[0] != 0
    shifting = max(last - lasting, 0)  # the leads into which the next one moves
    for i in range(len(started)):
        contributions[i] = 0.0
    for lead in range(shifting):
        if len(started) == 1:  # taking rows of the arrays would cost more than the arithmetic
            parts[lead, 0] = _part(rises[lead, 0], parts[lead + 1, 0], started[0])
            contributions[0] += parts[lead, 0]
        else:
            _shift(parts[lead], rises[lead], parts[lead + 1], started, contributions)
    for lead in range(shifting, last + 1):
        stays = lasting and lead == last
        for i in range(np.uint64(len(started))):
            kept = carry[i] * parts[lead, i]
            parts[lead, i] = value = _part(rises[lead, i], kept if stays else 0.0, started[i])
            contributions[i] += value


@kernel_part
def _part(rise: float, kept: float, started: bool) -> float:
    return rise + (0.0 if started else kept)


@kernel_part
def _shift(part: Floats, rise: Floats, later: Floats, started: Bools, totals: Floats) -> None:
    """Apart from its caller's loop over rows of one array, in which it would not be SIMD."""
    for i in range(len(part)):
        part[i] = value = _part(rise[i], later[i], started[i])
        totals[i] += value
