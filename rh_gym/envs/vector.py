"""The environments for ``gym.make_vec``."""

import warnings
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Discrete
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rh_gym.checks import InputError, check_choice, check_integer, check_seed
from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.core.observations import Observation
from rh_gym.envs.batch.shown import Info
from rh_gym.envs.batch.split import LEAST_EPISODES, SplitBatch, most_threads
from rh_gym.envs.resets import (
    Succession,
    check_batch_fits,
    check_has_controller,
    chosen_problem,
    chosen_window,
)
from rh_gym.envs.vector_of_singles import single_envs
from rh_gym.problem import Episode, Problem
from rh_gym.problem.settings import Settings
from rh_gym.workers import check_jobs, worker_count

# What every sub-environment has in common, and the vector environment's name for it.
_SHARED = {
    **{name: f"single_{name}" for name in ("action_space", "observation_space")},
    **{
        name: name
        for name in (
            "problem",
            "observation_names",
            "spec",
            "metadata",
            "render_mode",
            "np_random",
            "np_random_seed",
        )
    },
}


def make_vector_env(
    num_envs: int = 1,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    render_mode: str | None = None,
    problem: Problem | None = None,
    jobs: int = 1,
    **settings: Any,
) -> VectorEnv:
    """The native vector environment; or, where a solver or a picture sets the pace, single ones."""
    num_envs = check_integer("num_envs", num_envs, 1)
    if not isinstance(autoreset_mode, AutoresetMode):
        names = [mode.value for mode in AutoresetMode]
        autoreset_mode = AutoresetMode(check_choice("autoreset_mode", autoreset_mode, names))
    problem, jobs = chosen_problem(problem, settings, num_envs), check_jobs(jobs)
    if problem.solves or render_mode is not None:
        return single_envs(problem, num_envs, autoreset_mode, render_mode, jobs)
    if jobs != 1 and most_threads(problem, num_envs) == 1:
        warnings.warn(
            f"jobs has nothing to spread without an EMS reward or a controller, or else "
            f"{2 * LEAST_EPISODES:,} environments on a log or a built-in gain",
            stacklevel=2,
        )
    return RollingHorizonVectorEnv(problem, num_envs, autoreset_mode, jobs)


def make_controller_envs(num_envs: int = 1, **arguments: Any) -> VectorEnv:
    """The vector entry point of ``RollingHorizon-v0``."""
    check_has_controller(arguments)
    return make_vector_env(num_envs, **arguments)


