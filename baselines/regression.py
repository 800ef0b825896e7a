"""A policy fitted by least-squares Monte Carlo: backward regression of the value of waiting.

After slot ``t``'s decision, all that matters is the free starts left and the parts of the
contribution that survive waiting. For each slot and each number of free starts, the gain still to
come is regressed on a polynomial in those survivors. A start leaves no survivors, so one function
gives both the value of waiting and the value after a start.

That suits simulated forecasts, whose news is small, steady and short-lived. On any other news the
same value is fitted as a maximum of ``planes``.
"""

from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from baselines.plane_policy import PlanePolicy, tables_needed
from baselines.schedules import even_without_past
from rh_gym.checks import check_integer
from rh_gym.compiled import Bools, Floats, kernel
from rh_gym.core.contribution import advance
from rh_gym.core.paths import TIE, check_table_size, flags
from rh_gym.core.tables import WindowTables
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.problem import Problem
from rh_gym.stream import MAX_SEED, Purpose, reserved_seeds, uniforms

DEPTH = 5
"""A state is the contribution and what survives waiting 1 … ``DEPTH − 1`` slots.

A lasting part piles up for hours, which no polynomial would follow. So it is left out of the
survivors, and takes the last place, which enters the value linearly.
"""

TERMS = 12
MAX_SIMULATED_SLOTS = 30_000_000

# The simulated episodes start at this share of slots, to visit young and old states alike.
_START_RATE = 0.3
_START_RATES_IF_LASTING = (0.5, 0.3, 0.3, 0.15, 0.03)


