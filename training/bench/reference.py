"""The methods of the manual's leaderboard. They need the extra ``train``."""

from typing import Any

import numpy as np
from gymnasium.wrappers.vector import TransformReward
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from rh_gym.problem import problem_of
from training.bench.task import Task
from training.learning.algorithms import lean_torch, new_model
from training.learning.inputs import of_gain, prepared
from training.learning.tuning import STATE, Tuning
from training.learning.vec_env import TrainingVecEnv

REPORTS = 8

SHAPED = Tuning(days=144, is_thrifty=True)
"""That of ``rh-gym train``, in smaller rounds; chosen on validation episodes, with other seeds."""

START_REWARD = 2.0


def default_ppo(task: Task) -> Any:
    """Stable-Baselines3's PPO with its default hyperparameters, on eight environments."""
    adam = {"optimizer_kwargs": {"eps": 1e-5, "fused": True}}  # its own, as one quicker kernel
    with lean_torch():
        model = PPO("MlpPolicy", task.make_sb3(8), policy_kwargs=adam, seed=task.seed, device="cpu")
        return model.learn(task.steps, _Reports(task))


def tuned_ppo(task: Task) -> Any:
    """The PPO of ``rh-gym train``.

    Where a task may shape, its features and the scale of its rewards come from the average gains
    (18) of the training dates. On the garage they come from a round of random starts.
    """
    problem = problem_of(task.make())
    tuning = SHAPED if task.may_shape else STATE
    envs = task.make_vec(tuning.environments(problem), shaped=task.may_shape)
    round_steps = envs.num_envs * (problem.slots - 1)
    rounds = task.steps // round_steps
    if task.may_shape:
        windows = np.unique(np.linspace(0, len(problem.firsts) - 1, 16).astype(int))
        typical = np.mean([problem.average_path(w).value for w in windows]) / problem.budget
        scale = START_REWARD / typical
        envs, inputs = TransformReward(envs, lambda rewards: rewards * scale), of_gain(problem)
    else:
        (envs, inputs), rounds = prepared(envs, tuning), rounds - 1
    env, rounds = TrainingVecEnv(envs, infos=False), max(rounds, 1)
    with lean_torch():
        model = new_model("ppo", env, inputs, task.seed, tuning, rounds, False)
        return model.learn(rounds * round_steps, _Reports(task))


class _Reports(BaseCallback):
    """Reports the model between rollouts, about ``REPORTS`` times."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self.task = task

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps >= len(self.task.curve) * self.task.steps / REPORTS:
            self.task.report(self.model)

    def _on_step(self) -> bool:
        return True
