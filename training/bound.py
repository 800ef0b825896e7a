"""An upper bound on the expected gain of every online policy, by information relaxation.

Brown, Smith and Sun (2010): let the decision maker see the whole episode, but charge a penalty
that costs no online policy anything on average. The expected penalised optimum is then a bound,
and a tight one if the penalty is the surprise in a good value function. Here that is the
``regression`` policy's, which is fitted on other episodes.

At each slot and state the penalty is the value under the news that came, less its mean under
fresh draws of that news. Each draw follows the true law, so the penalty has zero mean however
few draws there are and however poor the value function is; those only loosen the bound.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from baselines.regression import DEPTH, Regression, best_value, prefers_start, survivors
from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Seeds, kernel
from rh_gym.core.banded import BandedGain
from rh_gym.core.contribution import advance
from rh_gym.core.news import News
from rh_gym.core.paths import check_table_size, flags
from rh_gym.core.tables import table_keys
from rh_gym.problem import Episode, Problem

DRAWS = 32
_VALUES_AT_ONCE = 300_000  # what a processor's cache holds


def online_bound(
    problem: Problem,
    seeds: Seeds,
    progress: Callable[[int], None] | None = None,
    policy: Regression | None = None,
) -> Floats:
    """A value for each episode, whose expectation no online policy's gain exceeds.

    Each is the penalised optimum plus the penalty that ``regression`` paid in that episode. The
    second term has zero mean too. It gives the value the episode's luck, so that it pairs with the
    returns of policies, and it is never below ``regression``'s.

    :param policy: a ``regression`` policy to reuse, with what it has fitted.
    """
    check_boundable(problem)
    policy, gain = policy or Regression(problem), cast(BandedGain, problem.gain)
    keys, rows = table_keys(problem.windows(seeds), problem.averaging_seeds(seeds))
    at_once = max(1, _VALUES_AT_ONCE // (gain.width * DRAWS * (problem.budget + 1)))
    check_table_size(problem.slots, gain.width, DEPTH)
    bound = np.zeros(len(seeds))
    with threadpool_limits(1):
        for row, key in enumerate(keys):
            (weights,), places = policy.tables.one(*key), np.flatnonzero(rows == row)
            for chunk in np.split(places, range(at_once, len(places), at_once)):
                episodes = [problem.episode(seed) for seed in seeds[chunk].tolist()]
                bound[chunk] = _relax(episodes, gain.average(*key), weights)
                if progress:
                    progress(len(chunk))
    return bound


def check_boundable(problem: Problem) -> None:
    """Refuse a problem to which the bound does not apply."""
    if problem.solves:
        raise InputError(
            "the bound is on information gain, not on a bill or a cost; leave out the EMS reward"
        )
    if not problem.gain.banded:
        raise InputError(
            "the bound needs the law of simulated PV forecasts, so it is for gain='energy' and "
            "gain='priced' alone; on other news OptPath is the bound"
        )
    if problem.gain.recorded:
        raise InputError(
            "the bound needs the law of the forecasts, which an archive does not give; "
            "use the model that `rh-gym calibrate` fits to it"
        )


def _relax(episodes: list[Episode], average: News, weights: Floats) -> Floats:
    problem, count, free = episodes[0].problem, len(episodes), weights.shape[2] - 1
    gain = cast(BandedGain, problem.gain)
    rises = np.array([episode.news.rises for episode in episodes]) / gain.scale
    all_states = _states(rises, average.carry, gain.width, gain.lasting)
    redraw = gain.redraw([*episodes])
    is_mandatory = flags(episodes[0].mandatory, problem.slots)
    points = qmc.Sobol(gain.dimensions, scramble=False).random(DRAWS)
    older = np.minimum(np.arange(gain.width) + 1, gain.width - 1)
    # [episode, slots since the last start − 1, free], from the next slot on:
    optimum, paid = np.zeros((2, count, gain.width, free + 1))
    for slot in range(problem.slots - 1, 0, -1):
        states = all_states[slot]
        flat, shape = states.reshape(-1, DEPTH), optimum.shape
        penalty = np.zeros(shape)
        if average.rises[slot].any():
            others = redraw(slot, points) / gain.scale - rises[:, slot, None]
            changes = survivors(others.reshape(-1, gain.leads), gain.lasting)
            changes = changes.reshape(count, 1, DRAWS, DEPTH)
            penalty = _penalty(states, changes, weights[slot], is_mandatory[slot])
        start, paid_on_start = states[:, :, :1] + optimum[:, :1], paid[:, :1]
        if is_mandatory[slot]:
            optimum, paid = start - penalty, paid_on_start + penalty
            continue
        optimum, paid = optimum[:, older], paid[:, older]
        optimum[..., 1:] = np.maximum(optimum[..., 1:], start[..., :-1])
        starts = prefers_start(flat, weights[slot]).reshape(shape)[..., 1:]
        paid[..., 1:] = np.where(starts, paid_on_start[..., :-1], paid[..., 1:])
        optimum, paid = optimum - penalty, paid + penalty
    return (optimum + paid)[:, 0, free] * gain.scale


def _penalty(states: Floats, changes: Floats, weights: Floats, is_mandatory: bool) -> Floats:
    """``[episode, age, free]``: each state's value, less its mean under the other news."""
    # Starts with no news between them leave the same state, and most of a day has none.
    differs = np.append(True, (states[:, 1:] != states[:, :-1]).any(axis=(0, 2)))
    states = states[:, differs]
    drawn = states[:, :, None] + changes
    value = best_value(states.reshape(-1, DEPTH), weights, is_mandatory)
    expected = best_value(drawn.reshape(-1, DEPTH), weights, is_mandatory)
    penalty = value.reshape(*states.shape[:2], -1) - expected.reshape(*drawn.shape[:3], -1).mean(2)
    return penalty[:, differs.cumsum() - 1]


@kernel
def _states(rises: Floats, carry: Floats, ages: int, lasting: bool) -> Floats:
    """``[slot, episode, age]``: the regression's state if the last start was ``age + 1`` ago."""
    count, slots, leads = rises.shape
    states = np.zeros((slots, count, ages, DEPTH))
    news, totals, carried = np.zeros((leads, ages)), np.zeros(ages), np.zeros(ages)
    started = np.arange(ages) == 0
    for i in range(count):
        parts = np.zeros((leads, ages))  # each age stands in for an episode of a batch
        for slot in range(1, slots):
            for lead in range(leads):
                for age in range(ages - 1, -1, -1):
                    parts[lead, age] = parts[lead, max(age - 1, 0)]
                    news[lead, age], carried[age] = rises[i, slot, lead], carry[slot]
            advance(parts, news, carried, started, totals)
            own = survivors(parts.T, lasting)
            for age in range(ages):
                for depth in range(DEPTH):
                    states[slot, i, age, depth] = own[age, depth]
    return states
