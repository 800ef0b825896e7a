"""Policies whose rule is written once, over arrays, and serves one episode or thousands."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Ints, Seeds
from rh_gym.core import rules
from rh_gym.core.observations import MINIMAL, Observation
from rh_gym.evaluation.following import MOST_IDLE_CALLS, Following
from rh_gym.evaluation.shadow import Shadow
from rh_gym.problem import Episode, Problem


@dataclass(frozen=True)
class Lineup:
    """The episodes about to be played side by side."""

    problem: Problem
    seeds: Seeds
    windows: Ints
    _looks: set[str] = field(default_factory=set, repr=False, compare=False)

    def peek_future(self) -> list[Episode]:
        """Each whole episode, future included. Only OptPath may call this."""
        self._looks.add("looks ahead in")
        return list(map(self.problem.episode, self.seeds.tolist(), self.windows.tolist()))

    def shadow(self) -> Shadow:
        """The episodes, to be followed up to the current slot."""
        self._looks.add("watches")
        return Shadow(self.problem, self.seeds, self.windows)


@dataclass(slots=True)
class Situation:
    """What an operator knows at ``slot``; each array is a copy, with a row for each episode.

    :param free: iterations neither used nor reserved for mandatory slots.
    :param parts: the contribution by lead: ``parts[:, h:]`` survives waiting ``h`` slots.
    :param contribution: NaN on a controller that has no ``news()``.
    :param observation: the first ``Policy.observation_size`` values of the rich observation; or the
        whole ``"state"``, where that is the problem's observation and has this size.
    """

    slot: int
    used: Ints
    free: Ints
    last_start: Ints
    contribution: Floats
    parts: Floats
    action_mask: Bools
    observation: Observation


Rule = Callable[[Situation], Bools]


class Policy(ABC):
    """A ``policy(obs, info) -> action`` that :func:`rh_gym.evaluate` can also play in batches.

    It is tied to settings, not to an environment, and is good for any number of episodes, one
    after another or side by side.

    :ivar tables_kept: how many tables of ``T × k`` numbers it holds on to, so that a problem that
        is too large for it can be refused at once.
    :ivar is_fitted: whether it was fitted on all the days of its problem when it was made.
    """

    name = "policy"
    observation_size = 0
    tables_kept = 0
    is_fitted = False
    _playing: Following | None = None
    _played_on: Problem | None = None  # which only evaluate can know

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def rule(self, lineup: Lineup) -> Rule:
        """The function that says, slot after slot, which of these episodes want to start."""

    def check_made_for(self, problem: Problem, name: str) -> None:
        """Refuse to play, under ``name``, on a problem that it was not made for."""
        fair = problem.application.fair_to_vary(self.problem.application)
        if other := [key for key in problem.differences(self.problem.signature) if key not in fair]:
            raise InputError(f"policy {name!r} was made for other {', '.join(other)}")

    def __call__(self, obs: Any, info: dict[str, Any]) -> int:
        """The action for one episode's current slot."""
        now = self._situation(obs, info)
        if now.slot == self.problem.slots:
            return 0
        self._playing = self._playing or Following(self.problem.slots - 1)
        name = int(info["seed"]) % 2**64, int(info["window"])
        episode = self._playing.find(name, now.slot, int(info["last_start"]))
        if episode.rule is None:
            if now.slot > 1 and self._playing.has_forgotten:
                warnings.warn(
                    f"{self.name} follows at most {MOST_IDLE_CALLS:,} episodes at once, and may "
                    "have forgotten how this one began; give each its own policy, or use evaluate",
                    stacklevel=2,
                )
            episode.rule = self._rule_of_one(*name)
        may_skip, may_start = info["action_mask"]
        return int(rules.starts(episode.rule(now)[0], may_skip, may_start))

    def _rule_of_one(self, seed: int, window: int) -> Rule:
        """A loop does not say where it plays, so a rule that assumes so is checked by the news."""
        problem = self._played_on or self.problem
        lineup = Lineup(problem, np.array([seed], np.uint64), np.array([window]))
        rule = self.rule(lineup)
        if self._played_on or not lineup._looks or not problem.gain:
            return rule
        shadow = Shadow(problem, np.array([seed], np.uint64), np.array([window]))
        largest = 0.0

        def checked(now: Situation) -> Bools:
            nonlocal largest
            own = shadow.at(now.slot, now.last_start, now.used, now.free).parts.T
            largest = max(largest, np.abs(own).max())
            if np.abs(own - now.parts).max() > 1e-5 * largest:
                raise InputError(
                    f"{self.name} {min(lineup._looks)} the episodes of the settings that it was "
                    f"made for, and this environment has other news at slot {now.slot}; make it "
                    "for this environment, or give the policy itself to rh_gym.evaluate"
                )
            return rule(now)

        return checked

    def _situation(self, obs: Any, info: dict[str, Any]) -> Situation:
        problem, size = self.problem, self.observation_size
        slot, window, used = info["slot"], info["window"], info["iterations_used"]
        if np.ndim(slot):
            raise InputError(f"{self.name} takes one environment's info; evaluate plays batches")
        if size and len(obs) < size:
            raise InputError(
                f"{self.name} reads {size} observed values and got {len(obs)}; "
                "give it the observation and reward that it was trained on"
            )
        played = self._played_on or problem
        if (
            size
            and played.settings.observation == "state"
            and size != len(played.observation_names)
        ):
            raise InputError(
                f"{self.name} reads the {size} values of another observation than 'state'; give it "
                "that observation, or give the policy itself to rh_gym.evaluate"
            )
        free = problem.rules.free(min(window, len(problem.firsts) - 1), slot, used)
        parts = info["contribution_parts"] if problem.gain else np.zeros(0)
        # Kernels do not check their indices.
        if (
            free < 0
            or slot > problem.slots
            or window >= len(problem.firsts)
            or (problem.gain and len(parts) != problem.gain.leads)
        ):
            raise InputError(f"{self.name} was made for an environment with other settings")
        return Situation(
            int(slot),
            np.array([used]),
            np.array([free]),
            np.array([info["last_start"]]),
            np.array([info["contribution"] if problem.gain else np.nan]),
            np.array([parts]),
            np.array([info["action_mask"]]),
            np.array(obs[:size] if size else (), np.float32)[None],
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_playing": None, "_played_on": None}


class Searching(Policy):
    """Sees the future, and searches it for the least cost of a controller.

    :func:`rh_gym.evaluate` plays it last, and shows it what the others' schedules have cost.
    """

    @abstractmethod
    def improve(self, lineup: Lineup, known: list[dict[tuple[int, ...], float]]) -> Bools:
        """``[episode, slot]``: whether to start, given each episode's ``known`` costs by starts."""


class Shadowed(Policy):
    """Shows ``policy`` the episodes that are played, under its own gain and observation."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        super().__init__(problem)
        self.policy, self.name, self.tables_kept = policy, policy.name, policy.tables_kept
        self.is_fitted = policy.is_fitted
        if hasattr(policy, "reset"):
            self.reset = policy.reset

    def rule(self, lineup: Lineup) -> Rule:
        lineup = replace(lineup, problem=self._watched(lineup.problem))
        decide, size = self.policy.rule(lineup), self.policy.observation_size
        shadow = lineup.shadow()

        def translate(now: Situation) -> Bools:
            batch = shadow.at(now.slot, now.last_start, now.used, now.free)
            seen = batch.observe(rich=size > len(MINIMAL))[:, :size] if size else now.observation
            gains, parts = batch.contributions.copy(), batch.parts.T.copy()
            return decide(replace(now, observation=seen, contribution=gains, parts=parts))

        return translate

    def _watched(self, played: Problem) -> Problem:
        own = self.policy.problem
        if played is self.problem:
            return own
        watched = _with_gain(played, own.settings.gain)
        if watched.gain.leads != own.gain.leads:  # kernels do not check their indices
            raise InputError(
                f"{self.name} was made for other forecasts or another microgrid; make it for this "
                "environment"
            )
        return watched


@lru_cache(maxsize=2)  # a gain keeps tables, which every batch needs again
def _with_gain(problem: Problem, gain: str) -> Problem:
    return problem.with_gain(gain)
