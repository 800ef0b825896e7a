"""Decide under which wrappers a policy plays, or refuse it."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from rh_gym.checks import InputError
from rh_gym.core.observations import rich_names
from rh_gym.envs.pickling import LIBRARIES, is_a, package_of
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation import models
from rh_gym.evaluation.lost_wrappers import check_none_lost
from rh_gym.evaluation.policy import Policy, Shadowed
from rh_gym.evaluation.policy_state import is_ours, is_pure
from rh_gym.evaluation.wrapped.effects import Effect, effect, matters, names, statistics
from rh_gym.evaluation.wrapped.environments import WrappedEnv, levels_of, same_problem, spaces_of
from rh_gym.evaluation.wrapped.probing import only_cuts, show_the_same
from rh_gym.problem import Problem

# Two normalisers count as one if their means and spreads agree to this share of a spread.
_SAME_STATISTICS = 0.1


@dataclass(frozen=True)
class Entry:
    """A policy, and the set-up on which it plays step by step; none if it plays in batches."""

    name: str
    policy: Any
    wrapped: WrappedEnv | None


def match(name: str, policy: Any, given: WrappedEnv) -> Entry:
    """Where a policy plays when the user gave this environment."""
    entry = _match(name, policy, given)
    if entry.wrapped:
        entry = replace(entry, wrapped=entry.wrapped.metered_as(given))
    layers = entry.wrapped.layers if entry.wrapped else []
    if new := [layer for layer in layers if any(rms.count < 1 for rms in statistics([layer]))]:
        message = f"{name} plays under {names(new)} with no statistics yet, and they are frozen"
        warnings.warn(message, stacklevel=2)
    return entry


def _match(name: str, policy: Any, given: WrappedEnv) -> Entry:
    if isinstance(policy, Policy):
        return _match_policy(name, policy, given)
    if not hasattr(policy, "predict") or not hasattr(policy, "observation_space"):
        return Entry(name, policy, given)
    models.warn_of_other_settings(name, policy, given.problem)
    wrapped = _as_trained(name, policy, given)
    check_none_lost(name, policy, wrapped, given.problem.timeline)
    # Only SB3's own models are known to answer a batch as they answer its rows.
    by_steps = wrapped.mattering or not is_pure(policy)
    if by_steps and models.fits(policy, *wrapped.spaces, wrapped.problem):
        return Entry(name, policy, wrapped)
    if wrapped.mattering and not (wrapped is given and models.fits_plain(policy, given.problem)):
        raise models.misfit(name, policy, *wrapped.spaces)
    return _match_policy(name, models.ModelPolicy(given.problem, policy, name), given)


def _match_policy(name: str, policy: Policy, given: WrappedEnv) -> Entry:
    """A :class:`Policy` is written for the environment's own observations and actions."""
    problem, size = given.problem, policy.observation_size
    acting = [layer for layer in given.layers if _acts(layer, problem)]
    observing = [layer for layer in given.layers if effect(layer) is Effect.OBSERVATION]
    own, (shown, actions) = given.single[-1].observation_space, given.spaces
    is_users = not is_ours(policy) and not isinstance(policy, models.ModelPolicy)
    is_state = problem.settings.observation == "state"
    reads_state = is_state and size == own.shape[0]
    can_read = shown.shape == own.shape and (reads_state if is_state else 0 < size <= own.shape[0])
    if is_users and can_read and (acting or observing) and actions == Discrete(2):
        return Entry(name, policy, given)
    has_own_call = type(policy).__call__ is not Policy.__call__ and not is_ours(policy)
    if has_own_call and not acting and size <= np.prod(shown.shape or 0):
        return Entry(name, policy, given)
    if acting and actions != Discrete(2):
        inner = given.taking(Discrete(2)) if given.rewarding else WrappedEnv.of(problem)
        lost = [layer for layer in acting if not any(layer is kept for kept in inner.layers)]
        if inner.spaces[1] != Discrete(2):
            raise InputError(f"{name} cannot act in {actions}; change actions in a wrapper")
        warnings.warn(
            f"{name} cannot act in {actions}, so it plays without {names(lost)}", stacklevel=2
        )
        if inner.rewarding:
            return _match_policy(name, policy, inner)
    elif acting:
        if size and (shown != own or observing):
            raise InputError(
                f"{name} reads the environment's own observation, which it cannot get through "
                f"{names(given.mattering)}; evaluate it without the wrappers that change it"
            )
        is_hidden = own.shape[0] < size or (is_state and not reads_state)
        if is_hidden and 0 < size <= len(rich_names(problem)):
            policy = Shadowed(problem, policy)
        return Entry(name, policy, given)
    if size and observing:
        warnings.warn(
            f"{name} reads the environment's own observation, so it plays without "
            f"{names(observing)}",
            stacklevel=2,
        )
    may_remember = hasattr(policy, "reset") or (
        isinstance(policy, models.ModelPolicy) and not is_pure(policy)
    )
    # A batch has no controller, and no order.
    if reads_state or problem.settings.controller is not None:
        return Entry(name, policy, WrappedEnv.of(problem))
    if size > len(rich_names(problem)) or may_remember or has_own_call:
        return Entry(name, policy, WrappedEnv.of(problem.observed("rich")))
    return Entry(name, policy, None)


