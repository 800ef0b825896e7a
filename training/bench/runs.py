"""One run of a method, on one task with one seed, and the file that keeps it."""

import math
import random
import sys
import tempfile
import time
import traceback
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.files import read_json, to_json, write_text
from training.bench.blind_play import blind_returns
from training.bench.meter import Meter, TooManySteps
from training.bench.method import Method
from training.bench.protocol import TASKS
from training.bench.task import Task
from training.studies.version import code_version

RUNS = "runs"
"""The folder of a benchmark's results and failures."""


@dataclass(frozen=True)
class Result:
    """What a finished run came to, in its task's own unit.

    :param seconds: the processor time of ``learn``, without that of processes that it started.
    :param curve: the steps and the mean validation return, at each report and at the end.
    :param returns: in each test episode.
    """

    task: str
    seed: int
    steps_used: int
    seconds: float
    version: str
    digest: str
    curve: list[tuple[int, float]]
    returns: list[float]

    def save(self, folder: Path) -> None:
        """Keep it in a benchmark's folder."""
        path = folder / RUNS / f"{self.task}-{self.seed}.json"
        write_text(path, to_json(asdict(self)))

    @staticmethod
    def all_in(folder: Path) -> "dict[tuple[str, int], Result]":
        """The finished runs of a benchmark's folder, by task and seed."""
        results = map(Result._read, sorted((folder / RUNS).glob("[a-z]*.json")))
        return {(each.task, each.seed): each for each in results}

    @staticmethod
    def _read(path: Path) -> "Result":
        content = read_json(path)
        try:
            result = Result(**content)
            numbers = [*result.returns, *(value for _, value in result.curve)]
            if path.stem != f"{result.task}-{result.seed}" or not all(map(math.isfinite, numbers)):
                raise ValueError("its name or its numbers have changed")
        except (TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}); delete it to run it again") from None
        return result


@dataclass(frozen=True)
class Failure:
    """A run that raised, or took too many steps. ``text`` is the traceback or the reason."""

    task: str
    seed: int
    text: str

    def save(self, folder: Path) -> None:
        """Keep it in a benchmark's folder."""
        write_text(folder / RUNS / f"{self.task}-{self.seed}.failed.txt", self.text + "\n")

    @staticmethod
    def files_in(folder: Path) -> list[Path]:
        """Where failures are kept."""
        return list((folder / RUNS).glob("*.failed.txt"))


@dataclass(frozen=True)
class Run:
    """A run that has yet to be played."""

    method: Method
    task: str
    seed: int
    steps: int

    def play(self) -> Result | Failure:
        """Train and test, in whichever process."""
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as counts,
            closing(Meter(Path(counts), self.steps)) as meter,
        ):
            try:
                try:
                    return self._result(meter)
                finally:  # in a method's own subprocess, the stop shows only as a broken pipe
                    meter.check()
            except TooManySteps as error:
                return Failure(self.task, self.seed, str(error))
            except (Exception, SystemExit):
                return Failure(self.task, self.seed, traceback.format_exc().rstrip())

    def _result(self, meter: Meter) -> Result:
        learn = self.method.unpacked()
        _seed_everything(self.seed)
        task, began = Task(self.task, self.seed, meter), time.process_time()
        policy: Any = learn(task)
        seconds, used = time.process_time() - began, meter.total()
        meter.check()
        if policy is None:
            raise InputError(f"{self.method.name} returned None; it must return the policy")
        # First, so that a policy that remembers is tested as it was returned.
        returns = blind_returns(policy, *TASKS[self.task].test()).tolist()
        task.report(policy)
        versions = code_version(), self.method.digest
        curve = list(dict(task.curve).items())
        return Result(self.task, self.seed, used, seconds, *versions, curve, returns)


def _seed_everything(seed: int) -> None:
    """So that a method that seeds nothing itself does not depend on the runs before it."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
