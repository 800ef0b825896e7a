"""Starts that are spread evenly over an episode, within its rules."""

from functools import partial
from heapq import heapify, heappop, heappush
from itertools import pairwise

import numpy as np

from rh_gym.core.rules import Rules
from rh_gym.problem import Problem
from rh_gym.progress import progress_bar
from rh_gym.stream import Purpose, reserved_seeds

_ROUNDS = (6, 12, 24, 48)
"""The episodes on which periods have been tried by the end of each round."""

_PERIODS, _SURE = 16, 2.0  # how many are tried, and by how many standard errors one must trail


def even_starts(rules: Rules, window: int, free: int) -> list[int]:
    """The mandatory slots and up to ``free`` more, so that the longest wait is as short as can be.

    The initial plan and the episode's end count as starts, so without a mandatory slot the starts
    are at ``T / (k + 1)``, ``2T / (k + 1)``, …. They are fewer only if ``min_gap`` demands it.
    """
    marks = [0, *rules.mandatory(window).tolist(), rules.slots]
    lengths = np.diff(marks).tolist()
    room = [length // rules.min_gap - 1 for length in lengths]
    room[-1] = (lengths[-1] - 1) // rules.min_gap  # the last start may be close to the end
    counts, waits = [0] * len(lengths), [(-length, i) for i, length in enumerate(lengths)]
    heapify(waits)
    while waits and free:
        _, i = heappop(waits)
        if counts[i] < room[i]:
            counts[i], free = counts[i] + 1, free - 1
            heappush(waits, (-lengths[i] / (counts[i] + 1), i))
    starts = []
    for (begin, end), count in zip(pairwise(marks), counts, strict=True):
        gap = max((end - begin) / (count + 1), rules.min_gap)
        starts += [begin + int(gap * place + 0.5) for place in range(1, count + 1)] + [end]
    return starts[:-1]


def periodic_starts(rules: Rules, window: int, period: int) -> list[int]:
    """The mandatory slots, and a start whenever ``period`` slots have passed since the last."""
    marks = [0, *rules.mandatory(window).tolist(), rules.slots]
    wanted = [slot for begin, end in pairwise(marks) for slot in range(begin, end, period)]
    return rules.spaced(window, wanted)


def best_period(problem: Problem, seed: int) -> int:
    """The period of least cost on reserved seeds. Those that surely trail drop out early."""
    rules, loop = problem.rules, problem.control_loop()
    assert loop is not None
    spread = np.geomspace(min(rules.min_gap, rules.slots), rules.slots, _PERIODS)
    costs: dict[int, list[float]] = {int(period): [] for period in spread.round()}
    seeds = reserved_seeds(seed, Purpose.FITTING, _ROUNDS[-1]).tolist()
    starts = partial(periodic_starts, rules, 0)
    with progress_bar("choosing classical's period", len(seeds)) as advance:
        for count, episode in enumerate(map(problem.episode, seeds), 1):
            for period, own in costs.items():
                own.append(loop.play(episode, starts(period)))
            advance(1)
            best = min(reversed(costs), key=lambda period: sum(costs[period]))
            if count in _ROUNDS:
                behind = {period: np.subtract(own, costs[best]) for period, own in costs.items()}
                costs = {
                    period: costs[period]
                    for period, lag in behind.items()
                    if lag.mean() <= _SURE * lag.std(ddof=1) / np.sqrt(count)
                }
            if len(costs) == 1:
                break
    return best
