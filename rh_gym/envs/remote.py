"""An object that lives in a process of its own.

The process is a new interpreter that never imports the user's script, so the script needs no
``__main__`` guard. It ends when its input does, and so never outlives its parent.
"""

import os
import pickle
import select
import signal
import subprocess
import sys
import threading
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle

from rh_gym.checks import InputError
from rh_gym.workers import WorkerLost

_BOOT = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_AWAKE_SECONDS = 0.02  # a few LPs
_SHORT_SECONDS = 0.0005  # most waits are shorter, and a chore would only hold the other side up

Chore = Callable[[], bool]
"""Does a little work ahead of time, and returns whether there was any."""


class Remote:
    """Holds a copy of ``subject`` in another process, and runs functions on it there.

    If the subject has a method ``prepare``, that process spends its waits on it, as a ``Chore``.
    """

    def __init__(self, subject: Any) -> None:
        pipe = subprocess.PIPE
        command = [sys.executable, "-c", _BOOT, *map(str, sys.path)]
        self._process: Any = subprocess.Popen(command, stdin=pipe, stdout=pipe)
        self._stop = weakref.finalize(self, _stop, self._process)
        self._unanswered = 0
        self._write(subject)

    def ask(self, function: Callable[[Any], Any]) -> None:
        """Begin ``function(subject)``, and return at once."""
        while self._unanswered:  # left over from a call that failed or was interrupted
            self._read()
        with _uninterrupted():
            self._write(function)
            self._unanswered += 1

    def answer(self, meanwhile: Chore | None = None) -> Any:
        """Wait for what was last asked: return its result, or raise its error."""
        failed, value = pickle.loads(self._read(meanwhile))
        if failed:
            raise value
        return value

    def close(self) -> None:
        """End the process."""
        self._stop()

    def _write(self, message: Any) -> None:
        frozen = cloudpickle.dumps(message)
        try:
            pickle.dump(frozen, self._process.stdin)
            self._process.stdin.flush()
        except (OSError, ValueError):
            raise self._gone() from None

    def _read(self, meanwhile: Chore | None = None) -> bytes:
        try:
            _wait_for(self._process.stdout, meanwhile)
            with _uninterrupted():
                frozen = pickle.load(self._process.stdout)
                self._unanswered -= 1
        except (EOFError, ValueError, pickle.UnpicklingError):
            raise self._gone() from None
        return frozen

    def _gone(self) -> WorkerLost:
        self.close()
        return WorkerLost(
            f"a worker process has ended, with code {self._process.returncode}: its environment "
            "was closed, or it was killed, perhaps for lack of memory; make a new environment"
        )


def serve() -> None:
    """Answer a :class:`Remote` until it hangs up."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed lands among the answers
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError), answers:
        subject = pickle.loads(pickle.load(requests))
        while True:
            _wait_for(requests, getattr(subject, "prepare", None))
            pickle.dump(_answer(subject, pickle.load(requests)), answers)
            answers.flush()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put Ctrl-C off until a message is whole, since half of one would spoil all that follow."""
    handler, caught = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *call: caught.append(call))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])


def _wait_for(pipe: Any, chore: Chore | None) -> None:
    """Stay awake a moment before sleeping: a sleeper is often woken on the writer's own core."""
    if sys.platform != "win32":
        incoming, began = select.poll(), time.perf_counter()
        incoming.register(pipe, select.POLLIN)
        while not incoming.poll(0) and (waited := time.perf_counter() - began) < _AWAKE_SECONDS:
            if chore and waited > _SHORT_SECONDS:
                chore, began = chore if chore() else None, time.perf_counter() - _SHORT_SECONDS
            else:
                os.sched_yield()
    pipe.peek(1)


def _answer(subject: Any, request: bytes) -> bytes:
    try:
        return cloudpickle.dumps((False, pickle.loads(request)(subject)))
    except Exception as error:
        if not isinstance(error, InputError):
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return cloudpickle.dumps((True, error))


def _stop(process: Any) -> None:
    process.kill()  # it holds nothing that must be saved
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            pipe.close()
    process.wait()
