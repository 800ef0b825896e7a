"""Play anything that has Stable-Baselines3's ``predict``."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from rh_gym.checks import InputError
from rh_gym.compiled import Bools
from rh_gym.data.scenario import MARKET_YEARS
from rh_gym.envs.observations import MINIMAL, observation_space, rich_names
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.forecasts.recorded import RecordedForecasts
from rh_gym.forecasts.simulated import SimulatedForecasts
from rh_gym.problem import Problem
from rh_gym.slots import SLOTS_PER_DAY
from rh_gym.world.settings import MAX_DAYS, plain

TRAINED_FOR = "rh_gym_trained_for"
"""The attribute in which our own models keep the ``settings`` and ``signature`` they learnt on."""


def predictor(model: Any) -> Callable[[Any, Any], Any]:
    """``(observation, action_masks) -> action``, for one episode or one batch of episodes.

    The model is asked for its deterministic action, and is given ``action_masks()`` and its
    recurrent state where its ``predict`` takes them.
    """
    accepted = inspect.signature(model.predict).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in accepted.values())
    state = None

    def predict(observation: Any, action_masks: Callable[[], Any]) -> Any:
        nonlocal state
        arguments: dict[str, Any] = {"state": state} if "state" in accepted else {}
        if "action_masks" in accepted:
            arguments["action_masks"] = action_masks()
        if takes_any or "deterministic" in accepted:
            arguments["deterministic"] = True
        action, state = model.predict(observation, **arguments)
        return action

    return predict


class ModelPolicy(Policy):
    """A model, given in batches the observation that its ``observation_space`` asks for."""

    def __init__(self, problem: Problem, model: Any, name: str | None = None) -> None:
        super().__init__(problem)
        self.model = model
        self.name = name or type(model).__name__
        if not fits_plain(model, problem):
            bare = RollingHorizonEnv(problem=problem)
            raise misfit(self.name, model, bare.observation_space, bare.action_space)
        self.observation_size = model.observation_space.shape[0]
        if hasattr(model, "reset"):
            self.reset = model.reset

    def rule(self, lineup: Lineup) -> Rule:
        predict = predictor(self.model)

        def decide(now: Situation) -> Bools:
            actions = np.ravel(predict(now.observation, lambda: now.action_mask))
            if len(actions) != len(now.used) or not ((actions == 0) | (actions == 1)).all():
                raise InputError(
                    f"{self.name} must answer {len(now.used)} observations with a 0 or 1 for "
                    f"each, not with {actions!r}"
                )
            return actions == 1

        return decide


def fits(model: Any, observations: Any, actions: Any, problem: Problem) -> bool:
    """Whether a model was built for these spaces."""
    own = model.observation_space
    return getattr(model, "action_space", actions) == actions and _alike(own, observations, problem)


def fits_plain(model: Any, problem: Problem) -> bool:
    """Whether it was built for the minimal or the rich observation, with no wrapper."""
    shape = model.observation_space.shape
    bare = problem.observed("minimal" if shape == (len(MINIMAL),) else "rich")
    is_batched = shape in ((len(MINIMAL),), (len(rich_names(problem)),))
    space = (
        observation_space(bare) if is_batched else RollingHorizonEnv(problem=bare).observation_space
    )
    return fits(model, space, spaces.Discrete(2), problem)


def misfit(name: str, model: Any, observations: Any, actions: Any) -> InputError:
    """The refusal of a model that was built for other spaces."""
    return InputError(
        f"{name} was built for observations in {model.observation_space} and actions in "
        f"{getattr(model, 'action_space', actions)}, and this environment has {observations} and "
        f"{actions}; give rh_gym.evaluate an environment with the wrappers that it was trained on"
    )


def _alike(own: Any, other: Any, problem: Problem) -> bool:
    """Equal spaces, but for the range of gains, in which kinds of forecasts differ."""
    if not isinstance(own, spaces.Space):
        return own.shape == other.shape
    if isinstance(own, spaces.Dict) and isinstance(other, spaces.Dict):
        return own.keys() == other.keys() and all(_alike(own[k], other[k], problem) for k in own)
    if own == other or not isinstance(own, spaces.Box) or not isinstance(other, spaces.Box):
        return own == other
    if own.shape != other.shape:
        return False
    gains = {kind.contribution_range for kind in (SimulatedForecasts, RecordedForecasts)}
    if problem.gain.contribution_range not in gains:  # euros, which never stand in for kWh
        most = problem.gain.contribution_range[1]
        gains = {(0, most), (-most, most)}
    bounds = (zip(box.low.flat, box.high.flat, strict=True) for box in (own, other))
    return all(a == b or {a, b} <= gains for a, b in zip(*bounds, strict=True))


def was_normalised(model: Any) -> bool:
    """Whether the last observations that SB3 saves with a model show that they were normalised."""
    last, original = (getattr(model, name, None) for name in ("_last_obs", "_last_original_obs"))
    # Off-policy algorithms keep an original in any case, the others only under VecNormalize.
    telling = last if hasattr(model, "replay_buffer") else original
    return telling is not None and not _is_raw(last, model.observation_space)


def _is_raw(batch: Any, space: Any) -> bool:
    """Whether observations lie in their space, and begin with ``slot / T`` for some ``T``."""
    if isinstance(batch, dict):
        return {key: rows[0] for key, rows in batch.items()} in space
    if batch is None or not all(row in space for row in batch):
        return False
    shares = batch.reshape(len(batch), -1)[:, 0]
    slots = np.arange(1, MAX_DAYS + 1)[:, None] * SLOTS_PER_DAY
    return bool((((shares * slots).round() / slots).astype(np.float32) == shares).all(1).any())


def not_as_trained(name: str) -> str:
    """What to say when :func:`was_normalised`, and nothing does that now."""
    return (
        f"{name} was trained on other observations than its space says, as under VecNormalize; "
        "give rh_gym.evaluate an environment with those wrappers, such as VecNormalize.load's"
    )


def warn_of_other_settings(name: str, model: Any, problem: Problem) -> None:
    """Warn if a model of ``rh-gym train`` learnt on other settings."""
    if about := getattr(model, TRAINED_FOR, None):
        warn_if_untrained(name, about, problem)


def warn_if_untrained(name: str, about: dict[str, Any], problem: Problem) -> None:
    """Warn if a problem differs from the ``settings`` and ``signature`` in an agent's ``about``."""
    then, now = about["settings"], problem.settings
    other = problem.differences(about["signature"])
    if then.get("scenario") in MARKET_YEARS and plain(now.scenario) in MARKET_YEARS:
        # To be tried on the other year is what the market task is for.
        same_rule = then["mandatory"] is None and now.mandatory is None
        other = [key for key in other if key not in ("scenario", *["mandatory"] * same_rule)]
    on_bill = then["reward"] != "information_gain"
    # The priced gain stands in for the bill.
    if on_bill != now.uses_ems and (on_bill or then.get("gain") != "priced"):
        other.append("reward")
    if other:
        message = f"{name} was not trained for these settings: it knows other {', '.join(other)}"
        warnings.warn(message, stacklevel=3)
