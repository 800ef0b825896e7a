"""Policies by name."""

import ast
import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from baselines.agents import SHIPPED, load_agent, shipped_path
from baselines.hindsight import Hindsight
from baselines.hybrid import Hybrid
from baselines.learned.gain import LearnedGain
from baselines.learned.threshold import Threshold
from baselines.other_gain import on_gain
from baselines.partial import PartialRealisations
from baselines.regression import Regression
from baselines.schedules import Classical, Dynamic, OptPath, Random, Static
from baselines.thresholds import AverageRealisations, Eager, HistoricalRealisations, Zhou
from rh_gym.checks import InputError, check_choice
from rh_gym.evaluation.policy import Policy
from rh_gym.problem import problem_of

_ON_A_GAIN = (
    Dynamic,
    Zhou,
    AverageRealisations,
    HistoricalRealisations,
    PartialRealisations,
    Hybrid,
    OptPath,
)
_DEFAULTS = (Static, Random, Classical, *_ON_A_GAIN)
DEFAULT_POLICIES = tuple(policy.name for policy in _DEFAULTS)
"""What ``rh-gym compare`` plays unless told otherwise: all that need no fitting."""

_STUDYING = (Threshold, LearnedGain, Hindsight)
FITTED = tuple(policy.name for policy in _STUDYING if policy.is_fitted)
"""Those that are fitted when they are made, and can then be saved."""

_GARAGE = "learned-garage"
STUDYING = (*(policy.name for policy in _STUDYING), _GARAGE)
"""Those that study whole episodes of one problem, and so cannot be named to run live."""


def _shipped(name: str, env: Any, gain: str | None = None) -> Policy:
    problem_of(env).need_gain(f"the policy {name}")
    return load_agent(shipped_path(name), problem_of(env), name, gain)


def _learned_garage(env: Any) -> Policy:
    if problem_of(env).settings.observation != "state":
        raise InputError(f"{_GARAGE} reads observation='state'; play it on task='garage'")
    return load_agent(shipped_path(_GARAGE), problem_of(env), _GARAGE)


_factories: dict[str, Callable[..., Any]] = {
    **{policy.name: policy for policy in (*_DEFAULTS, Eager, Regression, *_STUDYING)},
    **{name: partial(_shipped, name) for name in SHIPPED},
    _GARAGE: _learned_garage,
}
_NEED_A_GAIN = frozenset(policy.name for policy in (*_ON_A_GAIN, Eager, Regression))
_BUILT_IN = frozenset(_factories)


def names() -> list[str]:
    """Every name that :func:`make` knows."""
    return list(_factories)


def register(name: str, factory: Callable[..., Any]) -> None:
    """Give a name to a policy of your own.

    :param factory: ``factory(env, **params)`` returns a ``policy(obs, info) -> action``; or a
        subclass of :class:`rh_gym.Policy`.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"a policy's name has letters, digits, '_', '.' and '-', not {name!r}")
    if name in _BUILT_IN:
        raise InputError(f"{name!r} is a built-in policy; choose another name")
    if not callable(factory):
        raise InputError(f"register needs a factory(env, **params) for {name!r}, not {factory!r}")
    _factories[name] = factory


def make(name: str, env: Any, /, **params: Any) -> Any:
    """The named ``policy(obs, info) -> action``, for any environment with ``env``'s settings.

    Every baseline, and every subclass of :class:`rh_gym.Policy`, also takes ``gain``: the one that
    it watches, in place of the environment's.
    """
    factory = _factories[check_choice("policy", name, _factories)]
    signature = inspect.signature(factory)
    wants_problem = isinstance(factory, type) and issubclass(factory, Policy)
    # A user's own parameter of that name stays theirs.
    owns_gain = any(
        p.name == "gain" or p.kind is p.VAR_KEYWORD for p in signature.parameters.values()
    )
    lends_gain = wants_problem and not owns_gain
    gain = params.pop("gain", None) if lends_gain else None
    try:
        signature.bind(env, **params)
    except TypeError as error:
        accepted = ", ".join([*list(signature.parameters)[1:], *["gain"] * lends_gain])
        raise InputError(
            f"policy {name}: {error}; it takes {accepted or 'no parameters'}"
        ) from None
    if not wants_problem:
        return factory(env, **params)
    if name in _NEED_A_GAIN:
        problem_of(env).need_gain(f"the policy {name}")
    return on_gain(problem_of(env), gain, partial(factory, **params))


def parameters(name: str) -> list[str]:
    """The parameters that a policy's factory names; none if there is no such policy."""
    return list(inspect.signature(_factories[name]).parameters)[1:] if name in _factories else []


def parse(text: str) -> tuple[str, dict[str, Any]]:
    """Split ``name:key=value,key=value`` into :func:`make`'s name and parameters."""
    name, _, rest = text.partition(":")
    params = {}
    for pair in filter(None, rest.split(",")):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or key in params:
            raise InputError(
                f"cannot read {pair!r} in policy {text!r}; write name:key=value,key=value, "
                "with each key once"
            )
        params[key] = _value(value)
    return name, params


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text.title() if text.lower() in ("true", "false") else text)
    except (ValueError, SyntaxError, TypeError):
        return text
