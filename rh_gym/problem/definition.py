"""The problem that settings describe, and one episode of it."""

import copy
import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.checks import InputError, check_integer, check_seed
from rh_gym.compiled import Floats, Seeds
from rh_gym.core.gain import Gain
from rh_gym.core.news import News
from rh_gym.core.paths import Schedule, banded_path, check_table_size
from rh_gym.energy.weather import Weather
from rh_gym.energy.world import World
from rh_gym.problem.settings import Settings


class Problem(World):
    """All that is known before an episode begins: a world, and what a start is worth in it."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        _ = self.gain  # so that a gain that cannot be had is refused now

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "cars" not in state:  # as releases before 0.3 pickled it
            vars(self).pop("gain", None)

    @cached_property
    def gain(self) -> Gain:
        """What a start is worth."""
        return self.settings.gain_class.of(self)

    def with_gain(self, gain: str) -> "Problem":
        """The same episodes under another gain."""
        settings = self.settings
        if gain == settings.gain:
            return self
        if settings.news is not None:
            raise InputError(f"news= is a gain of its own, so nothing can watch gain={gain!r}")
        twin = copy.copy(self)
        twin.settings = replace(settings, gain=gain, microgrid=None)
        if twin.settings.uses_microgrid:
            twin.settings = replace(settings, gain=gain)
        for cached in ("gain", "signature"):
            vars(twin).pop(cached, None)
        _ = twin.gain
        return twin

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
            "gain": self.gain.content(),
            "cars": self.cars.content() if self.cars else [],
        }
        return {name: _digest(values) for name, values in parts.items() if values}

    def differences(self, signature: dict[str, str]) -> list[str]:
        """What another problem's ``signature`` does not share with this one's."""
        own = self.signature
        return [name for name in own | signature if own.get(name) != signature.get(name)]

    @property
    def windows_at_once(self) -> int:
        """How many windows' tables of ``T × k`` values fit in memory with ease."""
        return max(1, 2_000_000 // (self.slots * (self.budget + self.gain.width)))

    def averaging_seeds(self, seeds: Seeds) -> Seeds | None:
        """``seeds``, if an episode's averages depend on its seed and not on its window alone."""
        return seeds if self.gain.seeded_averages else None

    announcing = averaging_seeds  # its name in release 0.2

    def episode(self, seed: int, window: int | None = None) -> "Episode":
        """The episode that a seed names, future and all; or that seed's weather on ``window``."""
        seed = check_seed(int(seed))
        if window is None:
            window = self.windows(np.array([seed], np.uint64))[0]
        window = check_integer("window", window, 0, len(self.firsts) - 1)
        return Episode(self, seed, window, int(self.firsts[window]))

    def history(self, window: int, count: int, seed: int = 0) -> list["Episode"]:
        """Other episodes like a window's, which a policy may study; recorded ones can run out."""
        seeds, firsts = self.gain.history(window, count, seed)
        pairs = zip(seeds.tolist(), firsts.tolist(), strict=True)
        return [Episode(self, other, window, first, 0) for other, first in pairs]

    def average_rises(self, window: int) -> Floats:
        """``[t, h]``: the average rise at slot ``t`` of slot ``t + h``'s lower bound, in kWh."""
        return self.forecasts.average_rises(int(self.firsts[window]))

    def average_band(self, window: int, seed: int | None = None) -> Floats:
        """The average gains (18) as a band; with a ``seed``, given what that episode announces."""
        return self._band(self.gain.average(window, seed))

    def average_path(self, window: int, seed: int | None = None) -> Schedule:
        """The longest path of :meth:`average_band`."""
        return banded_path(self.average_band(window, seed), self.budget, self.mandatory(window))

    def _band(self, news: News) -> Floats:
        check_table_size(self.slots, self.gain.width, 2)
        return news.band(self.gain.width)


@dataclass(frozen=True, eq=False)
class Episode(Weather):
    """One episode from beginning to end. Of the policies, only OptPath may look."""

    problem: Problem

    @cached_property
    def news(self) -> News:
        """What each slot adds to the contribution, in the gain's unit."""
        return self.problem.gain.news(self)

    def band(self) -> Floats:
        """``[t, d − 1]``: the true gain (20) of a start at ``t`` after one ``d`` slots before."""
        return self.problem._band(self.news)

    def hindsight_path(self) -> Schedule:
        """OptPath: the longest path of the true gains."""
        return banded_path(self.band(), self.problem.budget, self.mandatory)


def problem_of(env: Any) -> Problem:
    """The problem behind a single or vector environment, however it is wrapped."""
    inside: Any = getattr(env, "unwrapped", None)
    problem = getattr(inside, "problem", env)
    if problem is env and hasattr(inside, "get_attr"):  # Gymnasium's or SB3's list of single ones
        with suppress(AttributeError):
            problem, *others = inside.get_attr("problem")
            if any(problem.differences(other.signature) for other in others):
                raise InputError(f"the environments in {env!r} differ in their settings")
    if not isinstance(problem, Problem):
        raise InputError(f"expected an environment of RollingHorizonSched-v0, not {env!r}")
    return problem


def _digest(values: list) -> str:
    numbers = np.concatenate([np.ravel(value) for value in values], dtype="<f8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]
