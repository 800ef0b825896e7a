"""The ``info`` of several environments, in Gymnasium's form: an array and a mask for each key."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from rh_gym.compiled import Bools
from rh_gym.envs.resets import shown_seeds

Info = dict[str, Any]


def stacked(infos: Mapping[Any, Info], count: int) -> Info:
    """From the infos of some of ``count`` environments, by their numbers in order."""
    every: Info = {}
    for key in dict.fromkeys(chain.from_iterable(infos.values())):
        values = [info[key] for info in infos.values() if key in info]
        mask = np.ones(count, np.bool_)
        if len(values) < count:
            mask[:] = [key in infos.get(number, ()) for number in range(count)]
        every[key], every[f"_{key}"] = _stacked(key, values, mask), mask
    return every


def _stacked(key: str, values: list[Any], mask: Bools) -> Any:
    if key == "final_info":
        return stacked(dict(zip(np.flatnonzero(mask).tolist(), values, strict=True)), len(mask))
    if key == "final_obs":
        given = np.fromiter(values, object, len(values))
    else:
        given = shown_seeds(np.array(values, np.uint64)) if key == "seed" else np.array(values)
    if len(values) == len(mask):
        return given
    array = _blank(given, len(mask))
    array[mask] = given
    return array


def joined(parts: Sequence[Info], spans: Sequence[slice]) -> Info:
    """From those of the groups of environments that have these numbers."""
    every: Info = {}
    for key, sample in {key: value for part in parts for key, value in part.items()}.items():
        if isinstance(sample, dict):
            every[key] = joined([part.get(key, {}) for part in parts], spans)
            continue
        array = _blank(sample.astype(np.uint64) if key == "seed" else sample, spans[-1].stop)
        for span, part in zip(spans, parts, strict=True):
            if key in part:
                array[span] = part[key]
        every[key] = shown_seeds(array) if key == "seed" else array
    return every


def _blank(like: np.ndarray, count: int) -> np.ndarray:
    shape = count, *like.shape[1:]
    return np.empty(shape, object) if like.dtype == object else np.zeros(shape, like.dtype)
