"""The problem that settings describe, and one episode of it."""

import copy
import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.checks import InputError, check_integer, check_seed
from rh_gym.compiled import Floats
from rh_gym.solvers.paths import Schedule, banded_path, gain_band
from rh_gym.world.weather import Weather
from rh_gym.world.windows import World


class Problem(World):
    """All that is known before an episode begins: a world, and what a start is worth in it."""

    def observed(self, observation: str) -> "Problem":
        """The same problem under another observation."""
        twin = copy.copy(self)
        twin.settings = replace(self.settings, observation=observation)
        return twin

    @cached_property
    def signature(self) -> dict[str, str]:
        """A digest of each thing that shapes the episodes, by content and not by file name."""
        parts: dict[str, list] = {
            "days": [self.settings.days],
            "iterations_per_day": [self.settings.iterations_per_day],
            "scenario": [self.scenario.local_s, *self.scenario.columns.values()],
            "mandatory": [self.mandatory_table],
            "forecasts": self.forecasts.content(),
        }
        return {name: _digest(values) for name, values in parts.items()}

    def differences(self, signature: dict[str, str]) -> list[str]:
        """What another problem's ``signature`` does not share with this one's."""
        return [name for name, digest in self.signature.items() if signature.get(name) != digest]

    @property
    def windows_at_once(self) -> int:
        """How many windows' tables of ``T × k`` values fit in memory with ease."""
        return max(1, 2_000_000 // (self.slots * (self.budget + self.forecasts.leads)))

    def episode(self, seed: int, window: int | None = None) -> "Episode":
        """The episode that a seed names, future and all; or that seed's weather on ``window``."""
        seed = check_seed(int(seed))
        if window is None:
            window = self.windows(np.array([seed], np.uint64))[0]
        window = check_integer("window", window, 0, len(self.firsts) - 1)
        return Episode(self, seed, window, int(self.firsts[window]))

    def history(self, window: int, count: int, seed: int = 0) -> list["Episode"]:
        """Other episodes like a window's, which a policy may study; recorded ones can run out."""
        seeds, firsts = self.forecasts.history(int(self.firsts[window]), count, seed)
        pairs = zip(seeds.tolist(), firsts.tolist(), strict=True)
        return [Episode(self, other, window, first) for other, first in pairs]

    def average_rises(self, window: int) -> Floats:
        """``[t, h]``: the average rise at slot ``t`` of the lower bound of slot ``t + h``."""
        return self.forecasts.average_rises(int(self.firsts[window]))

    def average_path(self, window: int) -> Schedule:
        """The longest path of the average gains (18)."""
        band = gain_band(self.average_rises(window))
        return banded_path(band, self.budget, self.mandatory(window))


@dataclass(frozen=True, eq=False)
class Episode(Weather):
    """One episode from beginning to end. Of the policies, only OptPath may look."""

    problem: Problem

    def hindsight_path(self) -> Schedule:
        """OptPath: the longest path of the true gains (20)."""
        return banded_path(gain_band(self.rises), self.problem.budget, self.mandatory)


def problem_of(env: Any) -> Problem:
    """The problem behind a single or vector environment, however it is wrapped."""
    problem = getattr(getattr(env, "unwrapped", None), "problem", env)
    if not isinstance(problem, Problem):
        raise InputError(f"expected an environment of RollingHorizonSched-v0, not {env!r}")
    return problem


def _digest(values: list) -> str:
    numbers = np.concatenate([np.ravel(value) for value in values], dtype="<f8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]
