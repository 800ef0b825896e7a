"""Stable-Baselines3's ``VecEnv`` over our vector environment."""

from copy import deepcopy
from itertools import compress
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import VecEnv

from rh_gym.checks import InputError
from rh_gym.stream import Purpose, reserved_seeds


class TrainingVecEnv(VecEnv):
    """Plays a vector environment in rounds of whole episodes, which all end on the same step.

    Whatever it is seeded with, it draws only reserved seeds, which no evaluation accepts.

    :param env: from ``gym.make_vec``, with any vector wrappers.
    :param infos: whether to pass ``info`` on, which takes longer than the step itself.
    :ivar round: the number of the round that the next reset begins.
    """

    def __init__(self, env: VectorEnv, seed: int = 0, infos: bool = True) -> None:
        self.env, self._passes_infos = env, infos
        self._next_options: list[Any] = [None]
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self.round = 0
        self.seed(seed)

    def seed(self, seed: int | None = None) -> list[int | None]:
        if seed is not None:
            self._key = int(reserved_seeds(seed, Purpose.TRAINING)[0])
        return [seed] * self.num_envs

    def set_options(self, options: list[dict] | dict | None = None) -> None:
        self._next_options = deepcopy(options if isinstance(options, list) else [options])

    def reset(self) -> np.ndarray:
        seeds = reserved_seeds(self._key ^ self.round, Purpose.TRAINING, self.num_envs)
        options, *others = self._next_options
        if any(other != options for other in others):
            raise InputError("these environments reset together; give set_options one dict for all")
        self.round += 1
        observations, info = self.env.reset(seed=seeds.tolist(), options=options or None)
        self._next_options = [None]
        self.reset_infos = _by_env(info, self.num_envs)
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        observations, rewards, ended, _, info = self.env.step(self._actions)
        infos = _by_env(info if self._passes_infos else {}, self.num_envs)
        if not ended.any():
            return observations, rewards, ended, infos
        for own, last in zip(infos, observations, strict=True):
            own.update(own.pop("final_info", {}), terminal_observation=own.pop("final_obs", last))
        return self.reset(), rewards, ended, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env.unwrapped, attr_name) for _ in self._chosen(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        if len(set(self._chosen(indices))) < self.num_envs:
            raise InputError(f"these environments share {attr_name}; set it for all of them")
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        """Call a method that answers for every environment at once, as ``action_masks`` does."""
        answers = getattr(self.env.unwrapped, method_name)(*args, **kwargs)
        return [answers[i] for i in self._chosen(indices)]

    def _chosen(self, indices: Any) -> list[int]:
        return list(range(self.num_envs)) if indices is None else np.ravel(indices).tolist()

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._chosen(indices)]


def _by_env(info: dict[str, Any] | list[dict], count: int) -> list[dict]:
    """Gymnasium's dict of arrays and masks as a dict for each environment.

    Its own ``DictInfoToList`` takes longer than a small network's step.
    """
    if isinstance(info, list):
        return info
    infos: list[dict] = [{} for _ in range(count)]
    for key, values in info.items():
        if key.startswith("_"):
            continue
        if isinstance(values, dict):
            values = _by_env(values, count)
        elif np.ndim(values) == 1:
            values = np.asarray(values).tolist()
        pairs = zip(infos, values, strict=True)
        for own, value in compress(pairs, np.asarray(info.get(f"_{key}", [True] * count)).tolist()):
            own[key] = value
    return infos
