"""A rolling-horizon controller, and the loop in which an environment runs one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np


class Controller(Protocol):
    """A simulator and a solver. Give its class to ``gym.make("RollingHorizon-v0", controller=…)``.

    An episode begins with ``reset``, ``replan`` and ``advance``. In every later slot come
    ``observe``, then ``replan`` if the policy starts, and then ``advance``.

    If it knows what its news is worth, it may also have ``news()``. That returns the episode's
    ``known``, ``expires`` and ``value``, as :meth:`rh_gym.Gain.rows` does, right after ``reset``.
    """

    slots: int
    """The length of an episode."""

    def reset(self, rng: np.random.Generator) -> None:
        """Begin an episode. All that is random must come from ``rng``."""

    def replan(self) -> None:
        """Make a new plan. This is the expensive call."""

    def advance(self) -> float:
        """Follow the plan for one slot, and return that slot's cost."""

    def observe(self) -> Mapping[str, float] | Sequence[float]:
        """What is known now, without solving."""


class ControlLoop(Protocol):
    """Runs a controller through episodes. Environments and evaluation know no more of one.

    The microgrid's EMS is one such loop, and a user's :class:`Controller` runs in another.

    :ivar observation_names, observation_bounds: of the values of :meth:`observe`.
    :ivar is_as_made: whether it still runs what its problem's settings describe.
    """

    problem: Any
    observation_bounds: tuple[Any, Any]

    @property
    def observation_names(self) -> tuple[str, ...]: ...

    @property
    def is_as_made(self) -> bool: ...

    def begin(self, episode: Any) -> None:
        """Make the initial plan, and play slot 0."""

    def step(self, started: bool) -> tuple[float, dict[str, float]]:
        """Play the next slot. Returns the reward, and :meth:`account`."""

    def account(self) -> dict[str, float]:
        """What the last step adds to ``info``, with its ``cost``."""

    def observe(self) -> Any:
        """The values that it adds to the observation."""

    def play(self, episode: Any, starts: Iterable[int]) -> Any:
        """The outcome of an episode that starts at ``starts`` and at the mandatory slots."""

    def outcome(self) -> Any:
        """That of the episode just finished."""

    def static_outcome(self) -> Any:
        """That of the mandatory starts alone, if they were played alongside."""

    def measures(self, outcome: Any, static: Any) -> dict[str, float]:
        """An outcome as the columns of :class:`rh_gym.evaluation.scoring.Outcomes`."""

    def ledger(self) -> Any:
        """A DataFrame with a row for each slot played so far."""
