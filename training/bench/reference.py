"""The methods of the manual's leaderboard. They need the extra ``train``."""

from typing import Any

import numpy as np
from gymnasium.wrappers.vector import TransformReward
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from rh_gym.problem import problem_of
from training.bench.task import Task
from training.learning.algorithms import lean_torch, new_model
from training.learning.tuning import Tuning
from training.learning.vec_env import TrainingVecEnv

REPORTS = 8

TUNING = Tuning(days=144, is_thrifty=True)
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

    Its features, and the scale of its shaped rewards, come from the average gains (18) of the
    training dates.
    """
    problem = problem_of(task.make())
    windows = np.unique(np.linspace(0, len(problem.firsts) - 1, 16).astype(int))
    typical = np.mean([problem.average_path(w).value for w in windows]) / problem.budget
    envs = task.make_vec(TUNING.environments(problem), shaped=True)
    scale = START_REWARD / typical
    env = TrainingVecEnv(TransformReward(envs, lambda rewards: rewards * scale), infos=False)
    round_steps = env.num_envs * (problem.slots - 1)
    rounds = max(task.steps // round_steps, 1)
    with lean_torch():
        model = new_model("ppo", env, problem, task.seed, TUNING, rounds, False)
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
