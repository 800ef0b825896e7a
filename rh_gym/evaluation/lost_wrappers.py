"""A saved model has lost its wrappers, but what Stable-Baselines3 saves with it may give them away.

That is its last observations, those before ``VecNormalize``, and the lengths of its last episodes.
"""

import warnings
from typing import Any

import numpy as np

from rh_gym.arguments import MAX_DAYS
from rh_gym.checks import InputError
from rh_gym.compiled import Ints
from rh_gym.core.timeline import Timeline
from rh_gym.envs.pickling import LIBRARIES, is_a, package_of
from rh_gym.evaluation.wrapped.effects import Effect, effect, matters, names, statistics
from rh_gym.evaluation.wrapped.environments import WrappedEnv
from rh_gym.evaluation.wrapped.probing import only_cuts
from rh_gym.slots import SLOTS_PER_DAY

_STACKING = "VecFrameStack", "FrameStackObservation", "FlattenObservation"


def check_none_lost(name: str, model: Any, wrapped: WrappedEnv | None, timeline: Timeline) -> None:
    """Refuse a model that surely needs more than these wrappers, and warn if it probably does."""
    if not is_a(model, "BaseAlgorithm"):
        return
    if not all(hasattr(model, kept) for kept in ("_last_obs", "_last_original_obs")):
        warnings.warn(
            f"this Stable-Baselines3 does not show whether {name} has lost wrappers, such as "
            "VecNormalize; make sure that the environment has those of its training",
            stacklevel=2,
        )
        return
    layers = showing = wrapped.layers if wrapped else []
    is_doubtful = wrapped and model.get_env() is None and any(map(_changes, wrapped.single))
    if wrapped and is_doubtful and only_cuts(wrapped):  # which cannot stand in for a lost wrapper
        showing = wrapped.vector_layers
    days = np.arange(1, MAX_DAYS + 1)  # it may have been trained on episodes of another length
    lengths = np.unique([timeline.slots, *days * SLOTS_PER_DAY, *days * timeline.per_day])
    _check_statistics(name, model, layers, min(timeline.slots, SLOTS_PER_DAY) - 1)
    _check_observations(name, model, showing, lengths)
    if Effect.UNKNOWN not in map(effect, layers) and not _had_whole_episodes(
        model, layers, lengths
    ):
        warnings.warn(
            f"{name} was trained on episodes that this environment does not give, as under a "
            "wrapper that skips slots or changes observations; it plays without",
            stacklevel=2,
        )


def _check_observations(name: str, model: Any, layers: list[Any], lengths: Ints) -> None:
    last, original, space = model._last_obs, model._last_original_obs, model.observation_space
    normalisers = [layer for layer in layers if is_a(layer, "VecNormalize")]
    changing = [layer for layer in layers if _changes(layer)]
    # Off-policy algorithms keep an original in any case, the others only under VecNormalize.
    is_likely = original is not None and not hasattr(model, "replay_buffer") and not normalisers
    if any(layer.norm_obs for layer in normalisers):
        is_sure = (
            changing == normalisers and original is not None and not _is_timed(original, lengths)
        )
    elif changing:
        shows = _inside(original, space) and last is not None and not _inside(last, space)
        is_sure, is_likely = shows and not any(map(_may_normalise, changing)), is_likely or shows
    else:
        is_sure = (
            is_likely if last is None else not (_inside(last, space) and _is_timed(last, lengths))
        )
        is_likely = False  # it normalised only rewards
    if is_sure:
        raise InputError(
            f"{name} was trained under VecNormalize, or another wrapper that changes observations, "
            "and plays without; give rh_gym.evaluate an environment with those wrappers, such as "
            "VecNormalize.load's"
        )
    if is_likely and model.get_vec_normalize_env() is None:  # one that it holds has been matched
        warnings.warn(f"{name} plays without VecNormalize, unlike in training", stacklevel=2)


def _check_statistics(name: str, model: Any, layers: list[Any], steps: int) -> None:
    """Frozen statistics that have not seen so many steps cannot be those of its training."""
    if model.get_env() is not None and model._last_obs is not None:
        return  # it holds those itself
    enough = min(model.num_timesteps / (model.n_envs or 1), steps)
    if new := [layer for layer in layers if any(s.count < enough for s in statistics([layer]))]:
        raise InputError(
            f"this {names(new)} has no statistics yet, and {name} needs those of its training; "
            "use VecNormalize.load, or copy the wrapper's obs_rms"
        )


def _changes(layer: Any) -> bool:
    return effect(layer) in (Effect.OBSERVATION, Effect.UNKNOWN) and not is_a(layer, *_STACKING)


def _may_normalise(layer: Any) -> bool:
    is_users = package_of(type(layer)) not in LIBRARIES
    return is_users or type(layer).__name__ in ("TransformObservation", "NormalizeObservation")


def _inside(batch: Any, space: Any) -> bool:
    if isinstance(batch, dict):
        return all(_inside(rows, space[key]) for key, rows in batch.items())
    return batch is not None and all(row in space for row in batch)


def _is_timed(batch: Any, lengths: Ints) -> bool:
    """Whether observations begin with ``slot / T``, for episodes of one of these lengths."""
    if isinstance(batch, dict):
        return False
    shares = batch.reshape(len(batch), -1)[:, 0]
    slots = lengths[:, None]
    return bool((((shares * slots).round() / slots).astype(np.float32) == shares).all(1).any())


def _had_whole_episodes(model: Any, layers: list[Any], lengths: Ints) -> bool:
    played = [episode["l"] + 1 for episode in model.ep_info_buffer or ()]
    whole = np.intersect1d(played, lengths)
    raw = None if any(map(matters, layers)) else model._last_obs
    return not played or (len(whole) > 0 and (raw is None or _is_timed(raw, whole)))
