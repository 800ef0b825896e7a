"""Which episodes a comparison plays, and what they are a sample of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.checks import InputError, check_integer
from rh_gym.compiled import Floats, Ints, Seeds
from rh_gym.evaluation import estimates
from rh_gym.evaluation.estimates import Estimate
from rh_gym.problem import Problem
from rh_gym.stream import FIRST_RESERVED_SEED

MAX_EPISODES = 10_000_000
EVERY_WINDOW = "windows"


@dataclass(frozen=True, eq=False)
class Sample:
    """Episodes to play, and the estimates that they support.

    :param windows: each episode's window.
    :param first_days: the first local day of every window that the problem has.
    :param every_window: whether the episodes are those windows, once each and in order.
    :param stretches: how many independent stretches of days the windows played are worth, where
        the days are the sample. ``None`` where the episodes are, as independent draws.
    """

    seeds: Seeds
    windows: Ints
    first_days: np.ndarray
    every_window: bool
    stretches: int | None

    @staticmethod
    def of(problem: Problem, seed: int, episodes: int | str) -> "Sample":
        """The episodes ``seed``, ``seed + 1``, …; for ``"windows"``, the first in each window."""
        every_window = check_episodes(episodes) == EVERY_WINDOW
        if every_window and not problem.timeline.dated:
            raise InputError("a controller has no windows of days; give a number of episodes")
        seeds = _first_in_each_window(problem, seed) if every_window else _run(seed, int(episodes))
        windows = problem.windows(seeds)
        first_days = problem.timeline.first_days
        stretches = None
        # On a record a seed brings no new weather: more episodes only repeat the same days.
        if every_window or problem.recorded:
            played = first_days[np.unique(windows)]
            stretches = estimates.count_stretches(played, problem.settings.days)
        dates = first_days.astype("datetime64[D]")
        dates[:] = dates if problem.timeline.dated else np.datetime64("NaT")
        return Sample(seeds, windows, dates, every_window, stretches)

    def __len__(self) -> int:
        return len(self.seeds)

    @property
    def seed(self) -> int:
        """The seed that was asked for."""
        return int(self.seeds.min())

    @property
    def next_seed(self) -> int:
        """The first seed from which a run shares no episode with this one."""
        return int(self.seeds.max()) + 1

    @property
    def dates(self) -> np.ndarray:
        """Each episode's first local day, in ISO 8601; ``None`` on a controller."""
        texts = self.first_days.astype(str).astype(object)
        texts[np.isnat(self.first_days)] = None
        return texts[self.windows]

    @property
    def windows_played(self) -> int:
        """How many different windows the episodes have."""
        return len(self._visits[1])

    def mean(self, values: Floats) -> Estimate:
        """The mean of a value for each episode."""
        return estimates.mean(self._counted(values), self.stretches)

    def ratio(self, above: Floats, below: Floats) -> Estimate:
        """The ratio of two such means."""
        return estimates.ratio(self._counted(above), self._counted(below), self.stretches)

    def as_json(self) -> dict[str, Any]:
        """What was played, as JSON values."""
        return {
            "every_window": self.every_window,
            "windows_played": self.windows_played,
            "independent_stretches": self.stretches,
            "next_seed": self.next_seed,
            "seeds": self.seeds.tolist(),
            "windows": self.windows.tolist(),
            "dates": self.dates.tolist(),
        }

    def notes(self) -> list[str]:
        """What the intervals are about, unless there is only one window to draw from."""
        known, played = len(self.first_days), self.windows_played
        if self.stretches is None:
            drawn = (
                f"Episodes are drawn from the scenario's {known} windows. Intervals are for the "
                "mean over those, not for other days."
            )
            return [drawn] * (known > 1)
        first, last = self.first_days[[self.windows.min(), self.windows.max()]]
        days = f"{played} of {known} windows played, beginning {first} to {last}; each counts once."
        worth = (
            f"They make {self.stretches} independent stretches of days. Intervals are for other "
            "days like these; only more days narrow them."
        )
        if self.stretches == 1:
            worth = "They make 1 independent stretch of days, too few for an interval."
        again = (
            f"Seeds up to {self.next_seed - 1} were searched for them, so a nearby seed repeats "
            f"most of these episodes. For new draws on the same days, use seed {self.next_seed}."
        )
        return [days, worth, *[again] * (self.every_window and known > 1)]

    @cached_property
    def _visits(self) -> tuple[Ints, Ints]:
        """Each episode's place among the windows played, and how often each of those was."""
        return np.unique(self.windows, return_inverse=True, return_counts=True)[1:]

    def _counted(self, values: Floats) -> Floats:
        """The values that count: each episode's, or each window's mean in order of time."""
        if self.stretches is None:
            return values
        places, visits = self._visits
        return np.bincount(places, values) / visits


def check_episodes(episodes: Any) -> int | str:
    """A number of episodes, or ``"windows"``."""
    if not isinstance(episodes, str):
        return check_integer("episodes", episodes, 1, MAX_EPISODES)
    if episodes != EVERY_WINDOW:
        raise InputError(f"episodes must be a whole number or {EVERY_WINDOW!r}, not {episodes!r}")
    return episodes


def _run(seed: int, count: int) -> Seeds:
    """``seed``, ``seed + 1``, …, all below the seeds that training and fitting draw."""
    seed = check_integer("seed", seed, 0, FIRST_RESERVED_SEED - count)
    return np.arange(count, dtype=np.uint64) + np.uint64(seed)


def _first_in_each_window(problem: Problem, seed: int) -> Seeds:
    count = len(problem.firsts)
    while True:
        seeds = _run(seed, count)
        windows, places = np.unique(problem.windows(seeds), return_index=True)
        if len(windows) == len(problem.firsts):
            return seeds[places]
        count *= 2
