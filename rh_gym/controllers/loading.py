"""Make controllers from a class, a function or ``"file.py:Name"``."""

import hashlib
import os
import sys
from copy import deepcopy
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from rh_gym.checks import USERS_FILE, InputError, check_integer
from rh_gym.core.controller import Controller
from rh_gym.files import read_bytes

MOST_SLOTS = 2**24
"""Observations hold ``slot / T`` in single precision."""

_METHODS = "reset", "replan", "advance", "observe"


def split_path(text: str, what: str = "controller") -> tuple[Path, str]:
    """The file and the name in ``"file.py:Name"``."""
    path, _, name = text.rpartition(":")
    if not path or not name.isidentifier():
        raise InputError(f"write the {what} as file.py:Name, not {text!r}")
    if not Path(path).expanduser().is_file():
        raise InputError(f"the {what}'s file {path} does not exist")
    return Path(path).expanduser(), name


def load(text: str, what: str = "controller") -> Any:
    """What ``"file.py:Name"`` names. Like a script, the file may import those beside it."""
    path, name = split_path(text, what)
    module = _module(path.resolve(), read_bytes(path))
    if not callable(found := getattr(module, name, None)):
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        raise InputError(
            f"{path} has no class or function {name}; it has {', '.join(own) or 'none'}"
        )
    return found


@cache
def _module(path: Path, source: bytes) -> ModuleType:
    import cloudpickle

    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = ModuleType(f"{path.stem}_{hashlib.sha256(os.fsencode(path) + source).hexdigest()[:8]}")
    vars(module).update({"__file__": str(path), USERS_FILE: True})
    sys.modules[module.__name__] = module  # as dataclasses and pickle expect
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    cloudpickle.register_pickle_by_value(module)  # a worker could not import it by that name
    return module


def name_of(source: Any) -> str:
    """What to call a controller in results, without an address that would vary."""
    if isinstance(source, str):
        return source
    inner = getattr(source, "func", source)  # of a functools.partial
    return getattr(inner, "__qualname__", type(inner).__qualname__)


def check_source(source: Any) -> None:
    """Refuse what cannot make controllers."""
    if isinstance(source, str):
        split_path(source)
    elif not callable(source):
        given = type(source).__name__
        hint = f"; write controller={given}, without ()" * hasattr(source, "replan")
        raise InputError(
            "controller must be a class, a function that returns a controller, or "
            f"'file.py:Name', not a {given}{hint}"
        )


class Maker:
    """Makes controllers, each checked, and each an object of its own."""

    def __init__(self, source: Any) -> None:
        self._make = load(source) if isinstance(source, str) else source
        self._name = name_of(source)
        self._first: Any = None

    def __call__(self) -> Controller:
        controller = self._make()
        if missing := [m for m in _METHODS if not callable(getattr(controller, m, None))]:
            raise InputError(
                f"the controller {self._name} has no method {' or '.join(missing)}; it needs "
                "reset(rng), replan(), advance() and observe()"
            )
        slots = getattr(controller, "slots", None)
        check_integer(f"slots of the controller {self._name}", slots, 2, MOST_SLOTS)
        if self._first is None:
            self._first = controller
        elif controller is self._first:  # episodes side by side would move each other on
            return self._copied(controller)
        elif slots != self._first.slots:
            raise InputError(
                f"the controller {self._name} has slots={slots} now, and had {self._first.slots}"
            )
        return controller

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_first": None}  # it may hold a solver that cannot be pickled

    def _copied(self, controller: Controller) -> Controller:
        try:
            return deepcopy(controller)
        except Exception as error:  # users' objects can raise anything
            raise InputError(
                f"{self._name} returns the same controller each time, and that cannot be copied "
                f"({error}); let it make a new one"
            ) from None
