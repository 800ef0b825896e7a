"""Single environments side by side, for where an LP or a picture sets the pace."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, pairwise
from operator import methodcaller
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from rh_gym.checks import InputError, check_seed
from rh_gym.compiled import Bools
from rh_gym.envs.infos import Info, joined, stacked
from rh_gym.envs.packing import packed, unpacked
from rh_gym.envs.remote import Remote
from rh_gym.envs.resets import chosen_window
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.problem import Problem


def single_envs(
    problem: Problem, count: int, autoreset_mode: AutoresetMode, render_mode: str | None, jobs: int
) -> VectorEnv:
    """``count`` environments as one, in ``jobs`` processes, this one included."""
    if jobs == -1:
        from joblib import cpu_count

        jobs = cpu_count()
    jobs = 1 if render_mode == "human" else min(jobs, count)
    single = partial(RollingHorizonEnv, render_mode, problem)
    sizes = [(count + job) // jobs for job in range(jobs)]
    groups = [_InOneProcess([single] * size, autoreset_mode=autoreset_mode) for size in sizes]
    return groups[0] if jobs == 1 else _InSeveralProcesses(groups)


class _SideBySide(VectorEnv):
    """What does not depend on where the environments live."""

    problem: Any
    call: Any
    set_attr: Any
    autoreset_mode: AutoresetMode
    _ended: Any = np.False_
    _in_step = False
    """Whether all have begun an episode, and no call was cut short among them since."""

    def action_masks(self) -> Bools:
        """``[i, action]``: whether episode ``i`` allows the action now."""
        return np.array(self.call("action_masks"))

    @property
    def observation_names(self) -> tuple[str, ...]:
        """The name of each observed value."""
        return self.problem.observation_names

    @property
    def np_random(self) -> Any:
        """Each environment's generator. One that is set here seeds a new generator for each."""
        return self.call("np_random")

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self.set_attr("np_random", generator)

    @property
    def np_random_seed(self) -> Any:
        """Each environment's."""
        return self.call("np_random_seed")

    def _each(self, values: Any) -> Sequence[Any]:
        if isinstance(values, np.random.Generator):  # processes could not share it
            return [np.random.default_rng(s) for s in values.integers(2**63, size=self.num_envs)]
        if not isinstance(values, list | tuple):
            return [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"give one value, or one for each of {self.num_envs} environments")
        return values

    def _seeds(self, seed: Any) -> list[int | None]:
        if not np.iterable(seed):
            first = None if seed is None else check_seed(seed, self.num_envs)
            return [None if first is None else first + i for i in range(self.num_envs)]
        if len(list(seed)) != self.num_envs:
            raise InputError(f"give one seed, or one for each of {self.num_envs} environments")
        return [None if one is None else check_seed(one) for one in seed]

    def _reset_mask(self, options: Any) -> Bools | None:
        if not isinstance(options, dict) or "reset_mask" not in options:
            return None
        mask = np.asarray(options["reset_mask"])
        if mask.shape != (self.num_envs,) or mask.dtype != np.bool_:
            raise InputError(f"reset_mask must be an array of {self.num_envs} booleans")
        if not mask.all():
            self._check_in_step("a partial reset")
        return mask

    def _check_options(self, options: Any) -> None:
        """Refused before any environment resets, so that they all go on as they were."""
        with warnings.catch_warnings(action="ignore"):  # each gives those itself
            chosen_window(self.problem, options)

    def _check_in_step(self, call: str) -> None:
        if not self._in_step:
            raise ResetNeeded(
                "no episode has begun, or the last call was interrupted and left the environments "
                f"at different slots: call reset() before {call}"
            )

    def _note_reset(self, mask: Bools | None) -> None:
        goes_on = np.zeros(self.num_envs, np.bool_) if mask is None else ~mask
        self._ended = self._ended & goes_on
        self._in_step = True

    def _actions(self, actions: Any) -> list[Any]:
        """Checked before any environment steps, so that a refusal leaves them all in step."""
        self._check_in_step("step()")
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise ResetNeeded("an episode has ended and autoreset is off: reset() it before step()")
        values = np.asarray(actions)
        fits = values.shape == (self.num_envs,) and values.dtype.kind in "biu"
        if not fits or not set(values.tolist()) <= {0, 1}:
            raise InputError(
                f"actions must be {self.num_envs} whole numbers, each 0 (skip) or 1 (start), "
                f"not {actions!r}"
            )
        return values.tolist()


