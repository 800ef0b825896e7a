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
from rh_gym.data.record import EXPIRES, KNOWN, VALUE

KNOTS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 48, 96])
"""A plane has a weight at each of these leads, is linear between them, and level beyond. One more
weight is for news that lasts."""

WEIGHTS = len(KNOTS) + 1

# Sample states: a size, in units of what a start is worth, that fades evenly over so many knots.
_STATES = (
    *((size, knots) for size in (0.3, 0.7, 1.4) for knots in (3, 7, 10)),
    (0.7, 12),
    (-1.0, 7),
)
PLANES = len(_STATES) + 2
"""Besides those, the plane of the empty state, which comes first, and that of starting next."""

_SIZE = 16  # room for the planes and a start, or for the weights and a constant, that suits SIMD
_MARGIN = 1e-5  # planes are kept in single precision, which must not decide a tie


def shares(leads: int, lasting: bool) -> Floats:
    """``[lead, weight]``: how far each weight of a plane applies to each part of a contribution."""
    table = np.zeros((leads, WEIGHTS))
    for knot, hat in enumerate(np.eye(len(KNOTS))):
        table[:, knot] = np.interp(np.arange(leads), KNOTS, hat)
    if lasting:
        table[-1] = np.arange(WEIGHTS) == WEIGHTS - 1
    return table


def _waiting() -> Floats:
    """``[weight, weight]``: what is left of each knot's news a slot later, and where."""
    table = np.zeros((WEIGHTS, WEIGHTS))
    table[1:-1], table[-1, -1] = shares(KNOTS[-1], False)[KNOTS[1:] - 1], 1.0
    return table


def _sample_states() -> Floats:
    states = np.zeros((PLANES - 1, WEIGHTS))
    for state, (size, knots) in zip(states[1:], _STATES, strict=True):
        state[1:knots] = size * np.diff(KNOTS[:knots]) / KNOTS[knots - 1]
    return states


WAITING, SAMPLE_STATES = _waiting(), _sample_states()
BY_LEAD = shares(KNOTS[-1] + 1, lasting=False)


@kernel
def outcomes_of(begins: Ints, rows: Floats, by_lead: Floats, slots: int) -> Floats:
    """``[t, example, weight]``: what each slot brings, from the fields of an ``EpisodeRows``."""
    outcomes = np.zeros((slots, len(begins), WEIGHTS))
    for example, row in enumerate(begins):
        while rows[row, KNOWN] < slots:
            slot = int(rows[row, KNOWN])
            lead = min(int(rows[row, EXPIRES]) - slot, len(by_lead)) - 1
            for weight in range(WEIGHTS):
                outcomes[slot, example, weight] += rows[row, VALUE] * by_lead[lead, weight]
            row += 1
    return outcomes


@kernel
def fit(
    planes: NDArray[np.float32],
    since: int,
    outcomes: Floats,
    carry: Floats,
    is_mandatory: Bools,
    waiting: Floats,
    states: Floats,
) -> None:
    """Fill ``planes[t, free, plane]``, for ``t ≥ since``, with the value of waiting at ``t``.

    Each is its weights, and then a constant less the value after a start at ``t``.
    """
    slots, examples, frees = len(outcomes), outcomes.shape[1], planes.shape[1]
    later, now = np.zeros((2, frees, _SIZE, _SIZE))  # [free, weight or constant, plane]
    news, chances = np.zeros((examples + 1, WEIGHTS)), np.empty(examples + 1)
    gains, options = np.empty((examples + 1, _SIZE)), np.empty((_SIZE, _SIZE))
    kept, of_state, chosen = np.empty((WEIGHTS, _SIZE)), np.empty(_SIZE), np.empty(_SIZE)
    for slot in range(slots - 2, since - 1, -1):
        count = _distinct(outcomes[slot + 1], news, chances)
        for free in range(frees):
            options[:] = later[free]
            if is_mandatory[slot + 1]:
                options[:WEIGHTS], options[WEIGHTS] = 1.0, later[free, WEIGHTS, 0]
            elif free:
                options[:WEIGHTS, PLANES - 1 :] = 1.0
                options[WEIGHTS, PLANES - 1 :] = later[free - 1, WEIGHTS, 0]
            worth = (
                later[max(free, 1), WEIGHTS, 0] - later[max(free, 1) - 1, WEIGHTS, 0]
                if frees > 1
                else 0.0
            )
            for j in range(count):
                _product(news[j], options, gains[j])
                for plane in range(_SIZE):
                    gains[j, plane] += options[WEIGHTS, plane]
            for weight in range(WEIGHTS):
                _product(waiting[weight], options, kept[weight])
            kept[-1] *= carry[slot + 1]
            for plane in range(_SIZE):
                if plane < len(states):
                    _product(states[plane], kept, of_state)
                    of_state *= worth
                chosen[:], constant = 0.0, 0.0
                for j in range(count):
                    best = _best(gains[j], of_state) if plane < len(states) else _SIZE - 1
                    chosen[best] += chances[j]
                    constant += chances[j] * gains[j, best]
                for weight in range(WEIGHTS):
                    total = 0.0
                    for option in range(PLANES):
                        total += chosen[option] * kept[weight, option]
                    now[free, weight, plane] = total + chosen[_SIZE - 1] * kept[weight, _SIZE - 1]
                now[free, WEIGHTS, plane] = constant
        for free in range(1, frees):
            for plane in range(PLANES):
                for weight in range(WEIGHTS + 1):
                    planes[slot, free, plane, weight] = now[free, weight, plane]
                planes[slot, free, plane, WEIGHTS] = (
                    now[free, WEIGHTS, plane] - now[free - 1, WEIGHTS, 0]
                )
        later, now = now, later


@kernel
def _distinct(outcomes: Floats, news: Floats, chances: Floats) -> int:
    """Put no news first, and then each example's that has any; gives how many that makes."""
    count = 1
    for outcome in outcomes:
        if outcome.any():
            news[count], chances[count] = outcome, 1 / len(outcomes)
            count += 1
    chances[0] = 1 - (count - 1) / max(len(outcomes), 1)
    return count


@kernel
def _product(state: Floats, planes: Floats, out: Floats) -> None:
    for plane in range(_SIZE):
        out[plane] = 0.0
    for weight in range(WEIGHTS):
        if state[weight]:
            for plane in range(_SIZE):
                out[plane] += state[weight] * planes[weight, plane]


@kernel
def _best(one: Floats, other: Floats) -> int:
    best, most = 0, one[0] + other[0]
    for plane in range(1, PLANES):
        value = one[plane] + other[plane]
        best, most = (plane if value > most else best), max(value, most)
    return best


@kernel
def prefers_start(
    planes: NDArray[np.float32], rows: Ints, slot: int, free: Ints, parts: Floats, by_lead: Floats
) -> Bools:
    """Whether each episode's contribution beats waiting; episode ``i`` has ``planes[rows[i]]``."""
    starts = np.zeros(len(rows), np.bool_)
    for i in range(len(rows)):
        contribution, wait = parts[i].sum(), 0.0
        if free[i] == 0 or contribution <= 0:
            continue
        state = np.zeros(WEIGHTS)
        for lead in range(len(by_lead)):
            for weight in range(WEIGHTS):
                state[weight] += parts[i, lead] * by_lead[lead, weight]
        for plane in planes[rows[i], slot, free[i]]:
            value = float(plane[WEIGHTS])
            for weight in range(WEIGHTS):
                value += plane[weight] * state[weight]
            wait = max(wait, value)
        starts[i] = contribution > wait * (1 + _MARGIN)
    return starts
