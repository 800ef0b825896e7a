"""Begin an episode that is played only to be studied."""

from typing import Any

import numpy as np

from rh_gym.core.controller import Controller
from rh_gym.envs.playthrough import Playthrough


def begin(
    problem: Any, seed: int, window: int | None = None, same_future: bool = False
) -> Playthrough:
    """A new controller that has made its initial plan, which is one solve.

    :param same_future: give ``replan`` random numbers of its own, so that what it draws does not
        change what happens later. The episode is then as likely as the seed's, but not the seed's.
    """
    problem = problem.rewarded("ems_cost")  # a saving would play ``static`` alongside
    play = Playthrough(problem)
    if same_future and problem.settings.controller is not None:
        loop: Any = play.loop
        loop.controller = _SideDraws(problem.application.make())
    play.begin(problem.episode(seed, window))
    return play


class _SideDraws:
    """Lends the controller's generator another stream for the time of each ``replan``."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    @property
    def slots(self) -> int:
        return self._controller.slots

    def reset(self, rng: np.random.Generator) -> None:
        self._bits: Any = rng.bit_generator
        self._slot = 0
        self._controller.reset(rng)

    def replan(self) -> None:
        state = self._bits.state
        self._bits.advance((self._slot + 1) * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128)
        self._controller.replan()
        self._bits.state = state

    def advance(self) -> float:
        self._slot += 1
        return self._controller.advance()

    def observe(self) -> Any:
        return self._controller.observe()
