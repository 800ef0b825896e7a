"""The problem that settings describe, and one episode of it."""

import copy
import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from rh_gym.checks import InputError, check_integer, check_seed
from rh_gym.compiled import Floats, Seeds
from rh_gym.core.application import Draw
from rh_gym.core.controller import ControlLoop
from rh_gym.core.news import News
from rh_gym.core.observations import GAINS, RICH, STATE
from rh_gym.core.paths import Schedule, banded_path, check_table_size
from rh_gym.core.row_paths import row_path
from rh_gym.core.tables import SlotTables
from rh_gym.core.world import World
from rh_gym.problem.settings import Settings
from rh_gym.tasks import application_of


class Problem(World):
    """All that is known before an episode begins: a world, and what a start is worth in it."""

    settings: Settings

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings, application_of(settings)(settings))
        _ = self.gain  # so that a gain that cannot be had is refused now

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "application" in state:
            vars(self).update(state)
            return
        settings = state["settings"]  # as releases before 0.4 pickled it
        World.__init__(self, settings, application_of(settings).restored(state))
        if "cars" in state and "gain" in state:  # a gain of before 0.3 is made anew
            self.gain = state["gain"]

    @cached_property
    def gain(self) -> Any:
        """The :class:`rh_gym.Gain`: what a start is worth. A controller need not have one."""
        return self.settings.gain_class.of(self)

    @property
    def cars(self) -> Any:
        """Where charging sessions come from, on the energy tasks that have them."""
        return getattr(self.application, "cars", None)

    @property
    def log(self) -> Any:
        """The news, where ``news=`` is a log."""
        return getattr(self.application, "log", None)

    def need_gain(self, what: str) -> None:
        """Refuse ``what`` on a controller that does not say what a start is worth."""
        if self.gain is None:
            raise InputError(
                f"{what} needs to be told what a start is worth, and this controller has no "
                "news(); add that method, or use learned-gain, threshold or hindsight"
            )

    @property
    def solves(self) -> bool:
        """Whether each start calls a solver, and the reward is a controller's cost."""
        return self.settings.chose("reward")

    def control_loop(self) -> ControlLoop | None:
        """A new loop around that controller, if there is one."""
        return self.application.control_loop(self)

    def with_gain(self, gain: str) -> "Problem":
        """The same episodes under another gain."""
        if gain == self.settings.gain:
            return self
        twin = self._twin(
            type(self.application).with_gain(self.settings, gain), "gain", "signature"
        )
        _ = twin.gain
        return twin

    def observed(self, observation: str) -> "Problem":
        """The same problem under another observation. A user's controller has only its own."""
        if self.settings.controller is not None:
            return self
        return self._twin(replace(self.settings, observation=observation))

    def rewarded(self, reward: str) -> "Problem":
        """The same episodes under another reward. A user's controller has only its own."""
        if self.settings.controller is not None or reward == self.settings.reward:
            return self
        return self._twin(replace(self.settings, reward=reward))

    def _twin(self, settings: Settings, *outdated: str) -> "Problem":
        twin = copy.copy(self)
        twin.settings = settings
        for cached in ("_observed", *outdated):
            vars(twin).pop(cached, None)
        return twin

    @property
    def observes_loop(self) -> bool:
        """Whether the controller's own values follow those of the gain, or of ``STATE``."""
        return self.solves and self.settings.observation != "minimal"

    @property
    def observation_names(self) -> tuple[str, ...]:
        """The name of each observed value."""
        return self._observed[0]

    def observation_space(self) -> Any:
        """The ``Box`` of the observation."""
        low, high = self._observed[1]
        return Box(low.copy(), high.copy())

    @cached_property
    def _observed(self) -> tuple[tuple[str, ...], np.ndarray]:
        is_state = self.settings.observation == "state"
        names = STATE if is_state else self.gain.observation_kind(self.settings.observation).names
        ranges = [(0, 1) if place < len(RICH) else (-1, 1) for place in range(len(names))]
        for place in () if is_state else filter(range(len(names)).__contains__, GAINS):
            ranges[place] = self.gain.contribution_range
        bounds = np.array(ranges, np.float32).T
        if self.observes_loop and (loop := self.control_loop()):
            names += loop.observation_names
            bounds = np.hstack([bounds, np.array(loop.observation_bounds, np.float32)])
        return names, bounds

    def window_tables(self, observation: str) -> SlotTables:
        """What an observation takes from each window alone, kept as far as memory allows."""
        table = partial(_window_table, self, observation)
        columns = self.gain.leads + 7 if self.gain.banded else 12
        limit = max(1, 2**25 // (self.slots * columns))
        return SlotTables(table, limit, len(self.firsts))

    @cached_property
    def signature(self) -> dict[str, str]:
        """A digest of each thing that shapes the episodes, by content and not by file name."""
        settings, rules = self.settings, self.rules
        parts: dict[str, Any] = {
            "days": [settings.days],
            "iterations_per_day": [self.budget / settings.days],
        }
        if not self.timeline.dated:
            parts = {"budget": [self.budget], "min_gap": [rules.min_gap]}
            parts["start_cost"] = [rules.start_cost]
        parts |= {"mandatory": [self.mandatory_table], **self.application.content()}
        parts["gain"] = self.gain.content() if self.gain else []
        return {name: _digest(values) for name, values in parts.items() if values}

    def differences(self, signature: dict[str, str]) -> list[str]:
        """What another problem's ``signature`` does not share with this one's."""
        own = self.signature
        return [name for name in own | signature if own.get(name) != signature.get(name)]

    @property
    def windows_at_once(self) -> int:
        """How many windows' tables of ``T × k`` values fit in memory with ease."""
        return max(
            1, 2_000_000 // (self.slots * (self.budget + (self.gain.width if self.gain else 1)))
        )

    def averaging_seeds(self, seeds: Seeds) -> Seeds | None:
        """``seeds``, if an episode's averages depend on its seed and not on its window alone."""
        return seeds if self.gain and self.gain.seeded_averages else None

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
        """The average gains (18) as a band, net of the rules; with a ``seed``, given what that
        episode announces."""
        return self.rules.net(self._band(self.gain.average(window, seed)))

    def average_path(self, window: int, seed: int | None = None) -> Schedule:
        """The longest path of :meth:`average_band`."""
        return banded_path(self.average_band(window, seed), self.budget, self.mandatory(window))

    def _band(self, news: News) -> Floats:
        check_table_size(self.slots, self.gain.width, 2)
        return news.band(self.gain.width)


@dataclass(frozen=True, eq=False)
class Episode(Draw):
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
        problem, rules = self.problem, self.problem.rules
        news = problem.gain.news_or_rows(self) if rules.min_gap == 1 else self.news
        if not isinstance(news, News):
            return row_path(news, problem.slots, problem.budget, self.mandatory, rules.start_cost)
        return banded_path(rules.net(problem._band(news)), problem.budget, self.mandatory)

    @cached_property
    def weather(self) -> Any:
        """What the application draws. On the energy tasks, the members below are its."""
        return self.problem.draw(self.seed, self.window, self.first, self.studied_at)

    rises = property(attrgetter("weather.rises"))
    realised_pv_kwh = property(attrgetter("weather.realised_pv_kwh"))
    cars = property(lambda self: getattr(self.weather, "cars", None))

    def lower_kwh(self, slot: int) -> Floats:
        """The lower bound of every slot's PV, as it is known at ``slot``."""
        return self.weather.lower_kwh(slot)

    def expected_kwh(self, slot: int) -> Floats:
        """The central forecast of every slot's PV, as it is known at ``slot``."""
        return self.weather.expected_kwh(slot)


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


def _window_table(problem: Problem, observation: str, window: int) -> tuple:
    return problem.gain.observation_kind(observation).table(problem.gain, window)


def _digest(values: list | str) -> str:
    if isinstance(values, str):
        return values
    numbers = np.concatenate([np.ravel(value) for value in values], dtype="<f8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]
