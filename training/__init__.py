"""Experiments: learning, the benchmark, studies, reports and the command line."""

from typing import Any

import gymnasium

import rh_gym

__all__ = ["make_sb3"]


def make_sb3(
    env_id: str = rh_gym.ENV_ID, num_envs: int = 8, *, shaped: bool = False, **settings: Any
) -> Any:
    """``gym.make_vec`` for Stable-Baselines3, which takes only its own kind of vector environment.

    It draws reserved seeds, and Stable-Baselines3 logs its true return, also when it is shaped.

    :param shaped: add :class:`rh_gym.VectorShapedReward`; it suits ``gamma=1``.
    :param settings: ``gym.make_vec``'s other arguments.
    """
    from gymnasium.wrappers.vector import RecordEpisodeStatistics

    from training.learning.vec_env import TrainingVecEnv

    envs = RecordEpisodeStatistics(gymnasium.make_vec(env_id, num_envs, **settings))
    return TrainingVecEnv(rh_gym.VectorShapedReward(envs) if shaped else envs)