class RollingHorizonVectorEnv(VectorEnv):
    """Many episodes that are rewarded by a gain, in one set of arrays.

    Sub-environment ``i`` of ``reset(seed=S)`` plays exactly what :class:`RollingHorizonEnv` plays
    after ``reset(seed=S + i)``, and so do the episodes that follow. ``info``, the three autoreset
    modes and ``options={"reset_mask": …}`` follow Gymnasium's conventions.

    :param jobs: at most how many threads share the episodes. It changes no result.
    """

    def __init__(
        self,
        problem: Problem,
        num_envs: int,
        autoreset_mode: AutoresetMode = AutoresetMode.NEXT_STEP,
        jobs: int = 1,
    ) -> None:
        if problem.observes_loop:
            raise InputError(
                "this class runs no controller; use gym.make_vec, which picks one that does"
            )
        check_batch_fits(num_envs, problem.gain.episode_bytes)
        self.problem = problem
        most = most_threads(problem, num_envs)
        self._threads = min(worker_count(jobs), most) if most > 1 else 1
        self.num_envs, self.observation_names = num_envs, problem.observation_names
        self.autoreset_mode = autoreset_mode
        self.metadata = {"render_modes": [], "autoreset_mode": autoreset_mode}
        self.single_action_space = Discrete(2)
        self.single_observation_space = problem.observation_space()
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self._batch: SplitBatch | None = None
        self._is_whole = False  # whether episodes have begun, and no call was cut short since
        self._succession = Succession()
        self._attributes: dict[str, tuple] = {}

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Observation, Info]:
        """Begin new episodes. ``seed`` is one number, or a list with one for each episode."""
        window = chosen_window(self.problem, options, "reset_mask")
        which = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, np.bool_)))
        if which.shape != (self.num_envs,) or which.dtype != np.bool_:
            raise InputError(f"reset_mask must be an array of {self.num_envs} booleans")
        seeds = self._seeds(seed)[which]
        windows = None if window is None else np.full(len(seeds), window)
        if self._batch is None or not self._is_whole:
            if not which.all():
                self._begun("a partial reset")
            self._batch = SplitBatch(self.problem, seeds, windows, self._threads)
        else:
            self._is_whole = False
            self._batch.restart(which, seeds, windows)
        observation, *_, info = self._batch.play(None)
        self._is_whole = True
        for key in info:
            if key.startswith("_"):
                info[key] &= which
        return observation, info

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, Info]:
        """Decide the current slot of every episode."""
        batch, actions = self._begun("step"), self._checked(actions)
        resting = batch.ended if batch.any_ended else None
        if resting is not None and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded("an episode has ended and autoreset is off: reset() it before step()")
        self._is_whole = False
        observation, rewards, terminated, truncated, info = batch.play(actions)
        if resting is not None:
            observation, info = self._next_episodes(batch, resting, info)
            terminated &= ~resting
        if batch.any_ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            observation, info = self._restart_at_once(batch, terminated, observation, info)
        self._is_whole = True
        return observation, rewards, terminated, truncated, info

    def action_masks(self) -> Bools:
        """``[i, action]``: whether episode ``i`` allows the action now."""
        return self._begun("action_masks").masks

    def peek_future(self) -> list[Episode]:
        """Each whole current episode, future included. A fair policy never calls this."""
        batch = self._begun("peek_future")
        return list(map(self.problem.episode, batch.seeds.tolist(), batch.windows.tolist()))

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each sub-environment's attribute, called if it is a method, as in ``SyncVectorEnv``."""
        if name in ("action_masks", "peek_future"):
            return tuple(getattr(self, name)(*args, **kwargs))
        if name in _SHARED:
            return (getattr(self, _SHARED[name]),) * self.num_envs
        if name not in self._attributes:
            raise AttributeError(
                f"the sub-environments have no {name!r} here; "
                "vectorization_mode='sync' gives single environments"
            )
        values = self._attributes[name]
        return tuple(value(*args, **kwargs) if callable(value) else value for value in values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each sub-environment's attribute."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set ``np_random`` or an attribute of your own: one value, or a list with one for each."""
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"give one value, or one for each of {self.num_envs} environments")
        if name == "np_random":
            self.np_random = np.random.default_rng([each.integers(2**63) for each in values])
        elif name in _SHARED or hasattr(self, name) or hasattr(Settings, name):
            raise InputError(f"{name} is fixed once the environment is made; make another")
        else:
            self._attributes[name] = tuple(values)

    def _restart_at_once(
        self, batch: SplitBatch, ended: Bools, last_observation: Observation, last_info: Info
    ) -> tuple[Observation, Info]:
        observation, info = self._next_episodes(batch, ended, last_info)
        info["final_obs"] = np.full(self.num_envs, None, object)
        for i in np.flatnonzero(ended):
            info["final_obs"][i] = last_observation[i]
        info["final_info"] = {
            key: ended.copy() if key.startswith("_") else value for key, value in last_info.items()
        }
        info["_final_obs"], info["_final_info"] = ended.copy(), ended.copy()
        return observation, info

    def _seeds(self, seed: Any) -> Seeds:
        if seed is None:
            seed = [None] * self.num_envs
        elif not np.iterable(seed):
            first = check_seed(seed, self.num_envs)
            super().reset(seed=first)
            self._succession.seeded = self.np_random
            return np.uint64(first) + np.arange(self.num_envs, dtype=np.uint64)
        if len(seed) != self.num_envs:
            raise InputError(f"give one seed, or one for each of {self.num_envs} environments")
        chosen = {i: check_seed(one) for i, one in enumerate(seed) if one is not None}
        seeds = self._batch.seeds.copy() if self._batch else np.zeros(len(seed), np.uint64)
        if len(chosen) < len(seeds):
            seeds = self._succession.after(seeds, self.np_random)
        if chosen:
            seeds[list(chosen)] = np.array(list(chosen.values()), np.uint64)
            self._succession.seeded = self.np_random
        return seeds

    def _next_episodes(
        self, batch: SplitBatch, which: Bools, last_info: Info
    ) -> tuple[Observation, Info]:
        batch.restart(which, self._succession.after(batch.seeds[which], self.np_random))
        observation, *_, info = batch.play(None)
        return observation, info | {"started": last_info["started"] & ~which}

    def _begun(self, what: str) -> SplitBatch:
        if self._batch is None:
            raise ResetNeeded(f"no episode has begun: call reset() before {what}")
        if not self._is_whole:
            raise ResetNeeded(f"a step or a reset was cut short: call reset() before {what}")
        return self._batch

    def _checked(self, actions: Any) -> Ints:
        values = np.asarray(actions)
        if values.shape == (self.num_envs,) and values.dtype.kind in "biu":
            values = np.ascontiguousarray(values, np.int64)
            if _all_binary(values):
                return values
        raise InputError(
            f"actions must be {self.num_envs} whole numbers, each 0 (skip) or 1 (start), "
            f"not {actions!r}"
        )


@kernel
def _all_binary(values: Ints) -> bool:
    bits = 0
    for i in range(len(values)):
        bits |= values[i]
    return 0 <= bits <= 1
