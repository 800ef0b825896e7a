"""What a policy carries from one episode into the next: random state, and any other memory."""

import hashlib
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import filterfalse
from types import BuiltinMethodType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from rh_gym.envs.pickling import OUR_PACKAGES, dumps, global_sources, is_a, loads_here, package_of
from rh_gym.evaluation.models import ModelPolicy
from rh_gym.evaluation.policy import Policy
from rh_gym.evaluation.wrapped.changes import overrides
from rh_gym.evaluation.wrapped.effects import Effect, effect
from rh_gym.problem import Problem


def is_ours(policy: Any) -> bool:
    """Whether it is a :class:`Policy` with no code or model of a user's in it."""
    kind = type(policy)
    if not isinstance(policy, Policy) or kind is ModelPolicy:
        return False
    held = [each for each in vars(policy).values() if isinstance(each, Policy)]
    return (
        package_of(kind) in OUR_PACKAGES
        and not overrides(policy, "rule")
        and all(map(is_ours, held))
    )


def is_pure(policy: Any) -> bool:
    """Whether it is known to carry nothing: one of ours, or a deterministic model of SB3's."""
    if type(policy) is ModelPolicy:
        return is_pure(policy.model)
    if isinstance(policy, Policy):
        return is_ours(policy)
    is_model = is_a(policy, "BaseAlgorithm", "BasePolicy")
    return is_model and package_of(policy.predict) in ("stable_baselines3", "sb3_contrib")


def fingerprint(policy: Any, layers: list[Any]) -> bytes:
    """A digest of the policy, of the wrappers that may remember, and of global random state."""
    content = dumps(_watched(policy, layers), _by_content)
    return hashlib.sha256(content + pickle.dumps(global_state())).digest()


def global_state() -> list[Any]:
    """The state of the global generators."""
    return [_state_of(source)[0]() for source in global_sources()]


@contextmanager
def global_state_as(states: list[Any]) -> Iterator[None]:
    """Lend the global generators a :func:`global_state`, which may be another process's."""
    if len(states) > len(global_sources()):
        import torch  # noqa: F401
    handles, saved = [_state_of(source)[1] for source in global_sources()], global_state()
    try:
        for put, state in zip(handles, states, strict=False):
            put(state)
        yield
    finally:
        for put, state in zip(handles, saved, strict=True):
            put(state)


@contextmanager
def borrowed_randomness(policy: Any, layers: list[Any], key: int | None) -> Iterator[None]:
    """Put the global generators, and those that the policy or wrappers hold, back afterwards.

    :param key: if given, they first move to a stream that depends on their state and on this.
    """
    sources = {id(source): source for source in global_sources()}

    def note(value: Any) -> int | None:
        sources.update({id(each): each for each in filter(_is_source, (value, *_beside(value)))})
        return 0 if _is_settled(value) else None

    for value in filterfalse(_is_settled, _watched(policy, layers)):
        with suppress(Exception):  # what cannot be pickled has shown what it could
            dumps(value, note)
    handles = [_state_of(source) for source in sources.values()]
    saved = [get() for get, _ in handles]
    try:
        if key is not None:
            for source in sources.values():
                _branch(source, key)
        yield
    finally:
        for (_, put), state in zip(handles, saved, strict=True):
            put(state)


def own_copy(policy: Any, layers: list[Any]) -> Any:
    """A copy of a policy that still refers to the same environment; itself if there is none."""
    if _is_settled(policy):
        return policy
    shared: list[Any] = []

    def share(value: Any) -> int | None:
        is_layer = any(value is layer for layer in layers)
        if not (is_layer or isinstance(value, type) or _is_settled(value) or _is_source(value)):
            return None
        shared.append(value)
        return len(shared) - 1

    try:
        return loads_here(dumps(policy, share), shared)
    except Exception:  # it cannot reach a worker either
        return policy


def _by_content(value: Any) -> int | None:
    """Pickles of equal arrays or texts differ with which of their parts are the same object."""
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return hash((value.dtype.str, value.shape, value.tobytes()))
    if type(value) is str:
        return hash(value)
    return 0 if _is_settled(value) else None


def _watched(policy: Any, layers: list[Any]) -> list[Any]:
    return [policy, *layers, *(layer.action_space for layer in layers)]


def _is_settled(value: Any) -> bool:
    """Whether an episode's result is known not to depend on what happened to it before."""
    if is_a(value, "Env", "VectorEnv", "VecEnvWrapper"):
        return is_a(value, "VecNormalize") or effect(value) in (Effect.FILES, Effect.NOTHING)
    return isinstance(value, Problem) or is_pure(value)


def _is_source(value: Any) -> bool:
    if isinstance(value, random.Random):
        return not isinstance(value, random.SystemRandom)
    numpy = isinstance(value, np.random.Generator | np.random.RandomState)
    return numpy or is_a(value, "Generator")


def _beside(value: Any) -> list[Any]:
    """The globals of a module, or of a class's or function's, which a pickle may only name."""
    if isinstance(value, type | FunctionType):
        value = sys.modules.get(value.__module__)
    found = vars(value).values() if type(value) is ModuleType else ()
    return [
        each.__self__ if type(each) in (MethodType, BuiltinMethodType) else each for each in found
    ]


def _state_of(source: Any) -> tuple[Callable[[], Any], Callable[[Any], Any]]:
    """How to read a generator's state, and how to put it back."""
    if isinstance(source, random.Random):
        return source.getstate, source.setstate
    if isinstance(source, np.random.RandomState):
        return lambda: source.get_state(legacy=False), source.set_state
    if isinstance(source, np.random.Generator):
        bits = source.bit_generator
        return lambda: bits.state, lambda state: setattr(bits, "state", state)
    torch = sys.modules["torch"]
    return lambda: source.get_state().numpy(), lambda state: source.set_state(torch.tensor(state))


def _branch(source: Any, key: int) -> None:
    state = pickle.dumps((_state_of(source)[0](), key), protocol=4)
    seed = int.from_bytes(hashlib.sha256(state).digest()[:4])
    if isinstance(source, np.random.Generator):
        source.bit_generator.state = type(source.bit_generator)(seed).state
    else:
        (source.manual_seed if is_a(source, "Generator") else source.seed)(seed)
