"""An upper bound on the expected gain of every online policy, by information relaxation.

Brown, Smith and Sun (2010): let the decision maker see the whole episode, but charge a penalty
that costs no online policy anything on average. The expected penalised optimum is then a bound,
and a tight one if the penalty is the surprise in a good value function. Here that is the
``regression`` policy's, which is fitted on other episodes.

At each slot and state the penalty is the value under the forecast that came, less its mean under
fresh draws of that forecast. Each draw follows the true law, so the penalty has zero mean however
few draws there are and however poor the value function is; those only loosen the bound.
"""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from baselines.regression import DEPTH, Regression, best_value, prefers_start, survivors
from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Seeds, kernel
from rh_gym.forecasts.laws import to_errors
from rh_gym.forecasts.simulated import SimulatedForecasts
from rh_gym.problem import Problem
from rh_gym.solvers.paths import flags
from rh_gym.stream import Purpose, uniforms

DRAWS = 32
_VALUES_AT_ONCE = 300_000  # what a processor's cache holds


def online_bound(
    problem: Problem,
    seeds: Seeds,
    progress: Callable[[int], None] | None = None,
    policy: Regression | None = None,
) -> Floats:
    """A value in kWh for each episode, whose expectation no online policy's gain exceeds.

    Each is the penalised optimum plus the penalty that ``regression`` paid in that episode. The
    second term has zero mean too. It gives the value the episode's luck, so that it pairs with the
    returns of policies, and it is never below ``regression``'s.

    :param policy: a ``regression`` policy to reuse, with what it has fitted.
    """
    forecasts = check_boundable(problem)
    policy = policy or Regression(problem)
    windows = problem.windows(seeds)
    at_once = max(1, _VALUES_AT_ONCE // (forecasts.leads * DRAWS * (problem.budget + 1)))
    bound = np.zeros(len(seeds))
    with threadpool_limits(1):
        for window in np.unique(windows):
            _, (weights,) = policy.tables(np.array([window]))
            places = np.flatnonzero(windows == window)
            for chunk in np.split(places, range(at_once, len(places), at_once)):
                bound[chunk] = _relax(problem, forecasts, window, seeds[chunk], weights[0])
                if progress:
                    progress(len(chunk))
    return bound


def check_boundable(problem: Problem) -> SimulatedForecasts:
    """The problem's forecasts, if the bound applies to it."""
    if problem.settings.uses_ems:
        raise InputError("the bound is on information gain; leave out the EMS reward")
    if not isinstance(problem.forecasts, SimulatedForecasts):
        raise InputError(
            "the bound needs the law of the forecasts, which an archive does not give; "
            "use the model that `rh-gym calibrate` fits to it"
        )
    return problem.forecasts


def _relax(
    problem: Problem, forecasts: SimulatedForecasts, window: int, seeds: Seeds, weights: Floats
) -> Floats:
    count, leads, free = len(seeds), forecasts.leads, weights.shape[2] - 1
    rises = np.array([problem.episode(seed).rises for seed in seeds.tolist()]) / forecasts.scale_kwh
    average = problem.average_rises(window) / forecasts.scale_kwh
    is_mandatory = flags(problem.mandatory(window), problem.slots)
    points = qmc.Sobol(leads, scramble=False).random(DRAWS)
    # Under the anchored nesting the forecasts already seen give away all but the farthest rise.
    first_unknown = leads - 1 if forecasts.anchored else 0
    older = np.minimum(np.arange(leads) + 1, leads - 1)
    # [episode, slots since the last start − 1, free], from the next slot on:
    optimum, paid = np.zeros((2, count, leads, free + 1))
    for slot in range(problem.slots - 1, 0, -1):
        states = _states(rises, slot)
        flat, shape = states.reshape(-1, DEPTH), optimum.shape
        penalty = np.zeros(shape)
        if average[slot].any():
            shifts = uniforms(seeds, Purpose.PENALTY, leads, first=slot * leads)
            table = forecasts.model.errors.table
            others = _redraw(rises[:, slot], average[slot], points, shifts, table, first_unknown)
            changes = survivors(others).reshape(count, 1, DRAWS, DEPTH)
            drawn = (states[:, :, None] + changes).reshape(-1, DEPTH)
            expected = best_value(drawn, weights[slot], is_mandatory[slot])
            penalty = best_value(flat, weights[slot], is_mandatory[slot]).reshape(shape)
            penalty -= expected.reshape(count, leads, DRAWS, -1).mean(axis=2)
        start, paid_on_start = states[:, :, :1] + optimum[:, :1], paid[:, :1]
        if is_mandatory[slot]:
            optimum, paid = start - penalty, paid_on_start + penalty
            continue
        optimum, paid = optimum[:, older], paid[:, older]
        optimum[..., 1:] = np.maximum(optimum[..., 1:], start[..., :-1])
        starts = prefers_start(flat, weights[slot]).reshape(shape)[..., 1:]
        paid[..., 1:] = np.where(starts, paid_on_start[..., :-1], paid[..., 1:])
        optimum, paid = optimum - penalty, paid + penalty
    return (optimum + paid)[:, 0, free] * forecasts.scale_kwh


@kernel
def _states(rises: Floats, slot: int) -> Floats:
    """``[episode, age]``: the regression's state if the last start was ``age + 1`` slots ago."""
    count, _, leads = rises.shape
    parts = np.zeros((count, leads, leads))
    for i in range(count):
        for age in range(leads):
            for lead in range(leads):
                parts[i, age, lead] = parts[i, age - 1, lead] if age else 0.0
                if age < slot and age + lead < leads:
                    parts[i, age, lead] += rises[i, slot - age, age + lead]
    return survivors(parts.reshape(-1, leads)).reshape(count, leads, DEPTH)


@kernel
def _redraw(
    actual: Floats, average: Floats, points: Floats, shifts: Floats, table: Floats, first: int
) -> Floats:
    """Fresh rises less the actual ones. A uniform shift makes each Sobol point uniform."""
    changes = np.zeros((len(actual) * len(points), len(average)))
    for i in range(len(actual)):
        for lead in range(first, len(average)):
            u = (points[:, lead] + shifts[i, lead]) % 1.0
            to_errors(table, u)
            for draw in range(len(points)):
                changes[i * len(points) + draw, lead] = (
                    average[lead] * (1 + u[draw]) - actual[i, lead]
                )
    return changes
