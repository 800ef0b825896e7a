"""Potential-based reward shaping (Ng, Harada and Russell, 1999).

A start pays at once, but what it costs, an iteration that a later slot could have used, shows only
days later. Adding ``Φ(next state) − Φ(state)``, where ``Φ`` is the most average gain (18) left,
charges that cost at once. The terms cancel over an episode, so with ``γ = 1`` every policy's
return moves by the same ``−Φ(first state)``. A truncated episode ends with the ``Φ`` of the state
at which it was cut, and a step that only resets is paid nothing.
"""

from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper

from rh_gym.checks import check_number
from rh_gym.compiled import Bools, Floats, Ints, kernel
from rh_gym.core.tables import WindowTables
from rh_gym.problem import Problem, problem_of
from rh_gym.problem.average import average_values, best_later, of_window

_STATE = "slot", "last_start", "iterations_used", "window"


class Potential:
    """``Φ`` of the states that an ``info`` describes.

    :param scale: reward per unit of average gain. By default 1; but where a gain in kWh meets a
        bill in euros, the mean size of the day-ahead price.
    """

    def __init__(self, problem: Problem, scale: float | None = None) -> None:
        problem.need_gain("shaping")
        usual = problem.application.gain_price(problem.settings)
        self.scale = usual if scale is None else check_number("scale", scale)
        self._problem = problem
        self._tables = WindowTables(partial(average_values, problem), problem.windows_at_once)

    def __call__(self, info: dict[str, Any]) -> Floats:
        slots, last, used, windows = (np.array(info[key], np.int64, ndmin=1) for key in _STATE)
        free = self._problem.rules.free(windows, slots, used)
        seeds = np.array(info["seed"], ndmin=1).astype(np.uint64)
        rows, tables = self._tables(windows, self._problem.averaging_seeds(seeds))
        return self.scale * _values(slots, last, free, rows, tables)


class ShapedReward(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Shape a single environment's reward; ``info["true_reward"]`` keeps the original.

    :param scale: see :class:`Potential`.
    """

    def __init__(self, env: gymnasium.Env, scale: float | None = None) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, scale=scale)
        gymnasium.Wrapper.__init__(self, env)
        self.potential = Potential(problem_of(env), scale)
        self._before, self._has_ended = 0.0, False

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple:
        observation, info = self.env.reset(seed=seed, options=options)
        self._before, self._has_ended = self.potential(info).item(), False
        return observation, {**info, "true_reward": 0.0}

    def step(self, action: Any) -> tuple:
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self._before = self._before, self.potential(info).item()
        # Only an Autoreset wrapper lets a step follow the end, and that step is a reset.
        change = 0.0 if self._has_ended else (0.0 if terminated else self._before) - before
        self._has_ended = bool(terminated or truncated)
        shaped = float(reward) + change
        return observation, shaped, terminated, truncated, {**info, "true_reward": reward}

    def action_masks(self) -> Bools:
        """The wrapped environment's."""
        return self.env.get_wrapper_attr("action_masks")()


class VectorShapedReward(VectorWrapper):
    """:class:`ShapedReward` for a vector environment, in any autoreset mode."""

    def __init__(self, env: VectorEnv, scale: float | None = None) -> None:
        super().__init__(env)
        self.potential = Potential(problem_of(env), scale)
        self._before = np.zeros(env.num_envs)
        self._slots = np.zeros(env.num_envs, np.int64)

    def reset(self, *, seed: Any = None, options: dict | None = None) -> tuple:
        observations, info = self.env.reset(seed=seed, options=options)
        fresh = info["_slot"]
        self._before[fresh], self._slots[fresh] = self._of(info, fresh), info["slot"][fresh]
        return observations, _with_true_reward(info, np.zeros(self.num_envs))

    def step(self, actions: Any) -> tuple:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        before, self._before = self._before, self.potential(info)
        after, is_new = np.where(terminated, 0.0, self._before), info["slot"] <= self._slots
        self._slots = np.array(info["slot"])
        if "final_info" in info and (cut := is_new & truncated & ~terminated).any():
            after[cut] = self._of(info["final_info"], cut)
        is_reset = is_new & ~(terminated | truncated)
        shaped = rewards + np.where(is_reset, 0.0, after - before)
        return observations, shaped, terminated, truncated, _with_true_reward(info, rewards)

    def _of(self, info: dict[str, Any], some: Bools) -> Floats:
        return self.potential({key: info[key][some] for key in (*_STATE, "seed")})

    def action_masks(self) -> Bools:
        """The wrapped environment's."""
        env: Any = self.env.unwrapped
        own = getattr(env, "action_masks", None)
        return own() if own else np.array(env.call("action_masks"))


def _with_true_reward(info: dict[str, Any], rewards: Floats) -> dict[str, Any]:
    return {**info, "true_reward": rewards, "_true_reward": info["_slot"].copy()}


@kernel
def _values(slots: Ints, last: Ints, free: Ints, rows: Ints, stacked: tuple) -> Floats:
    values, nothing = np.zeros(len(rows)), np.zeros(0)
    for i, row in enumerate(rows):
        band, fresh, stale, is_mandatory = of_window(stacked, row)
        values[i] = best_later(
            band, fresh, stale, is_mandatory, slots[i] - 1, last[i], free[i], nothing
        )
    return values
