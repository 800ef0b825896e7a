"""The user's ``learn`` function, and what tells it from another."""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from rh_gym.checks import InputError
from rh_gym.controllers.loading import load
from rh_gym.envs.pickling import OUR_PACKAGES, dumps, package_of
from rh_gym.files import PathLike, read_bytes
from training.bench.task import Task

Learn = Callable[[Task], Any]


class MethodFailed(InputError):
    """Some of a method's runs failed. The message has their tracebacks; the others are kept."""


@dataclass(frozen=True)
class Method:
    """A ``learn(task)`` that can travel to a worker.

    :param digest: of its source, so that runs from before and after an edit are not mixed unseen.
    :param learn: the function, or its pickle.
    :param place: the ``"/path/file.py:function"`` that it was loaded from, if any.
    """

    name: str
    digest: str
    learn: Learn | bytes
    place: str | None = None

    @staticmethod
    def of(given: Learn | str) -> "Method":
        """From a function, ``"file.py:function"`` or ``"module:function"``."""
        method = _of_function(given) if callable(given) else _load(str(given))
        learn = method.unpacked()
        try:
            inspect.signature(learn).bind("task")
        except TypeError:
            raise InputError(
                f"{method.name} must be a function that takes one argument, the task"
            ) from None
        # Our own methods are covered by the version that each run keeps.
        return replace(method, digest="") if package_of(learn) in OUR_PACKAGES else method

    def packed(self) -> "Method":
        """The same for other processes, which need not have the user's files."""
        try:
            return replace(self, learn=dumps(self.learn))
        except Exception as error:  # users' objects can raise anything
            raise InputError(
                f"{self.name} cannot be sent to another process ({error}); make that object inside "
                "the function, or leave out --jobs and --scheduler"
            ) from None

    def unpacked(self) -> Learn:
        """The function. A worker that has the same file runs that, for a traceback with lines."""
        if not isinstance(self.learn, bytes):
            return self.learn
        with suppress(InputError):
            if self.place and _file_digest(self.place.rpartition(":")[0]) == self.digest:
                return _load(self.place).unpacked()
        return pickle.loads(self.learn)


def _of_function(learn: Learn) -> Method:
    named = learn.func if isinstance(learn, partial) else learn
    name = getattr(named, "__name__", type(named).__name__)
    return Method(name, _digest(_source(learn).encode()), learn)


def _load(text: str) -> Method:
    where, _, function = text.rpartition(":")
    if not where or not function.isidentifier():
        raise InputError(
            f"{text} is neither a finished folder nor a method; name one as mine.py:learn"
        )
    path = Path(where).expanduser().resolve()
    if path.suffix == ".py" or path.is_file():
        learn = load(text, "method")
        return Method(f"{path.name}:{function}", _file_digest(path), learn, f"{path}:{function}")
    try:
        module = import_module(where)
    except (ImportError, TypeError) as error:
        raise InputError(f"cannot import {where}: {error}; for a file write file.py") from None
    if not hasattr(module, function):
        raise InputError(f"{where} has no function {function}")
    file = getattr(module, "__file__", None)
    return Method(text, _file_digest(file) if file else "", getattr(module, function))


def _file_digest(path: PathLike) -> str:
    return _digest(read_bytes(path).replace(b"\r\n", b"\n"))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _source(learn: Any) -> str:
    """A function's text, with the plain values that it was given or refers to."""
    if isinstance(learn, partial):
        return _source(learn.func) + _plain({**dict(enumerate(learn.args)), **learn.keywords})
    if inspect.ismethod(learn):
        return _source(learn.__func__) + _plain(getattr(learn.__self__, "__dict__", {}))
    if not inspect.isfunction(learn):
        return _source(learn.__call__) if inspect.ismethod(learn.__call__) else ""
    text = learn.__code__.co_code.hex()
    with suppress(OSError):  # typed at a prompt
        text = inspect.getsource(learn)
    outside = inspect.getclosurevars(learn)
    defaults = dict(enumerate(learn.__defaults__ or ())) | (learn.__kwdefaults__ or {})
    return text + _plain({**outside.globals, **outside.nonlocals, **defaults})


def _plain(value: Any) -> str:
    """Numbers, texts and classes, also in tuples and dicts. A list is more often a log."""
    if isinstance(value, dict):
        return str(sorted((str(key), _plain(item)) for key, item in value.items()))
    if isinstance(value, tuple):
        return str(list(map(_plain, value)))
    return repr(value) if isinstance(value, str | int | float | type | None) else ""
