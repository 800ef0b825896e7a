"""The value of waiting for news that is lumpy, long-lived or scarce, as a maximum of planes.

That value is convex in the contribution's parts: under any one way of going on, each part counts
by the chance that a start comes before it expires. So going back from the end, we keep the tangent
planes at a few sample states, as point-based value iteration does (Pineau, Gordon and Thrun, 2003).
Each slot's news is taken as a fresh draw from that slot's examples. Unlike a polynomial, a plane is
the value of a real policy however far it is followed, which a few weeks of records need.
"""

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Bools, Floats, Ints, kernel
from rh_gym.core.rows import EXPIRES, KNOWN, VALUE

KNOTS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 48, 96])
"""A plane has a weight at each of these leads, is linear between them, and level beyond."""

WEIGHTS = len(KNOTS)

# Sample states: a size, in units of what a start is worth, that fades evenly over so many knots.
_STATES = (*((size, knots) for size in (0.4, 0.8, 1.5, 3) for knots in (4, 7, 10)), (1, 12))
PLANES = len(_STATES) + 2
"""Besides those, the plane of the empty state, which comes first, and that of starting next."""

_OPTIONS = PLANES + 1  # waiting on any of the planes, or starting
_MARGIN = 1e-5  # planes are kept in single precision, which must not decide a tie


def shares(leads: int) -> Floats:
    """``[lead, weight]``: how far each weight of a plane applies to each part of a contribution."""
    table = np.zeros((leads, WEIGHTS))
    for knot, hat in enumerate(np.eye(len(KNOTS))):
        table[:, knot] = np.interp(np.arange(leads), KNOTS, hat)
    return table


def _waiting() -> Floats:
    """``[weight, weight]``: what is left of each knot's news a slot later, and where."""
    table = np.zeros((WEIGHTS, WEIGHTS))
    table[1:] = shares(KNOTS[-1])[KNOTS[1:] - 1]
    return table


def _sample_states() -> Floats:
    states = np.zeros((PLANES - 1, WEIGHTS))
    for state, (size, knots) in zip(states[1:], _STATES, strict=True):
        state[1:knots] = size * np.diff(KNOTS[:knots]) / KNOTS[knots - 1]
    return states


WAITING, SAMPLE_STATES = _waiting(), _sample_states()
BY_LEAD = shares(KNOTS[-1] + 1)


@kernel
def outcomes_of(begins: Ints, rows: Floats, by_lead: Floats, slots: int) -> tuple[Ints, Floats]:
    """From the fields of an ``EpisodeRows``: what each example brings in each slot that has news.

    Slot ``t``'s are rows ``bounds[t]`` to ``bounds[t + 1] − 1`` of ``[outcome, weight]``.
    """
    bounds = np.zeros(slots + 1, np.int64)
    outcomes = np.zeros((min(len(rows), slots * len(begins)), WEIGHTS))
    places, count = begins.copy(), 0
    for slot in range(slots):
        for example, row in enumerate(places):
            while rows[row, KNOWN] == slot:
                lead = min(int(rows[row, EXPIRES]) - slot, len(by_lead)) - 1
                for weight in range(WEIGHTS):
                    outcomes[count, weight] += rows[row, VALUE] * by_lead[lead, weight]
                row += 1
            count, places[example] = count + (row > places[example]), row
        bounds[slot + 1] = count
    return bounds, outcomes[:count]


def worth_only(worth: Floats) -> Floats:
    """A state of :func:`fit` in which waiting keeps nothing, and ``worth[free]`` is to come."""
    state = np.zeros((len(worth), WEIGHTS + 1, _OPTIONS))
    state[:, WEIGHTS] = worth[:, None]
    return state


