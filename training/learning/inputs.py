"""What a learner is given: a network's fixed features, and rewards that are easy to learn from."""

from typing import NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.wrappers.vector import TransformReward

from baselines.agents import Network
from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.core.observations import MINIMAL, RICH, SHARE_USED, rich_names
from rh_gym.core.paths import gain_band
from rh_gym.envs.shaping import VectorShapedReward
from rh_gym.problem import Problem, problem_of
from training.learning.survey import Survey, start_share
from training.learning.tuning import Tuning


class Features(NamedTuple):
    """The features are ``observation @ mixing + by_slot[slot]``.

    The slot number hides the time of day behind a saw-tooth that a small network learns slowly.
    So we add what follows from the slot alone, and bring every input to about unit size.
    """

    mixing: Floats
    by_slot: Floats


def prepared(
    envs: VectorEnv, tuning: Tuning, initial: Network | None = None
) -> tuple[VectorEnv, Features]:
    """The environments as the learner plays them, and the features for its network."""
    problem = problem_of(envs)
    if initial:
        initial.check_reads(problem, "the initial agent")
    if problem.settings.observation != "state":
        scale = tuning.reward_scale(problem)
        shaped = TransformReward(VectorShapedReward(envs), lambda rewards: rewards * scale)
        return shaped, of_gain(problem)
    survey = Survey.of(envs)
    features = of_state(problem, survey)
    if initial:  # whose weights suit its own scaling
        if not initial.observation_names or initial.by_slot.shape != features.by_slot.shape:
            raise InputError("the initial agent must be one of this observation and episode length")
        features = Features(initial.mixing, initial.by_slot)
    return TransformReward(envs, survey.scaled), features


def of_gain(problem: Problem) -> Features:
    """For the minimal and the rich observation, with the outlook that the average gains give."""
    size = len(problem.observation_names)
    windows = np.unique(np.linspace(0, len(problem.firsts) - 1, 16).astype(int))
    planned, gain, to_come, near_mandatory = np.mean(
        [_outlook(problem, w) for w in windows], axis=0
    )
    pace = _pace(problem)
    known = [-planned * pace, gain, 2 * to_come - 1, near_mandatory, *_waves(problem, 5)]

    is_gain = [name in ("contribution", "expected_gain") or "survives" in name for name in RICH]
    more = len(rich_names(problem)) - len(RICH)
    gain_spread = 6.0
    if problem.gain.rich == "relative":  # which has each gain again, against those to come
        gain_spread = 1.0 if size == len(MINIMAL) else 0.0
    spread = np.concatenate(
        [np.where(is_gain, gain_spread, 2.0), np.full(more, 4.0), np.ones(size)]
    )[:size]
    centre = np.append(np.full(len(RICH) + more, -1.0), np.zeros(size))[:size]
    return _joined(known, problem.budget * pace, spread, centre)


def of_state(problem: Problem, survey: Survey) -> Features:
    """For the ``"state"`` observation. They hold nothing of any gain."""
    slots = np.arange(problem.slots + 1)
    marks = problem.mandatory_table[0]
    to_mark = marks[np.searchsorted(marks, slots)] - slots
    pace = problem.budget * _pace(problem) * problem.rules.limited
    near_mark = 2 * np.exp(-to_mark * start_share(problem))
    known = [-pace * slots / problem.slots, near_mark, *_waves(problem, 3)]
    return _joined(known, pace, 1 / survey.spread, -survey.centre / survey.spread)


def _joined(known: list[Floats], pace: float, factors: Floats, shifts: Floats) -> Features:
    """What is ``known`` by slot, then the observation. The first feature gets the starts used."""
    mixing = np.hstack([np.zeros((len(factors), len(known))), np.diag(factors)])
    mixing[SHARE_USED, 0] = pace
    return Features(mixing, np.hstack([np.transpose(known), np.tile(shifts, (len(known[0]), 1))]))


def _pace(problem: Problem) -> float:
    """What one start more than planned adds to the first feature."""
    return 1 / (0.5 * np.sqrt(max(problem.budget, 1)))


def _waves(problem: Problem, octaves: int) -> list[Floats]:
    period = problem.timeline.per_day if problem.timeline.dated else problem.slots
    angle = 2 * np.pi * np.arange(problem.slots + 1) / period
    return [wave(2**n * angle) for n in range(octaves) for wave in (np.sin, np.cos)]


def _outlook(problem: Problem, window: int) -> list[np.ndarray]:
    slots = np.arange(problem.slots + 1)
    planned = np.searchsorted(problem.average_path(window).starts, slots)
    rises = np.ascontiguousarray(problem.gain.average(window).expiring)
    gain = np.append(np.abs(gain_band(rises)[:, -1]), 0.0)
    to_come = np.cumsum(gain[::-1])[::-1]
    marks = problem.mandatory_table[window]
    near_mandatory = 2 * np.exp((slots - marks[np.searchsorted(marks, slots)]) / 3)
    return [planned, 2 * gain / (gain.max() or 1), to_come / (to_come[0] or 1), near_mandatory]