class Regression(Policy):
    """Start iff the contribution plus the value after a start exceeds the value of waiting.

    :param samples: episodes simulated for each window. By default 4,000, and fewer for a long
        episode or a scenario of many windows. A record supplies its earlier days. Where
        trips count, each episode has a fit of its own, on 400 that announce the same trips.
    :param seed: which ones; never those that anybody evaluates.
    """

    name = "regression"
    tables_kept = TERMS

    def __init__(self, problem: Problem, samples: int | None = None, seed: int = 0) -> None:
        super().__init__(problem)
        if self._by_planes:
            self.tables_kept = tables_needed(problem)
        check_table_size(problem.slots, problem.budget, self.tables_kept)
        if samples is None:
            work = len(problem.firsts) * problem.slots * (problem.budget + 30)
            samples = int(np.clip(8e8 / work, 400, 4000))
            samples = 400 if problem.gain.seeded_averages or self._by_planes else samples
        self.samples = check_integer("samples", samples, 1, MAX_SIMULATED_SLOTS // problem.slots)
        self.seed = check_integer("seed", seed, 0, MAX_SEED)
        self.tables = WindowTables(self._fit, problem.windows_at_once)

    @even_without_past
    def rule(self, lineup: Lineup) -> Rule:
        if self._by_planes:
            return self._planes.rule(lineup)
        rows, (weights,) = self.tables(lineup.windows, self.problem.averaging_seeds(lineup.seeds))
        groups = [(table, np.flatnonzero(rows == row)) for row, table in enumerate(weights)]
        gain: Any = self.problem.gain

        def decide(now: Situation) -> Bools:
            states = survivors(now.parts, gain.lasting) / gain.scale
            starts = np.zeros(len(rows), np.bool_)
            for table, members in groups if states.any() else ():
                options = prefers_start(states[members], table[now.slot])
                starts[members] = options[np.arange(len(members)), now.free[members]]
            return starts

        return decide

    def _fit(self, window: int, like: int | None = None) -> tuple[Floats]:
        """``weights[t, term, free]``, in units of the scale."""
        problem = self.problem
        free = int(problem.free_starts.max())
        weights = np.zeros((problem.slots, TERMS, free + 1))
        seed = int(reserved_seeds(self.seed, Purpose.FITTING)[0])
        states, news, started = self._simulate(window, seed, like)
        is_mandatory = flags(problem.mandatory(window), problem.slots)
        with threadpool_limits(1):  # sums must not depend on the number of cores
            for slot in range(problem.slots - 2, -1, -1):
                before = np.where(started[slot, :, None], 0.0, states[slot])
                after = states[slot + 1]
                if not before.any() and not after.any():  # night: every sample is the same
                    before, after = before[:1], after[:1]
                value = best_value(after, weights[slot + 1], is_mandatory[slot + 1])
                weights[slot] = _regress(terms(before), news[slot + 1, : len(after)], value)
        return (weights,)

    def _simulate(self, window: int, seed: int, like: int | None) -> tuple[Floats, Floats, Bools]:
        """For each slot and sample: the state, that slot's news alone, and whether it starts."""
        problem, count = self.problem, self.samples
        gain: Any = problem.gain
        seeds, firsts = gain.history(window, count, seed)
        feed = gain.feed(seeds, np.full(count, window), firsts, like)
        lots = uniforms(seed, Purpose.FITTING, problem.slots * count)
        rates = np.resize(_START_RATES_IF_LASTING if gain.lasting else _START_RATE, count)
        started = lots.reshape(problem.slots, count) < rates
        states, news = np.zeros((2, problem.slots, count, DEPTH))
        parts = np.zeros((gain.leads, count))
        for slot in range(1, problem.slots):
            rises, carry, _ = feed(np.full(count, slot))
            news[slot] = survivors(rises.T, gain.lasting)
            advance(parts, rises, carry, started[slot - 1], np.empty(count))
            states[slot] = survivors(parts.T, gain.lasting)
        return states / gain.scale, news / gain.scale, started

    @property
    def _by_planes(self) -> bool:
        return not self.problem.gain.simulated_by_lead

    @cached_property
    def _planes(self) -> PlanePolicy:
        return PlanePolicy(self.problem, self.samples, self.seed)


def best_value(states: Floats, weights: Floats, is_mandatory: bool) -> Floats:
    """``[state, free]``: the value of a slot yet to be decided, by that slot's ``weights``."""
    start = states[:, :1] + weights[0]
    if is_mandatory:
        return start
    value = terms(states) @ weights
    np.maximum(value[:, 1:], start[:, :-1], out=value[:, 1:])
    return value


def prefers_start(states: Floats, weights: Floats) -> Bools:
    """``[state, free]``: whether starting beats waiting, by the current slot's ``weights``."""
    wait = terms(states) @ weights
    start = states[:, :1] + np.append(-np.inf, weights[0, :-1])
    return (start > wait + TIE * np.abs(wait)) & (states[:, :1] > 0)


def _regress(design: Floats, news: Floats, value: Floats) -> Floats:
    # The news, less its mean, tells nothing about the state, but explains most of the noise.
    columns = np.hstack([design, news - news.mean(axis=0)])
    gram = columns.T @ columns
    size = np.sqrt(np.diag(gram))
    size[size < 1e-9] = np.inf
    ridge = np.diag(np.append(0.0, np.full(len(gram) - 1, 1e-9)))
    scaled = np.linalg.solve(gram / np.outer(size, size) + ridge, columns.T @ value / size[:, None])
    return (scaled / size[:, None])[:TERMS]


@kernel
def survivors(parts: Floats, lasting: bool) -> Floats:
    """``[i, j]``: how much of contribution ``i`` survives waiting ``j`` slots."""
    states = np.zeros((len(parts), DEPTH))
    for i in range(len(parts)):
        total = 0.0
        for lead in range(parts.shape[1] - 1 - lasting, -1, -1):
            total += parts[i, lead]
            if lead < DEPTH:
                states[i, lead] = total
        if lasting:
            states[i, 0], states[i, -1] = total + parts[i, -1], parts[i, -1]
    return states


@kernel
def terms(states: Floats) -> Floats:
    """The regression's basis. Without survivors only the constant is left."""
    basis = np.empty((len(states), TERMS))
    for i in range(len(states)):
        a, b, c, d = states[i, 1], states[i, 2], states[i, 3], states[i, 4]
        row = (1.0, 1.0 * (a != 0), a, b, c, d, a * a, a * b, b * b, a**3, a * a * b, a**4)
        for j in range(TERMS):
            basis[i, j] = row[j]
    return basis
