"""Play anything that has Stable-Baselines3's ``predict``."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from rh_gym.checks import InputError
from rh_gym.compiled import Bools
from rh_gym.core.observations import MINIMAL, rich_names
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.problem import Problem

TRAINED_FOR = "rh_gym_trained_for"
"""The attribute in which our own models keep the ``settings`` and ``signature`` they learnt on."""

_BEHIND = {
    "scenario": ("scenario", "news", "start", "end", "timezone", "slot"),
    "mandatory": ("mandatory",),
    "forecasts": ("forecasts", "errors", "alpha", "beta", "nesting"),
    "cars": ("sessions", "drivers", "microgrid"),
    "gain": ("gain", "news", "microgrid"),
}
"""The settings that shape each part of a signature."""


def predictor(model: Any) -> Callable[..., Any]:
    """``(observation, action_masks, count) -> action``, for one episode or a batch of ``count``.

    The model is asked for its deterministic action. It is given ``action_masks()``, its recurrent
    state and ``episode_start`` where its ``predict`` takes them.
    """
    accepted, takes_any = _keywords(model)
    state, is_first = None, True

    def predict(observation: Any, action_masks: Callable[[], Any], count: int = 1) -> Any:
        nonlocal state, is_first
        arguments: dict[str, Any] = {}
        if "state" in accepted or (takes_any and state is not None):
            arguments["state"] = state
        if "episode_start" in accepted:
            arguments["episode_start"] = np.full(count, is_first)
        if "action_masks" in accepted:
            arguments["action_masks"] = action_masks()
        if takes_any or "deterministic" in accepted:
            arguments["deterministic"] = True
        action, state = model.predict(observation, **arguments)
        is_first = False
        return action

    return predict


def single_predictor(model: Any, actions: Any) -> Callable[..., Any]:
    """:func:`predictor` for one episode, also of a model that takes nothing but batches."""
    predict, needs_batch = predictor(model), None

    def in_batch(observation: Any, masks: Callable[[], Any]) -> Any:
        return predict(observation[None], lambda: masks()[None])[0]

    def act(observation: Any, masks: Callable[[], Any]) -> Any:
        nonlocal needs_batch
        if needs_batch is not None:
            return (in_batch if needs_batch else predict)(observation, masks)
        try:
            action, needs_batch = predict(observation, masks), False
        except Exception as error:  # users' models can raise anything
            try:
                action, needs_batch = in_batch(observation, masks), True
            except Exception:
                raise error from None
        return action

    def discrete(observation: Any, masks: Callable[[], Any]) -> Any:
        action = act(observation, masks)
        values = np.ravel(action).tolist()
        return int(values[0]) if values in ([0], [1]) else action

    return discrete if isinstance(actions, spaces.Discrete) else act


def _keywords(model: Any) -> tuple[set[str], bool]:
    """What ``predict`` names, or passes on to a base class's; and whether it takes any other."""
    inherited = (vars(kind)["predict"] for kind in type(model).__mro__ if "predict" in vars(kind))
    named: set[str] = set()
    for method in (model.predict, *filter(inspect.isfunction, inherited)):
        parameters = inspect.signature(method).parameters
        named |= parameters.keys()
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            return named, False
    return named, True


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
        count = len(lineup.seeds)
        predict, act = predictor(self.model), single_predictor(self.model, None)

        def decide(now: Situation) -> Bools:
            if count == 1:
                actions = np.ravel(act(now.observation[0], lambda: now.action_mask[0]))
            else:
                actions = np.ravel(predict(now.observation, lambda: now.action_mask, count))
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
    return getattr(model, "action_space", actions) == actions and alike(own, observations, problem)


def fits_plain(model: Any, problem: Problem) -> bool:
    """Whether it was built for one of the problem's observations, with no wrapper."""
    shape, bare = model.observation_space.shape, problem
    if problem.settings.observation != "state" or shape != (len(problem.observation_names),):
        bare = problem.observed("minimal" if shape == (len(MINIMAL),) else "rich")
    space = bare.observation_space()
    if bare.settings.observation == "rich" and shape == (size := len(rich_names(problem)),):
        space = spaces.Box(space.low[:size], space.high[:size])  # without the EMS's values
    return fits(model, space, spaces.Discrete(2), problem)


def misfit(name: str, model: Any, observations: Any, actions: Any) -> InputError:
    """The refusal of a model that was built for other spaces."""
    return InputError(
        f"{name} was built for observations in {model.observation_space} and actions in "
        f"{getattr(model, 'action_space', actions)}, and this environment has {observations} and "
        f"{actions}; give rh_gym.evaluate an environment with the wrappers that it was trained on"
    )


def alike(own: Any, other: Any, problem: Problem) -> bool:
    """Equal spaces, but for the range of gains, in which kinds of forecasts differ."""
    if not isinstance(own, spaces.Space):
        return own.shape == other.shape
    if isinstance(own, spaces.Dict) and isinstance(other, spaces.Dict):
        return own.keys() == other.keys() and all(alike(own[k], other[k], problem) for k in own)
    if own == other or not isinstance(own, spaces.Box) or not isinstance(other, spaces.Box):
        return own == other
    if own.shape != other.shape:
        return False
    if problem.settings.observation == "state":
        return False
    gains = problem.application.gain_ranges()
    if problem.gain.contribution_range not in gains:  # euros, which never stand in for kWh
        most = problem.gain.contribution_range[1]
        gains = {(0, most), (-most, most)}
    bounds = (zip(box.low.flat, box.high.flat, strict=True) for box in (own, other))
    return all(a == b or {a, b} <= gains for a, b in zip(*bounds, strict=True))


def warn_of_other_settings(name: str, model: Any, problem: Problem) -> None:
    """Warn if a model of ``rh-gym train`` learnt on other settings."""
    if about := getattr(model, TRAINED_FOR, None):
        warn_if_untrained(name, about, problem)


def warn_if_untrained(name: str, about: dict[str, Any], problem: Problem) -> None:
    """Warn if a problem differs from the ``settings`` and ``signature`` in an agent's ``about``."""
    then, now = about["settings"], problem.settings
    parts, described = problem.differences(about["signature"]), now.describe()
    on_other_days = problem.application.differs_by_days(then, described, "gain" not in parts)
    other = _causes([part for part in parts if part not in on_other_days], then, described)
    on_bill = then["reward"] != "information_gain"
    # A gain in euros stands in for the bill.
    if on_bill != problem.solves and (on_bill or then.get("gain") not in ("priced", "charging")):
        other.append("reward")
    if other:
        message = f"{name} was not trained for these settings: it knows other {', '.join(other)}"
        warnings.warn(message, stacklevel=3)


def _causes(parts: list[str], then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The settings that the user changed, for the parts of a signature that differ.

    Other days change nearly every part. For a file that changed under its name, it is the part.
    """
    causes: list[str] = []
    then, now = ({**each, "errors": each.get("errors") or "uniform"} for each in (then, now))
    for part in parts:
        changed = [key for key in _BEHIND.get(part, ()) if then.get(key) != now.get(key)]
        if part == "iterations_per_day" and now.get("budget") is not None:
            changed = ["budget"]
        follows = part in _BEHIND and part != "scenario" and {"scenario", "days"} & {*parts}
        causes += changed or [part] * (not follows)
    old, new = then.get("microgrid"), now.get("microgrid")
    if "microgrid" in causes and isinstance(old, dict) and isinstance(new, dict):
        figures = ", ".join(key for key in old | new if old.get(key) != new.get(key))
        causes = [f"microgrid ({figures})" if key == "microgrid" else key for key in causes]
    return [*dict.fromkeys(causes)]