def _acts(layer: Any, problem: Problem) -> bool:
    if is_a(layer, "TimeLimit"):
        # Users also write into the private name. A limit that neither tells is found by stepping.
        told = getattr(layer.spec, "max_episode_steps", 0), getattr(layer, "_max_episode_steps", 0)
        if min(filter(None, told), default=0) < problem.slots - 1:
            return True
    return effect(layer) in (Effect.ACTION, Effect.UNKNOWN)


def _as_trained(name: str, model: Any, given: WrappedEnv) -> WrappedEnv:
    """``given``, with the wrappers that it lacks of those that the model still holds."""
    trained = _training_env(model, given)
    if trained is None:
        return given
    had, has = trained.mattering, given.mattering
    missing, extra = _beyond(had, has), _beyond(has, had)
    if missing and not has:
        return _moved(name, trained, given)
    if missing and names(has) == names(list(filter(matters, trained.single))):
        return _joined(name, WrappedEnv(trained.levels, given.single))
    # Another wrapper of the same effect may be the user's stand-in for a missing one.
    lost = {*map(effect, missing)} - {*map(effect, extra), Effect.MASKS, Effect.UNKNOWN}
    if needed := [layer for layer in missing if effect(layer) is not Effect.MASKS]:
        if not any(map(matters, given.vector_layers)) and only_cuts(given):
            if not any(map(matters, trained.single)):
                return _joined(name, WrappedEnv(trained.levels, given.single))
            lost |= {effect(layer) for layer in needed if effect(layer) is not Effect.ACTION}
        elif Effect.OBSERVATION in map(effect, needed):
            if not lost and _stands_in(trained, given):
                return given
            lost.add(Effect.OBSERVATION)
    if lost or not (missing or _same_statistics(had, has)):
        raise InputError(
            f"{name} was trained under {names(had)}, and this environment has {names(has)}"
            f"{'' if missing else ', with other running statistics'}; give the environment that "
            "it was trained on, or one with no wrappers, around which its own are put"
        )
    if missing:
        warnings.warn(f"{name} plays without {names(missing)}, unlike in training", stacklevel=2)
    return given


def _stands_in(trained: WrappedEnv, given: WrappedEnv) -> bool:
    """Whether the given wrappers show what those of the training would."""
    own, problem = trained.single[-1], given.problem.observed(trained.problem.settings.observation)
    if RollingHorizonEnv(problem=problem).observation_space.shape != own.observation_space.shape:
        problem = problem.rewarded(own.problem.settings.reward)  # an EMS adds values of its own
    bare = RollingHorizonEnv(problem=problem)
    is_fed = bare.observation_space.shape == own.observation_space.shape
    return is_fed and show_the_same(replace(trained, moved_to=bare), given)


def _beyond(layers: list[Any], others: list[Any]) -> list[Any]:
    kinds = {type(other).__name__ for other in others}
    return [layer for layer in layers if type(layer).__name__ not in kinds]


def _training_env(model: Any, given: WrappedEnv) -> WrappedEnv | None:
    """The set-up that a model holds."""
    env = model.get_env() if is_a(model, "BaseAlgorithm") else None
    if env is None:
        return None
    try:
        return WrappedEnv.of(env, alike=False)
    except InputError:  # its workers have closed, say, and only its vector wrappers are left
        return WrappedEnv(levels_of(env)[0], given.single)


def _moved(name: str, trained: WrappedEnv, given: WrappedEnv) -> WrappedEnv:
    """The training wrappers, around the given problem."""
    own = trained.single[-1]
    bare = RollingHorizonEnv(problem=given.problem.observed(own.problem.settings.observation))
    moved = replace(trained, moved_to=bare)
    _check_fed(name, moved, own.observation_space, bare.observation_space)
    users = [layer for layer in trained.mattering if package_of(type(layer)) not in LIBRARIES]
    if users and not same_problem(own.problem, bare.problem):
        warnings.warn(
            f"{name} plays under {names(users)}, made for other settings; if that keeps anything "
            "from them, wrap the new environment yourself",
            stacklevel=2,
        )
    return _joined(name, moved)


def _joined(name: str, wrapped: WrappedEnv) -> WrappedEnv:
    """``wrapped``, if its vector wrappers were built for what is now below them."""
    if wrapped.levels:
        _check_fed(
            name,
            wrapped,
            spaces_of(wrapped.levels[-1].leaf)[0],
            wrapped.single[0].observation_space,
        )
    return wrapped


def _check_fed(name: str, wrapped: WrappedEnv, then: Any, now: Any) -> None:
    if not models.alike(then, now, wrapped.problem):
        raise InputError(
            f"{name} was trained under {names(wrapped.mattering)} on observations in {then}, and "
            f"these settings give {now}; give an environment like the one that it was trained on"
        )


def _same_statistics(had: list[Any], has: list[Any]) -> bool:
    ours, theirs = statistics(had), statistics(has)
    return len(ours) == len(theirs) and all(
        one.mean.shape == other.mean.shape
        and np.all(
            np.abs([one.mean - other.mean, np.sqrt(one.var) - np.sqrt(other.var)])
            <= _SAME_STATISTICS * np.sqrt(one.var)
        )
        for one, other in zip(ours, theirs, strict=True)
    )
