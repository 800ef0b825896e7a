"""A method's scores: one for each run, and one for all."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.files import read_json
from training.bench import protocol, statistics
from training.bench.runs import Result
from training.bench.scale import ENDS, scaled, shipped_returns

MANIFEST = "bench.json"
SCORES = "scores.json"


@dataclass(frozen=True)
class Scores:
    """The finished runs of a method.

    :param steps: what every task was given in place of its own steps, if anything.
    :param runs: each task's, in the order of their seeds.
    """

    method: str
    steps: int | None
    runs: dict[str, list[Result]]

    @staticmethod
    def read(folder: str | os.PathLike) -> "Scores":
        """Those of a folder that :func:`training.bench.bench` has finished."""
        folder = Path(folder)
        if not (folder / MANIFEST).is_file() or "method" not in read_json(folder / MANIFEST):
            raise InputError(f"{folder} holds no method's runs; give an --out of rh-gym bench")
        about, results = read_json(folder / MANIFEST), Result.all_in(folder)
        if about.get("protocol_version") != protocol.VERSION:
            raise InputError(f"{folder} ran under another version of the protocol; run it anew")
        tasks = read_json(folder / SCORES).get("tasks", {}) if (folder / SCORES).exists() else {}
        try:
            runs = {t: [results[t, seed] for seed in tasks[t]["seeds"]] for t in tasks}
        except (KeyError, TypeError):
            runs = {}
        if not runs:
            raise InputError(f"{folder} is not finished; run its command again to go on")
        return Scores(about["method"], about["steps"], runs)

    @cached_property
    def by_task(self) -> dict[str, Floats]:
        """Each seed's score."""
        return {task: scaled(self._mean_returns(task), task) for task in self.runs}

    @cached_property
    def iqm(self) -> statistics.Interval:
        """The benchmark's score."""
        return statistics.iqm(list(self.by_task.values()))

    @property
    def seeds(self) -> int:
        """How many each task has."""
        return min(map(len, self.runs.values()))

    @property
    def departures(self) -> list[str]:
        """How these runs differ from the protocol; nothing if they follow it."""
        found = []
        if len(self.runs) < len(protocol.TASKS):
            found.append(f"only {', '.join(self.runs)}")
        if self.seeds != protocol.SEEDS:
            found.append(f"{self.seeds} seed{'s' * (self.seeds > 1)} in place of {protocol.SEEDS}")
        return found + ([f"{self.steps:,} steps"] if self.steps else [])

    @property
    def versions(self) -> list[str]:
        """Of the code that played the runs."""
        return sorted({run.version for runs in self.runs.values() for run in runs})

    @property
    def was_edited(self) -> bool:
        """Whether the method's source changed between its runs."""
        return len({run.digest for runs in self.runs.values() for run in runs}) > 1

    def curves(self, task: str) -> list[tuple[Floats, Floats]]:
        """Each seed's steps, and its scores on the validation episodes there."""
        curves = (np.transpose(run.curve) for run in self.runs[task])
        return [(steps, scaled(returns, task, "validation")) for steps, returns in curves]

    def as_json(self) -> dict[str, Any]:
        """The content of ``scores.json``."""
        return {
            "protocol": not self.departures,
            "departures": self.departures,
            "method": self.method,
            "method_edited": self.was_edited,
            "versions": self.versions,
            "tasks": {task: self._task_json(task) for task in self.runs},
            "iqm": self.iqm.value,
            "ci95": self.iqm.ci95,
        }

    def _task_json(self, task: str) -> dict[str, Any]:
        runs, ends = self.runs[task], shipped_returns(task)
        return {
            "scores": self.by_task[task].tolist(),
            "seeds": [run.seed for run in runs],
            "mean_returns": self._mean_returns(task),
            **dict(zip(ENDS, ends.mean(axis=1).tolist(), strict=True)),
            "episodes": ends.shape[1],
            "steps": self.steps or protocol.TASKS[task].steps,
            "steps_used": [run.steps_used for run in runs],
            "curves": [
                {"steps": steps.astype(int).tolist(), "scores": scores.tolist()}
                for steps, scores in self.curves(task)
            ],
        }

    def _mean_returns(self, task: str) -> list[float]:
        count = shipped_returns(task).shape[1]
        if other := [run for run in self.runs[task] if len(run.returns) != count]:
            raise InputError(
                f"the run {task}-{other[0].seed} of {self.method} has {len(other[0].returns)} test "
                f"episodes, not the protocol's {count}; delete its file to run it again"
            )
        return [float(np.mean(run.returns)) for run in self.runs[task]]
