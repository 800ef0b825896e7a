"""What wrappers do to observations, found by playing a few steps where their class cannot tell."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete

from rh_gym.evaluation.wrapped.effects import statistics
from rh_gym.evaluation.wrapped.environments import WrappedEnv

_STEPS = 60  # into the first afternoon, when few values are still zero
_SETTLED = 8  # frame stacks differ in how they fill their first steps
_NORMALISED = 0.1  # of a spread


def only_cuts(wrapped: WrappedEnv) -> bool:
    """Whether its single wrappers show the first values of the observation, unchanged."""
    own, shown = wrapped.single[-1].observation_space, wrapped.single[0].observation_space
    if not isinstance(shown, Box) or len(shown.shape) != 1 or shown.shape > own.shape:
        return False
    seen = _observations(WrappedEnv([], wrapped.single))
    whole = _observations(WrappedEnv([], wrapped.single[-1:]))
    return seen is not None and whole is not None and _close(seen, whole[:, : seen.shape[1]], 1e-6)


def show_the_same(one: WrappedEnv, other: WrappedEnv) -> bool:
    """Whether two sets of wrappers give the same observations of one episode."""
    ours, theirs = _observations(one), _observations(other)
    room = _NORMALISED if statistics(one.layers) else 1e-5
    return ours is not None and theirs is not None and _close(ours, theirs, room, _SETTLED)


def _close(one: np.ndarray, other: np.ndarray, room: float, first: int = 0) -> bool:
    return one.shape == other.shape and np.allclose(one[first:], other[first:], room, room)


def _observations(wrapped: WrappedEnv) -> np.ndarray | None:
    """``[step, value]`` while nothing starts; None unless actions and observations are plain."""
    observations, actions = wrapped.spaces
    if not isinstance(observations, Box) or not isinstance(actions, Box | Discrete):
        return None
    wait: Any = actions.low if isinstance(actions, Box) else 0
    with wrapped.lent() as borrowed:
        seen, ended = [np.array(borrowed.env.reset(seed=0)[0], float).ravel()], False
        while len(seen) < _STEPS and not ended:
            observation, _, terminated, truncated, _ = borrowed.env.step(wait)
            seen.append(np.array(observation, float).ravel())
            ended = terminated or truncated
    return np.array(seen)
