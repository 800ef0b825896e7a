"""Whose reward is scored: the environment's, as the user's own layers return it.

An aid to training is left out, and so is all that lies outside one.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.envs.pickling import is_a
from rh_gym.evaluation.wrapped.changes import overrides

_SURE_AIDS = "ShapedReward", "VectorShapedReward", "NormalizeReward", "VecNormalize"
_REWARD_WRAPPERS = "RewardWrapper", "VectorRewardWrapper"


def is_aid(layer: Any) -> bool:
    """Whether it only shapes, normalises or transforms rewards for a learner."""
    if is_a(layer, "VecNormalize"):
        return layer.norm_reward
    return is_a(layer, *_SURE_AIDS) or may_be_objective(layer)


def may_be_objective(layer: Any) -> bool:
    """Whether it counts as an aid, though its function of the reward could be meant as the goal."""
    return is_a(layer, *_REWARD_WRAPPERS) and not overrides(layer, "step")


@dataclass(frozen=True)
class Reading:
    """What an episode returned.

    :param inner: the return of the environment inside all wrappers.
    :param rounding: how far sums of the same rewards may differ, some in float32.
    :param authors: the wrappers that made ``value`` differ from ``inner``.
    :param accrues: whether any of ``value`` came in a step without a start.
    :param left_out: those that changed the reward outside an aid.
    """

    value: float
    inner: float
    rounding: float
    authors: tuple[str, ...]
    left_out: tuple[str, ...]
    accrues: bool


class RewardCounter:
    """Takes the place of a layer's ``step``, and adds up the rewards of its first lane."""

    def __init__(self, layer: Any) -> None:
        self.layer, self.is_aid = layer, is_aid(layer)
        self.method = "step_wait" if is_a(layer, "VecEnvWrapper") else "step"
        self._patch = vars(layer).get(self.method)
        self.clear()

    def clear(self) -> None:
        """Begin an episode."""
        self.total = self.size = self.true_total = 0.0
        self.tells_true_reward = self.accrues = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self._patch:
            result = self._patch(*args, **kwargs)
        else:
            result = getattr(type(self.layer), self.method)(self.layer, *args, **kwargs)
        reward, info = _first(result[1]), result[-1]
        info = info[0] if isinstance(info, list | tuple) else info
        self.total += reward
        self.size += abs(reward)
        self.tells_true_reward |= "true_reward" in info
        true_reward = _first(info["true_reward"]) if "true_reward" in info else reward
        self.true_total += true_reward
        self.accrues |= bool(true_reward) and not _first(info.get("started", 0.0))
        return result


def read(meters: list[RewardCounter]) -> Reading:
    """The episode just played, from meters that go from the environment outward."""
    rounding = 1e-6 * meters[0].size + 1e-10
    value = inner = meters[0].true_total
    authors, left_out, is_outside = [], [], meters[0].tells_true_reward
    below, accrues = meters[0].total, meters[0].accrues
    for meter in meters[1:]:
        name = type(meter.layer).__name__
        if meter.is_aid or is_outside:
            if not meter.is_aid and not abs(meter.total - below) <= 1e-6 * meter.size + rounding:
                left_out.append(name)
        elif not abs(meter.true_total - value) <= rounding:
            value, accrues = meter.true_total, meter.accrues
            rounding += 1e-6 * meter.size
            authors.append(name)
        is_outside |= meter.is_aid or meter.tells_true_reward
        below = meter.total
    if not math.isfinite(value):
        culprit = authors[0] if math.isfinite(inner) else type(meters[0].layer).__name__
        raise InputError(f"{culprit} gave rewards that add up to {value}; they must be finite")
    return Reading(value, inner, rounding, tuple(authors), tuple(left_out), accrues)


def _first(values: Any) -> float:
    return values if type(values) is float else float(np.ravel(values)[0])
