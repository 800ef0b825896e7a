"""Run calls side by side. ``concurrent.futures`` takes twice as long to hand one over."""

import os
from collections.abc import Callable
from functools import cache
from queue import SimpleQueue
from threading import Thread
from typing import TypeVar

_Result = TypeVar("_Result")


def side_by_side(own: Callable[[], _Result], *others: Callable[[], _Result]) -> list[_Result]:
    """Run ``own`` here and each of ``others`` on another thread; gives results as they come."""
    outbox: SimpleQueue[_Result | BaseException] = SimpleQueue()
    for number, call in enumerate(others):
        _inbox(os.getpid(), number).put((call, outbox))
    results = [own()]
    for _ in others:
        if isinstance(result := outbox.get(), BaseException):
            raise result
        results.append(result)
    return results


@cache
def _inbox(process: int, number: int) -> SimpleQueue:
    """That of one thread. Each process has its own, since a fork does not take threads along."""
    inbox: SimpleQueue = SimpleQueue()
    Thread(target=_serve, args=(inbox,), name=f"rh-gym-{number}", daemon=True).start()
    return inbox


def _serve(inbox: SimpleQueue) -> None:
    while True:
        call, outbox = inbox.get()
        try:
            result = call()
        except BaseException as error:
            result = error
        del call  # so that its arrays are the caller's alone
        outbox.put(result)