class _InOneProcess(_SideBySide, SyncVectorEnv):
    envs: list[Any]
    _shown: Any

    @property
    def problem(self) -> Problem:
        return self.envs[0].problem

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, Info]:
        seeds, mask = self._seeds(seed), self._reset_mask(options)
        if mask is not None:
            if not mask.any():
                return self._shown.copy(), {}
            options = options | {"reset_mask": mask}  # a copy, since Gymnasium removes the mask
        self._check_options(options)
        self._in_step = False
        observations, info = super().reset(seed=seeds, options=options)
        self._shown = observations.copy()
        self._note_reset(mask)
        return observations, stacked(info, self.num_envs)

    def step(self, actions: Any) -> Any:
        actions, self._in_step = self._actions(actions), False
        *results, info = super().step(actions)
        self._shown, self._ended, self._in_step = results[0].copy(), results[2].copy(), True
        return *results, stacked(info, self.num_envs)

    def prepare(self) -> bool:
        """Have one of the control loops work ahead, if any can; returns whether one did."""
        return any(getattr(env.operation, "prepare", bool)() for env in self.envs)

    def packed_step(self, actions: Any) -> Any:
        return packed(self.step(actions))

    def set_attr(self, name: str, values: Any) -> None:
        super().set_attr(name, self._each(values))

    def _add_info(self, vector_infos: Any, env_info: Info, env_num: int) -> Any:
        """Only collects them: Gymnasium's way, value by value, takes longer than most steps."""
        vector_infos.setdefault(env_num, {}).update(env_info)
        return vector_infos


class _InSeveralProcesses(_SideBySide):
    """The first group stays in this process, and each other one moves to its own."""

    def __init__(self, groups: list[_InOneProcess]) -> None:
        own = self._own = groups[0]
        ends = np.cumsum([0] + [group.num_envs for group in groups]).tolist()
        self._spans = [slice(*pair) for pair in pairwise(ends)]
        self.num_envs, self.problem = ends[-1], own.problem
        self.metadata, self.render_mode = own.metadata, own.render_mode
        self.autoreset_mode = own.autoreset_mode
        self.single_action_space = own.single_action_space
        self.single_observation_space = own.single_observation_space
        self.action_space = batch_space(own.single_action_space, self.num_envs)
        self.observation_space = batch_space(own.single_observation_space, self.num_envs)
        self._remotes = [Remote(group) for group in groups[1:]]

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, Info]:
        seeds, mask = self._seeds(seed), self._reset_mask(options)

        def part(span: slice) -> methodcaller:
            own = options if mask is None else options | {"reset_mask": mask[span]}
            return methodcaller("reset", seed=seeds[span], options=own)

        self._check_options(options)
        self._in_step = False
        results = self._joined(self._everywhere(part))
        self._note_reset(mask)
        return results

    def step(self, actions: Any) -> Any:
        actions, self._in_step = self._actions(actions), False
        parts = unpacked(self._everywhere(lambda span: methodcaller("packed_step", actions[span])))
        results = parts[0] if len(parts) == 1 else self._joined(parts)
        self._ended, self._in_step = results[2].copy(), True
        return results

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each sub-environment's attribute, called if it is a method."""
        answers = self._everywhere(lambda _: methodcaller("call", name, *args, **kwargs))
        return tuple(chain.from_iterable(answers))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each sub-environment's attribute; from another process, a copy."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute to one value, or to a list with one for each sub-environment."""
        values = self._each(values)
        self._everywhere(lambda span: methodcaller("set_attr", name, values[span]))

    def close_extras(self, **kwargs: Any) -> None:
        self._own.close()
        for remote in getattr(self, "_remotes", ()):
            remote.close()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_remotes": self._everywhere(lambda _: _itself)[1:]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state | {"_remotes": [Remote(group) for group in state["_remotes"]]}

    def _everywhere(self, task: Callable[[slice], Callable[[_InOneProcess], Any]]) -> list[Any]:
        """Run each group's task, all at once."""
        for remote, span in zip(self._remotes, self._spans[1:], strict=True):
            remote.ask(task(span))
        own = task(self._spans[0])(self._own)
        return [own, *(remote.answer(self._own.prepare) for remote in self._remotes)]

    def _joined(self, answers: list[tuple]) -> Any:
        *arrays, infos = zip(*answers, strict=True)
        return *map(np.concatenate, arrays), joined(infos, self._spans)


def _itself(group: _InOneProcess) -> _InOneProcess:
    return group
