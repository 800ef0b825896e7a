"""Play one episode through vector wrappers, which are built for a fixed number of environments.

Below the wrappers, every lane shows the same single environment. Above them, the first lane is
read as a single environment again. Nothing resets by itself.
"""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv


class GymLanes(VectorEnv):
    """Stands in for ``like``, a Gymnasium vector environment."""

    def __init__(self, env: Any, like: Any) -> None:
        self.single = env
        for name in ("observation_space", "action_space"):
            setattr(self, name, getattr(like, name))
            setattr(self, f"single_{name}", getattr(like, f"single_{name}"))
        self.num_envs, self.metadata = like.num_envs, like.metadata

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple:
        return self._tiled(*self.single.reset(seed=seed, options=options))

    def step(self, actions: Any) -> tuple:
        observation, *rest, info = self.single.step(_first(actions))
        observations, infos = self._tiled(observation, info)
        return observations, *_tiled(tuple(rest), self.num_envs), infos

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple:
        found = self.single.get_wrapper_attr(name)
        return (found(*args, **kwargs) if callable(found) else found,) * self.num_envs

    get_attr = call

    @property
    def problem(self) -> Any:
        return self.single.get_wrapper_attr("problem")

    def action_masks(self) -> np.ndarray:
        return np.array(self.call("action_masks"))

    def _tiled(self, observation: Any, info: dict[str, Any]) -> tuple:
        observations = _tiled(observation, self.num_envs, self.single_observation_space)
        return observations, _tiled(_masked(info), self.num_envs)


class GymFirstLane:
    """Gymnasium's vector wrappers over :class:`GymLanes`, as a single environment."""

    def __init__(self, top: Any, lanes: GymLanes) -> None:
        self.top, self.lanes = top, lanes

    def reset(self, *, seed: int, options: Any = None) -> tuple:
        return _first(self.top.reset(seed=seed, options=options))

    def step(self, action: Any) -> tuple:
        return _first(self.top.step(_tiled(action, self.lanes.num_envs)))

    def get_wrapper_attr(self, name: str) -> Any:
        if name == "action_masks" and hasattr(self.top, name):
            return lambda: self.top.action_masks()[0]
        return self.lanes.single.get_wrapper_attr(name)


class Sb3Lanes:
    """Stands in for ``like``, a ``VecEnv`` of Stable-Baselines3."""

    def __init__(self, env: Any, like: Any) -> None:
        self.single, self.num_envs = env, like.num_envs
        self.observation_space, self.action_space = like.observation_space, like.action_space
        self.next_seed: int | None = None

    @property
    def unwrapped(self) -> "Sb3Lanes":
        return self

    def reset(self) -> Any:
        observation, info = self.single.reset(seed=self.next_seed)
        self.reset_infos, self._action = [info] * self.num_envs, None
        return _tiled(observation, self.num_envs, self.observation_space)

    def step_async(self, actions: Any) -> None:
        self._action = actions[0]

    def step_wait(self) -> tuple:
        observation, reward, terminated, truncated, info = self.single.step(self._action)
        done, count = terminated or truncated, self.num_envs
        last = {"terminal_observation": observation} if done else {}
        return (
            _tiled(observation, count, self.observation_space),
            np.full(count, reward, np.float32),
            np.full(count, done),
            [{**info, **last} for _ in range(count)],
        )

    def step(self, actions: Any) -> tuple:
        self.step_async(actions)
        return self.step_wait()

    def get_attr(self, name: str, indices: Any = None) -> list:
        count = self.num_envs if indices is None else np.size(indices)
        return [self.single.get_wrapper_attr(name)] * count

    def env_method(self, name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list:
        methods = self.get_attr(name, indices)
        return [methods[0](*args, **kwargs)] * len(methods)


class Sb3FirstLane:
    """Stable-Baselines3's wrappers over :class:`Sb3Lanes`, as a single environment."""

    def __init__(self, top: Any, lanes: Sb3Lanes) -> None:
        self.top, self.lanes = top, lanes

    def reset(self, *, seed: int) -> tuple:
        self.lanes.next_seed = seed
        return _first(self.top.reset()), self.lanes.reset_infos[0]

    def step(self, action: Any) -> tuple:
        observation, reward, done, info = _first(self.top.step(_tiled(action, self.lanes.num_envs)))
        return observation, reward, done, False, info

    def get_wrapper_attr(self, name: str) -> Any:
        return lambda: self.top.env_method(name)[0]


def _masked(info: dict[str, Any]) -> dict[str, Any]:
    values = {key: _masked(item) if isinstance(item, dict) else item for key, item in info.items()}
    return values | {f"_{key}": True for key in info}


def _tiled(value: Any, count: int, space: Any = None) -> Any:
    if isinstance(value, dict):
        return {key: _tiled(item, count, space and space[key]) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(_tiled(item, count, space and space[i]) for i, item in enumerate(value))
    return np.asarray(value, space and space.dtype)[None].repeat(count, axis=0)


def _first(values: Any) -> Any:
    if isinstance(values, dict):
        masks = {f"_{key}" for key in values}
        return {key: _first(item) for key, item in values.items() if key not in masks}
    return tuple(map(_first, values)) if isinstance(values, tuple) else values[0]
