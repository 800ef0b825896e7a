"""What a task puts around its environments. ``evaluate`` knows these classes by their names."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper

from rh_gym.checks import check_seed
from rh_gym.compiled import Bools
from rh_gym.stream import Purpose, reserved_seeds
from training.bench.meter import Meter

_SHOWN = "action_mask", "_action_mask", "final_obs", "_final_obs", "_final_info"


def blind(info: dict[str, Any]) -> dict[str, Any]:
    """The action mask alone, and what a vector environment needs to end an episode."""
    shown = {key: info[key] for key in _SHOWN if key in info}
    return shown | {"final_info": blind(info["final_info"])} if "final_info" in info else shown


class _Blinding:
    env: Any

    def reset(self, *, seed: Any = None, options: dict | None = None) -> tuple:
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, blind(info)

    def step(self, action: Any) -> tuple:
        *results, info = self.env.step(action)
        return *results, blind(info)

    def action_masks(self) -> Bools:
        """Whether skipping and starting are allowed now."""
        return self.env.action_masks()


class Blind(_Blinding, gymnasium.Wrapper):
    """Leaves only the action mask in ``info``."""


class VectorBlind(_Blinding, VectorWrapper):
    """:class:`Blind` for a vector environment."""


class Counted(gymnasium.Wrapper):
    """Counts steps, and turns every seed into a reserved one, which no test plays.

    :param first_seed: for a first reset that is given none.
    """

    def __init__(self, env: gymnasium.Env, meter: Meter, first_seed: int | None) -> None:
        super().__init__(env)
        self._meter, self._first_seed = meter, first_seed

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple:
        seed, self._first_seed = self._first_seed if seed is None else seed, None
        return self.env.reset(seed=_reserved(seed), options=options)

    def step(self, action: Any) -> tuple:
        self._meter.add(1)
        return self.env.step(action)

    def action_masks(self) -> Bools:
        """Whether skipping and starting are allowed now."""
        return self.env.get_wrapper_attr("action_masks")()


class VectorCounted(VectorWrapper):
    """:class:`Counted` for a vector environment."""

    env: Any

    def __init__(self, env: VectorEnv, meter: Meter, first_seed: int | None) -> None:
        super().__init__(env)
        self._meter, self._first_seed = meter, first_seed

    def reset(self, *, seed: Any = None, options: dict | None = None) -> tuple:
        seed, self._first_seed = self._first_seed if seed is None else seed, None
        if seed is not None and not np.iterable(seed):
            first = check_seed(seed, self.num_envs)
            seed = range(first, first + self.num_envs)
        seeds: Any = None if seed is None else list(map(_reserved, seed))
        return self.env.reset(seed=seeds, options=options)

    def step(self, actions: Any) -> tuple:
        self._meter.add(self.num_envs)
        return self.env.step(actions)

    def action_masks(self) -> Bools:
        """``[i, action]``: whether episode ``i`` allows the action now."""
        return self.env.action_masks()


def _reserved(seed: int | None) -> int | None:
    return None if seed is None else int(reserved_seeds(check_seed(seed), Purpose.TRAINING)[0])
