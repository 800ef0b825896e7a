"""Stable-Baselines3's ``VecEnv`` over our vector environment."""

from copy import deepcopy
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import iterate
from stable_baselines3.common.vec_env import VecEnv

from rh_gym.checks import InputError, check_seed
from rh_gym.compiled import Bools
from rh_gym.stream import Purpose, reserved_seeds


class TrainingVecEnv(VecEnv):
    """A Gymnasium vector environment that behaves as ``DummyVecEnv`` does over single ones.

    Whatever it is seeded with, it draws only reserved seeds, which no evaluation accepts.

    :param env: from ``gym.make_vec``, with any vector wrappers.
    :param infos: whether to pass ``info`` on, which takes longer than the step itself.
    :ivar round: how many resets there have been since ``seed``. It picks the next episodes.
    """

    def __init__(self, env: VectorEnv, seed: int = 0, infos: bool = True) -> None:
        self.env, self._passes_infos = env, infos
        self._next_options: list[Any] = [None]
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self.seed(seed)

    def seed(self, seed: int | None = None) -> list[int | None]:
        """The episodes from the next reset on follow from ``seed``, or else from a random one."""
        if seed is None:
            seed = int(np.random.randint(2**32 - 1, dtype=np.uint32))  # noqa: NPY002
        self._key, self.round = int(reserved_seeds(check_seed(seed), Purpose.TRAINING)[0]), 0
        return [seed + i for i in range(self.num_envs)]

    def set_options(self, options: list[dict] | dict | None = None) -> None:
        self._next_options = deepcopy(options if isinstance(options, list) else [options])

    def reset(self) -> np.ndarray:
        options, *others = self._next_options
        if any(other != options for other in others):
            raise InputError("these environments reset together; give set_options one dict for all")
        self._next_options = [None]
        return self._begin(np.ones(self.num_envs, np.bool_), options or None)

    def _begin(self, which: Bools, options: dict | None = None) -> np.ndarray:
        seeds = reserved_seeds(self._key ^ self.round, Purpose.TRAINING, self.num_envs)
        self.round += 1
        options = options if which.all() else {"reset_mask": which.copy()}
        observations, info = self.env.reset(seed=seeds.tolist(), options=options)
        for i, own in compress(enumerate(_by_env(info, self.num_envs)), which):
            self.reset_infos[i] = own
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        ended = terminated | truncated
        any_ended = ended.any()
        infos = _by_env(info if self._passes_infos or any_ended else {}, self.num_envs)
        if self._passes_infos or any_ended:
            for own, is_cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
                own["TimeLimit.truncated"] = is_cut
        if not any_ended:
            return observations, rewards, ended, infos
        space = self.env.observation_space
        for own, last in compress(zip(infos, iterate(space, observations), strict=True), ended):
            last = deepcopy(own.pop("final_obs", last))
            own.update(own.pop("final_info", {}), terminal_observation=last)
        if ended.all():
            return self._begin(ended), rewards, ended, infos
        return _replaced(observations, self._begin(ended), ended), rewards, ended, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        chosen, bare = self._chosen(indices), self.env.unwrapped
        if attr_name in ("observation_space", "action_space"):
            return [getattr(self, attr_name)] * len(chosen)
        if hasattr(bare, attr_name) or not hasattr(bare, "get_attr"):
            return [getattr(bare, attr_name)] * len(chosen)
        values = bare.get_attr(attr_name)
        return [values[i] for i in chosen]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        if len(set(self._chosen(indices))) < self.num_envs:
            raise InputError(f"these environments share {attr_name}; set it for all of them")
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        """Call a method that answers for every environment at once, as ``action_masks`` does."""
        bare: Any = self.env.unwrapped
        method = getattr(bare, method_name, None) or partial(bare.call, method_name)
        answers = method(*args, **kwargs)
        return [answers[i] for i in self._chosen(indices)]

    def _chosen(self, indices: Any) -> list[int]:
        return list(range(self.num_envs)) if indices is None else np.ravel(indices).tolist()

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._chosen(indices)]


def _replaced(old: Any, new: Any, which: Bools) -> Any:
    """A batch of observations, with ``new`` in the rows ``which``."""
    if isinstance(old, dict):
        return {key: _replaced(old[key], new[key], which) for key in old}
    return np.where(which.reshape(-1, *[1] * (old.ndim - 1)), new, old)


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
