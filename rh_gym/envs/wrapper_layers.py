"""An environment together with the wrappers around it."""

import gc
from typing import Any

import gymnasium

from rh_gym.envs.pickling import dumps


def layers(env: Any) -> list[Any]:
    """A single environment's wrappers from the outermost in, and then the environment."""
    return [env, *layers(env.env)] if isinstance(env, gymnasium.Wrapper) else [env]


def pickled_stack(env: gymnasium.Env) -> bytes:
    """The one stack around ``env`` in a worker process, pickled; or else why that failed.

    The workers of SB3 and Gymnasium offer no handle on their outermost wrapper, answer with plain
    ``pickle``, which fails on a lambda, and die of any error.
    """
    wrappers = (
        each
        for each in gc.get_objects()
        if issubclass(type(each), gymnasium.Wrapper) and "env" in vars(each)
    )
    stacks = [stack for stack in map(layers, wrappers) if stack[-1] is env]
    try:
        return dumps(max(stacks, key=len, default=[env])[0])
    except Exception as error:  # users' wrappers can hold anything
        return dumps(str(error))
