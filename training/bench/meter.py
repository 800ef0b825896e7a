"""Count a run's steps, in every copy of its environments and in every process."""

import mmap
import os
import threading
import uuid
from dataclasses import dataclass
from pathlib import Path

from rh_gym.checks import InputError
from training.bench.protocol import TOLERANCE

_LOOKS = 200
"""How often a process adds up all counts on its way to the limit."""


class TooManySteps(InputError):
    """A method has passed its steps by more than the protocol allows."""


@dataclass(frozen=True)
class Meter:
    """Each process counts in a file of its own in ``folder``, so a copy counts as the original.

    :param steps: what the method was given.
    """

    folder: Path
    steps: int

    def add(self, count: int) -> None:
        """Count steps, and stop a method that has taken too many."""
        tally = _tallies.get((self.folder, os.getpid())) or self._new_tally()
        with tally.lock:
            tally.count[0] += count
        if tally.count[0] >= tally.next_look:
            self.check()
            tally.next_look = tally.count[0] + self.steps // _LOOKS

    def total(self) -> int:
        """The steps so far."""
        return sum(
            memoryview(path.read_bytes().ljust(8, b"\0")).cast("q")[0]
            for path in self.folder.iterdir()
        )

    def check(self) -> None:
        """Raise :class:`TooManySteps` if there have been."""
        if (total := self.total()) > self.steps * (1 + TOLERANCE):
            raise TooManySteps(
                f"it was stopped after {total:,} steps, over {TOLERANCE:.0%} more than its "
                f"{self.steps:,}. Every step of every environment counts, so a rollout of n "
                "environments has to end within task.steps"
            )

    def close(self) -> None:
        """Let go of this process's file."""
        _tallies.pop((self.folder, os.getpid()), None)

    def _new_tally(self) -> "_Tally":
        if not self.folder.is_dir():
            raise InputError(
                "this environment's steps cannot be counted: it belongs to a run that has ended, "
                "or that is on another machine. Make new ones from the task, on its own machine"
            )
        return _tallies.setdefault((self.folder, os.getpid()), _Tally(self.folder))


class _Tally:
    """A number in a mapped file, which is current even if its process is killed."""

    def __init__(self, folder: Path) -> None:
        with (folder / uuid.uuid4().hex).open("w+b", buffering=0) as file:
            file.write(bytes(8))
            self.count = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")
        self.lock, self.next_look = threading.Lock(), 0


_tallies: dict[tuple[Path, int], _Tally] = {}
