"""Play anything that has Stable-Baselines3's ``predict``."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.envs.observations import MINIMAL, RICH
from rh_gym.evaluation.policy import Lineup, Policy, Rule
from rh_gym.problem import Problem


def predictor(model: Any) -> Callable[[Any, Any], Any]:
    """``(observation, action_mask) -> action``, for one episode or one batch of episodes.

    The model is asked for its deterministic action, and is given masks and its recurrent state
    where its ``predict`` takes them.
    """
    accepted = inspect.signature(model.predict).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in accepted.values())
    state = None

    def predict(observation: Any, action_mask: Any) -> Any:
        nonlocal state
        offered = {"state": state, "action_masks": action_mask}
        arguments = {name: value for name, value in offered.items() if name in accepted}
        if takes_any or "deterministic" in accepted:
            arguments["deterministic"] = True
        action, state = model.predict(observation, **arguments)
        return action

    return predict


class ModelPolicy(Policy):
    """A model, given in batches the observation that its ``observation_space`` asks for."""

    def __init__(self, problem: Problem, model: Any) -> None:
        super().__init__(problem)
        self.model = model
        self.name = type(model).__name__
        shape = list(model.observation_space.shape or ())
        if len(shape) != 1 or (shape[0] != len(MINIMAL) and shape[0] < len(RICH)):
            raise InputError(
                f"this {self.name} expects observations of shape {shape}, which are neither "
                "minimal nor rich; evaluate it on the wrapped environment that it was trained on"
            )
        self.observation_size = shape[0]

    def rule(self, lineup: Lineup) -> Rule:
        predict = predictor(self.model)
        return lambda now: np.asarray(predict(now.observation, now.action_mask)) == 1
