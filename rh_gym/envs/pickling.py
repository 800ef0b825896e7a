"""Pickles of users' policies and wrappers, which plain ``pickle`` cannot carry to a worker."""

import inspect
import io
import pickle
import random
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

OUR_PACKAGES = "rh_gym", "baselines", "training"
LIBRARIES = *OUR_PACKAGES, "gymnasium", "minari", "sb3_contrib", "stable_baselines3"


def dumps(value: Any, stand_in: Callable[[Any], int | None] | None = None) -> bytes:
    """Pickle anything but open files and the like; users' own modules go in whole.

    :param stand_in: sees every object, and may give a number to store in its place.
    """
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.stand_in = stand_in
    with _users_modules_by_value():
        pickler.dump(value)
    return file.getvalue()


def loads_here(content: bytes, stood_for: Sequence[Any] = ()) -> Any:
    """Unpickle in the caller's own process, whose classes must stay as they are."""
    unpickler = _Unpickler(io.BytesIO(content))
    unpickler.stood_for = stood_for
    return unpickler.load()


def is_a(value: Any, *names: str) -> bool:
    """``isinstance`` for classes of libraries that we do not import, by their names."""
    kind: type = type(value)
    return not _library_classes(kind).isdisjoint(names)


@cache
def _library_classes(kind: type) -> frozenset[str]:
    libraries = *LIBRARIES, "torch"
    return frozenset(c.__name__ for c in kind.__mro__ if package_of(c) in libraries)


def package_of(definition: Any) -> str:
    """The top package that defines a class or function."""
    return str(getattr(definition, "__module__", "")).partition(".")[0]


def global_sources() -> list[Any]:
    """The generators behind ``random``, ``np.random`` and, if it is loaded, torch."""
    torch = sys.modules.get("torch")
    functions: tuple[Any, ...] = random.random, np.random.random
    return [*(each.__self__ for each in functions), *([torch.default_generator] if torch else ())]


def _global_source(number: int) -> Any:
    return global_sources()[number]


class _Pickler(cloudpickle.Pickler):
    stand_in: Callable[[Any], int | None] | None

    def persistent_id(self, value: Any) -> int | None:
        return self.stand_in(value) if self.stand_in else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, random.Random | np.random.RandomState):  # as in `from random import …`
            for number, source in enumerate(global_sources()):
                if value is source:
                    return _global_source, (number,)
        if is_a(value, "ResultsWriter"):  # a Monitor's open file
            return type(None), ()
        if is_a(value, "Tensor") and not value.is_leaf:  # left over from training
            return value.detach().__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        if is_a(value, "BaseAlgorithm"):
            return _rebuilt(value, "env", "_logger", "replay_buffer", "rollout_buffer")
        if is_a(value, "VecEnvWrapper"):  # VecNormalize's own pickle drops what it wraps
            return _rebuilt(value, "class_attributes")
        return super().reducer_override(value)


def _rebuilt(value: Any, *without: str) -> tuple:
    state = {name: None if name in without else item for name, item in vars(value).items()}
    return object.__new__, (type(value),), state, None, None, _set_state


def _set_state(value: Any, state: dict[str, Any]) -> None:
    vars(value).update(state)
    if "class_attributes" in state:
        value.class_attributes = dict(inspect.getmembers(type(value)))


class _Unpickler(pickle.Unpickler):
    stood_for: Sequence[Any]

    def persistent_load(self, number: int) -> Any:
        return self.stood_for[number]

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if not inspect.isfunction(found) or package_of(found) != "cloudpickle":
            return found
        return partial(_sparing_classes, found)


def _sparing_classes(function: Callable[..., Any], *arguments: Any) -> Any:
    """cloudpickle finds a class that came from this process, and would replace its methods.

    It does so in a call of pickle's ``state_setter(target, state)`` form, whatever the name.
    """
    is_class = len(arguments) == 2 and isinstance(arguments[0], type)
    if is_class and any(map(inspect.isfunction, vars(arguments[0]).values())):
        return arguments[0]
    return function(*arguments)


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """A worker that imported them anew would miss what has changed in them since."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is type(sys)
        and _is_users(name, vars(module).get("__file__"))
        and module.__name__ == name
        and name not in already
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


@cache
def _is_users(name: str, file: str | None) -> bool:
    if not file or name.partition(".")[0] in OUR_PACKAGES or not Path(file).is_absolute():
        return False
    installed = sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
    return file.endswith(".py") and not file.startswith(installed) and "site-packages" not in file
