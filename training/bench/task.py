"""What a method is handed."""

import os
from typing import Any

import gymnasium
from gymnasium.vector import AutoresetMode, VectorEnv

from rh_gym.checks import InputError
from rh_gym.envs.shaping import ShapedReward, VectorShapedReward
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.envs.vector import make_vector_env
from training.bench.blind_play import blind_returns
from training.bench.meter import Meter
from training.bench.protocol import TASKS
from training.bench.wrappers import Blind, Counted, VectorBlind, VectorCounted


class Task:
    """One task and one training seed, for ``learn(task)``, which returns a policy.

    Its environments play the training dates on reserved seeds, show only the action mask in
    ``info``, and count every step, also in copies and in other processes of this machine.

    :ivar name: ``"paper"``, ``"market"``, ``"site"`` or ``"garage"``.
    :ivar seed: the training seed, from 0.
    :ivar steps: how many steps all its environments may take together.
    :ivar may_shape: whether ``shaped=True`` is allowed.
    :ivar curve: the steps taken and the mean validation return, at each :meth:`report`.
    """

    def __init__(self, name: str, seed: int, meter: Meter) -> None:
        self.name, self.seed, self.steps = name, seed, meter.steps
        self.may_shape = TASKS[name].may_shape
        self.curve: list[tuple[int, float]] = []
        self._meter, self._process, self._made = meter, os.getpid(), 0

    def make(self, *, shaped: bool = False) -> gymnasium.Env:
        """A single environment. ``shaped`` adds :class:`rh_gym.ShapedReward`."""
        env: gymnasium.Env = RollingHorizonEnv(problem=TASKS[self.name].training())
        env = ShapedReward(env) if self._shapes(shaped) else env
        return Counted(Blind(env), self._meter, self._first_seed())

    def make_vec(
        self,
        num_envs: int = 1,
        *,
        shaped: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> VectorEnv:
        """A Gymnasium vector environment; each call of its ``step`` counts ``num_envs`` steps."""
        envs = make_vector_env(num_envs, autoreset_mode, problem=TASKS[self.name].training())
        envs = VectorShapedReward(envs) if self._shapes(shaped) else envs
        return VectorCounted(VectorBlind(envs), self._meter, self._first_seed())

    def make_sb3(self, num_envs: int = 1, *, shaped: bool = False) -> Any:
        """The same as a ``VecEnv`` of Stable-Baselines3."""
        from training.learning.vec_env import TrainingVecEnv

        return TrainingVecEnv(self.make_vec(num_envs, shaped=shaped), self._first_seed() or 0)

    def report(self, policy: Any) -> None:
        """Add a point to the learning curve. It costs no steps, and so tells the method nothing."""
        if os.getpid() != self._process:
            raise InputError("call task.report in the process that learn was called in")
        returns = blind_returns(policy, *TASKS[self.name].validation())
        self.curve.append((self._meter.total(), float(returns.mean())))

    def _shapes(self, shaped: bool) -> bool:
        if shaped and not self.may_shape:
            raise InputError(
                f"shaping would give away the gain, which the {self.name} task hides; "
                "write shaped=task.may_shape"
            )
        return shaped

    def _first_seed(self) -> int | None:
        """Copies of a task in other processes would all give the same one, so they give none."""
        self._made += 1
        return (self.seed << 48) + (self._made << 24) if os.getpid() == self._process else None
