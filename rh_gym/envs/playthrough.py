"""One episode in play: what the single environment steps, and what learning forks."""

from copy import copy, deepcopy
from typing import Any

import numpy as np

from rh_gym.core import rules
from rh_gym.core.controller import ControlLoop
from rh_gym.core.observations import Observation
from rh_gym.envs.resets import shown_seeds
from rh_gym.envs.viewers import viewer_for
from rh_gym.problem import Episode, Problem

_MASKS = {allowed: np.array(allowed) for allowed in [(True, True), (True, False), (False, True)]}


class Playthrough:
    """It makes any start that it is told to. The caller keeps to ``allowed``, or need not.

    :param seed: the episode to begin at once, if any.
    :ivar slot: the one to be decided; ``T`` once the episode has ended, or before one has begun.
    :ivar allowed: whether the rules let that slot skip, and whether they let it start.
    :ivar free: the starts that are neither used nor reserved for mandatory slots.
    :ivar observation: what the environment shows there.
    :ivar contribution: what a start there would gain, if there is a gain.
    :ivar loop: runs the controller, where its cost is the reward.
    """

    episode: Episode
    observation: Observation

    def __init__(self, problem: Problem, seed: int | None = None) -> None:
        self.problem, self._viewer = problem, viewer_for(problem)
        self.loop: ControlLoop | None = problem.control_loop()
        self._observes_loop = problem.observes_loop
        self.slot = self._end = problem.slots
        self._budget, self._min_gap = problem.budget, problem.rules.min_gap
        self.starts: list[int] = []
        if seed is not None:
            self.begin(problem.episode(seed))

    def begin(self, episode: Episode) -> tuple[Observation, dict[str, Any]]:
        """Make the initial plan. Gives the observation and the ``info`` of slot 1."""
        self.episode, self._window = episode, episode.window
        self._seed = shown_seeds(np.array([episode.seed], np.uint64))[0]
        self.slot = self._end  # so that nothing can step if the controller refuses this episode
        if self.loop:
            self.loop.begin(episode)
        self._viewer.begin(episode)
        self._marks = [self._end, *episode.mandatory[::-1].tolist()]
        self.free = int(self.problem.free_starts[episode.window])
        self.slot = self.last_start = 0
        self.starts = []
        observation, _, info = self.play(False)
        return observation, info

    def play(self, started: bool) -> tuple[Observation, float, dict[str, Any]]:
        """Decide the current slot. Gives the next observation, the reward and the ``info``."""
        slot, loop, marks = self.slot, self.loop, self._marks
        if loop:
            self.slot = self._end  # an episode in which the controller has raised cannot go on
            reward, account = loop.step(started) if slot else (0.0, loop.account())
        else:
            reward = self.contribution if started else 0.0
        if started:
            self.starts.append(slot)
            self.last_start = slot
            if slot == marks[-1]:
                marks.pop()
            self.free = max(rules.free_starts(self._budget, len(self.starts), len(marks) - 1), 0)
        slot += 1
        used, last, free, due = len(self.starts), self.last_start, self.free, marks[-1]
        contribution, observation, parts = self._viewer.show(slot, used, last, free, due)
        if self._min_gap > 1 and not rules.keeps_gap(slot, last, due, self._end, self._min_gap):
            free = 0
        allowed = rules.allowed(slot, due, free) if slot < self._end else (True, False)
        info = {
            "slot": slot,
            "iterations_used": used,
            "contribution": contribution,
            "action_mask": _MASKS[allowed].copy(),
            "last_start": last,
            "window": self._window,
            "seed": self._seed,
            "contribution_parts": parts,
            "started": started,
        }
        if loop:
            info.update(account)
            if self._observes_loop:
                observation = _joined(observation, loop.observe())
            if contribution is None:
                del info["contribution"], info["contribution_parts"]
        self.slot, self.allowed = slot, allowed
        self.contribution: float = contribution
        self.observation = observation
        return observation, reward, info

    def step(self, started: bool) -> float:
        """:meth:`play` that gives the cost, which is minus the reward. A mandatory slot starts."""
        return -self.play(bool(started) or not self.allowed[0])[1]

    def fork(self) -> "Playthrough":
        """A copy with the same future. It raises what the controller raises on being copied."""
        twin, shared = copy(self), {id(self.episode): self.episode}
        twin.loop, twin._viewer = deepcopy((self.loop, self._viewer), shared)
        twin.starts, twin._marks = self.starts[:], self._marks[:]
        return twin


def _joined(own: Any, more: Any) -> Observation:
    if isinstance(more, np.ndarray) or isinstance(own, np.ndarray):
        both = np.empty(len(own) + len(more), np.float32)
        both[: len(own)], both[len(own) :] = own, more
        return both
    return np.array((*own, *more), np.float32)