@kernel
def fit(
    planes: NDArray[np.float32],
    first: int,
    since: int,
    until: int,
    state: Floats,
    examples: int,
    bounds: Ints,
    outcomes: Floats,
    is_mandatory: Bools,
    waiting: Floats,
    states: Floats,
) -> Floats:
    """From the ``state[free, weight or constant, option]`` of slot ``until``, that of ``since``.

    On the way it fills ``planes[t − first, free, plane]``, as far as those reach, with the value of
    waiting at ``t``: its weights, and then a constant less the value after a start at ``t``.
    """
    frees, later, now = len(state), state.copy(), state.copy()
    fresh = np.empty(frees)
    news, chances = np.zeros((examples + 1, WEIGHTS)), np.empty(examples + 1)
    for slot in range(until - 1, since - 1, -1):
        count = 1 + bounds[slot + 2] - bounds[slot + 1]  # the first is no news
        for j in range(1, count):
            chances[j] = 1 / examples
            for weight in range(WEIGHTS):
                news[j, weight] = outcomes[bounds[slot + 1] + j - 1, weight]
        chances[0] = 1 - (count - 1) / examples
        for free in range(frees):
            fresh[free] = later[free, WEIGHTS, 0]
        for free in range(frees):
            options = later[free]
            if is_mandatory[slot + 1]:
                _starting(options, 0, fresh[free])
            elif free:
                _starting(options, PLANES, fresh[free - 1])
            worth = fresh[min(max(free, 1), frees - 1)] - fresh[max(free, 1) - 1]
            _back_up(options, news[:count], chances, waiting, states, worth, now[free])
            for plane in range(PLANES if free and 0 <= slot - first < len(planes) else 0):
                for weight in range(WEIGHTS):
                    planes[slot - first, free, plane, weight] = now[free, weight, plane]
                after_start = now[free - 1, WEIGHTS, 0]
                planes[slot - first, free, plane, WEIGHTS] = now[free, WEIGHTS, plane] - after_start
        later, now = now, later
    return later


@kernel
def _starting(options: Floats, first: int, after_start: float) -> None:
    """Make the options from ``first`` on a start, which collects every part."""
    for option in range(first, _OPTIONS):
        for weight in range(WEIGHTS):
            options[weight, option] = 1.0
        options[WEIGHTS, option] = after_start


@kernel
def _back_up(
    options: Floats,
    news: Floats,
    chances: Floats,
    waiting: Floats,
    states: Floats,
    worth: float,
    out: Floats,
) -> None:
    """Write the planes of a slot, from the ``options`` and the ``news`` of the next."""
    gains, kept = _product(news, options), _product(waiting, options)
    of_states, chosen = _product(states, kept), np.zeros((_OPTIONS, _OPTIONS))
    best, most = np.empty(_OPTIONS, np.int64), np.empty(_OPTIONS)
    by_option = np.zeros((_OPTIONS, _OPTIONS))  # what each sample state adds to each option
    for option in range(_OPTIONS):
        for plane in range(_OPTIONS):
            out[WEIGHTS, plane] = 0.0
            if plane < len(states):
                by_option[option, plane] = worth * of_states[plane, option]
            elif option < PLANES:  # the last planes must start
                by_option[option, plane] = -np.inf
    for j in range(len(news)):
        for plane in range(_OPTIONS):
            best[plane], most[plane] = 0, -np.inf
        for option in range(_OPTIONS):
            gains[j, option] += options[WEIGHTS, option]
            gain = gains[j, option]
            for plane in range(_OPTIONS):
                value = gain + by_option[option, plane]
                best[plane] = option if value > most[plane] else best[plane]
                most[plane] = max(value, most[plane])
        for plane in range(_OPTIONS):
            chosen[best[plane], plane] += chances[j]
            out[WEIGHTS, plane] += chances[j] * gains[j, best[plane]]
    weights = _product(kept, chosen)
    for weight in range(WEIGHTS):
        for plane in range(_OPTIONS):
            out[weight, plane] = weights[weight, plane]


@kernel
def _product(left: Floats, right: Floats) -> Floats:
    """``left @ right``, for a sparse ``left`` that may leave out the last rows of ``right``."""
    out = np.zeros((len(left), _OPTIONS))
    for row in range(len(left)):
        for inner in range(left.shape[1]):
            factor = left[row, inner]
            if factor != 0:
                for option in range(_OPTIONS):
                    out[row, option] += factor * right[inner, option]
    return out


@kernel
def prefers_start(
    planes: NDArray[np.float32],
    units: Floats,
    rows: Ints,
    slot: int,
    free: Ints,
    parts: Floats,
    by_lead: Floats,
) -> Bools:
    """Whether each episode's contribution beats waiting; episode ``i`` has ``planes[rows[i]]``."""
    starts = np.zeros(len(rows), np.bool_)
    for i in range(len(rows)):
        contribution, wait = parts[i].sum(), 0.0
        if free[i] == 0 or contribution <= 0 or units[rows[i]] == 0:
            continue
        state = np.zeros(WEIGHTS)
        for lead in range(len(by_lead)):
            for weight in range(WEIGHTS):
                state[weight] += parts[i, lead] * by_lead[lead, weight]
        for plane in planes[rows[i], slot, free[i]]:
            value = plane[WEIGHTS] * units[rows[i]]
            for weight in range(WEIGHTS):
                value += plane[weight] * state[weight]
            wait = max(wait, value)
        starts[i] = contribution > wait * (1 + _MARGIN)
    return starts
