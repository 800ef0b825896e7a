"""Each algorithm with the hyperparameters that suit this benchmark."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sb3_contrib
import stable_baselines3 as sb3
import torch
from stable_baselines3.common.buffers import NStepReplayBuffer
from stable_baselines3.common.utils import LinearSchedule
from torch.distributions import Distribution

from baselines.agents import trained_for
from rh_gym.evaluation.models import TRAINED_FOR
from rh_gym.problem import problem_of
from training.learning.inputs import Features
from training.learning.loading import load_model  # noqa: F401 (released here)
from training.learning.networks import make_thrifty, policy_arguments
from training.learning.tuning import Tuning
from training.learning.vec_env import TrainingVecEnv

ALGORITHMS: dict[str, Any] = {
    "ppo": sb3.PPO,
    "maskable-ppo": sb3_contrib.MaskablePPO,
    "dqn": sb3.DQN,
}


@dataclass(frozen=True)
class Halving:
    """A learning rate that has halved after ``share`` of the run. Saved models name this class."""

    rate: float
    share: float

    def __call__(self, remaining: float) -> float:
        return self.rate / (1 + (1 - remaining) / self.share)


@contextmanager
def lean_torch() -> Iterator[None]:
    """One thread, which is quicker for networks this small and gives the same sums on any machine.

    Checking each distribution's arguments would cost as much as drawing from it.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        Distribution.set_default_validate_args(__debug__)


def new_model(
    algo: str,
    env: TrainingVecEnv,
    inputs: Features,
    seed: int,
    tuning: Tuning,
    rounds: int,
    has_init: bool,
    hyperparameters: Mapping[str, Any] = {},
) -> Any:
    """An untrained model, for a run of ``rounds``.

    :param hyperparameters: in place of ours. ``learning_rate`` is where the schedule begins.
    """
    problem = problem_of(env.env)
    own = {name: value for name, value in hyperparameters.items() if name != "num_envs"}
    first_rate = own.pop("learning_rate", tuning.rate)
    rate: Any = LinearSchedule(first_rate, first_rate / 50, 1.0)
    if tuning.halving_rounds:
        rate = Halving(first_rate, tuning.halving_rounds / rounds)
    policy = policy_arguments(inputs)
    policy["net_arch"] = own.pop("net_arch", policy["net_arch"])
    common = {
        "gamma": 1.0,  # the benchmark's return is not discounted, and shaping relies on that
        "learning_rate": rate,
        "policy_kwargs": policy,
        "seed": seed,
        "device": "cpu",
    }
    steps = problem.slots - 1
    if algo == "dqn":
        usual = _dqn_arguments(env, steps, has_init, own.get("gamma", 1.0))
    else:
        usual = _ppo_arguments(env, steps, tuning)
    model = ALGORITHMS[algo]("MlpPolicy", env, **common | usual | own)
    if tuning.is_thrifty and algo != "dqn":
        make_thrifty(model, problem)
    setattr(model, TRAINED_FOR, trained_for(problem))  # SB3 saves a model's attributes
    return model


def _dqn_arguments(env: TrainingVecEnv, steps: int, has_init: bool, gamma: float) -> dict[str, Any]:
    return {
        "buffer_size": 300_000,
        "learning_starts": env.num_envs * steps,
        "batch_size": 512,
        "train_freq": 1,
        "replay_buffer_class": NStepReplayBuffer,
        "replay_buffer_kwargs": {"n_steps": 4, "gamma": gamma},
        "target_update_interval": env.num_envs * 100,
        "exploration_initial_eps": 0.05 if has_init else 0.3,
        "exploration_fraction": 0.3,
        "exploration_final_eps": 0.02,
    }


def _ppo_arguments(env: TrainingVecEnv, steps: int, tuning: Tuning) -> dict[str, Any]:
    return {
        "n_steps": steps,
        "batch_size": max(steps * env.num_envs // tuning.batches, 2),
        "n_epochs": tuning.epochs,
        "clip_range": tuning.clip_range,
        "gae_lambda": tuning.gae_lambda,
        "ent_coef": tuning.entropy,
    }
