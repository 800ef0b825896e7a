"""Policies whose rule is written once, over arrays, and serves one episode or thousands."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Ints, Seeds
from rh_gym.envs.observations import Observation
from rh_gym.problem import Episode, Problem, rules


@dataclass(frozen=True)
class Lineup:
    """The episodes about to be played side by side."""

    problem: Problem
    seeds: Seeds
    windows: Ints

    def peek_future(self) -> list[Episode]:
        """Each whole episode, future included. Only OptPath may call this."""
        return list(map(self.problem.episode, self.seeds.tolist(), self.windows.tolist()))


@dataclass(slots=True)
class Situation:
    """What an operator knows at ``slot``; each array is a copy, with a row for each episode.

    :param free: iterations neither used nor reserved for mandatory slots.
    :param parts: the contribution by lead: ``parts[:, h:]`` survives waiting ``h`` slots.
    :param observation: the first ``Policy.observation_size`` values of the rich observation.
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

    It is tied to settings, not to an environment, and is good for any number of episodes.

    :ivar tables_kept: how many tables of ``T × k`` numbers it holds on to, so that a problem that
        is too large for it can be refused at once.
    """

    name = "policy"
    observation_size = 0
    tables_kept = 0

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._playing: tuple[tuple[int, int], Rule] | None = None

    @abstractmethod
    def rule(self, lineup: Lineup) -> Rule:
        """The function that says, slot after slot, which of these episodes want to start."""

    def __call__(self, obs: Any, info: dict[str, Any]) -> int:
        """The action for one episode's current slot."""
        now = self._situation(obs, info)
        if now.slot == self.problem.slots:
            return 0
        episode = int(info["seed"]) % 2**64, int(info["window"])
        if self._playing is None or self._playing[0] != episode or now.slot == 1:
            seeds, windows = np.array(episode[:1], np.uint64), np.array(episode[1:])
            self._playing = episode, self.rule(Lineup(self.problem, seeds, windows))
        may_skip, may_start = info["action_mask"]
        return int(rules.starts(self._playing[1](now)[0], may_skip, may_start))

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
        mandatory = problem.mandatory(min(window, len(problem.firsts) - 1))
        free = problem.budget - used - len(mandatory) + mandatory.searchsorted(slot)
        parts = info["contribution_parts"]
        # Kernels do not check their indices.
        if (
            free < 0
            or slot > problem.slots
            or window >= len(problem.firsts)
            or len(parts) != problem.gain.leads
        ):
            raise InputError(f"{self.name} was made for an environment with other settings")
        return Situation(
            int(slot),
            np.array([used]),
            np.array([free]),
            np.array([info["last_start"]]),
            np.array([info["contribution"]]),
            np.array([parts]),
            np.array([info["action_mask"]]),
            np.array(obs[:size] if size else (), np.float32)[None],
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_playing": None}
