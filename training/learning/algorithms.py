"""Each algorithm with the hyperparameters that suit this benchmark, and loading of saved models."""

import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sb3_contrib
import stable_baselines3 as sb3
from stable_baselines3.common.buffers import NStepReplayBuffer
from stable_baselines3.common.utils import LinearSchedule

from baselines.agents import AGENT_FILE, Network
from rh_gym.checks import InputError
from rh_gym.evaluation.models import TRAINED_FOR
from rh_gym.problem import Problem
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


def default_steps(problem: Problem) -> int:
    """A length of training that takes minutes."""
    if problem.settings.uses_ems:
        return 100_000
    return 4_000_000


def new_model(
    algo: str,
    env: TrainingVecEnv,
    problem: Problem,
    seed: int,
    tuning: Tuning,
    rounds: int,
    has_init: bool,
) -> Any:
    """An untrained model, for a run of ``rounds``."""
    rate: Any = LinearSchedule(tuning.rate, tuning.rate / 50, 1.0)
    if tuning.halving_rounds:
        rate = Halving(tuning.rate, tuning.halving_rounds / rounds)
    common = {
        "gamma": 1.0,  # the benchmark's return is not discounted, and shaping relies on that
        "learning_rate": rate,
        "policy_kwargs": policy_arguments(problem, (env.observation_space.shape or (0,))[0]),
        "seed": seed,
        "device": "cpu",
    }
    steps = problem.slots - 1
    if algo == "dqn":
        model = _new_dqn(env, steps, has_init, common)
    else:
        model = _new_ppo(algo, env, steps, tuning, common)
        if tuning.is_thrifty:
            make_thrifty(model, problem)
    about = {"settings": problem.settings.describe(), "signature": problem.signature}
    setattr(model, TRAINED_FOR, about)  # SB3 saves a model's attributes
    return model


def _new_dqn(env: TrainingVecEnv, steps: int, has_init: bool, common: dict[str, Any]) -> Any:
    return sb3.DQN(
        "MlpPolicy",
        env,
        buffer_size=300_000,
        learning_starts=env.num_envs * steps,
        batch_size=512,
        train_freq=1,
        replay_buffer_class=NStepReplayBuffer,
        replay_buffer_kwargs={"n_steps": 4, "gamma": 1.0},
        target_update_interval=env.num_envs * 100,
        exploration_initial_eps=0.05 if has_init else 0.3,
        exploration_fraction=0.3,
        exploration_final_eps=0.02,
        **common,
    )


def _new_ppo(
    algo: str, env: TrainingVecEnv, steps: int, tuning: Tuning, common: dict[str, Any]
) -> Any:
    return ALGORITHMS[algo](
        "MlpPolicy",
        env,
        n_steps=steps,
        batch_size=steps * env.num_envs // tuning.batches,
        n_epochs=tuning.epochs,
        clip_range=tuning.clip_range,
        gae_lambda=0.7,
        ent_coef=tuning.entropy,
        **common,
    )


def load_model(path: Path) -> Any:
    """Any Stable-Baselines3 or sb3-contrib model. Its file can run code: load only trusted ones."""
    try:
        with zipfile.ZipFile(path) as archive:
            saved = json.loads(archive.read("data"))
        module = saved["policy_class"]["__module__"]
        kinds: dict[str, Any] = {
            "maskable": sb3_contrib.MaskablePPO,
            "recurrent": sb3_contrib.RecurrentPPO,
            "qrdqn": sb3_contrib.QRDQN,
            "dqn": sb3.DQN,
            ".ars.": sb3_contrib.ARS,
            ".tqc.": sb3_contrib.TQC,
            ".sac.": sb3.SAC,
            ".td3.": sb3.TD3,
        }
        by_fields: Any = sb3_contrib.TRPO if "cg_damping" in saved else sb3.A2C
        by_fields = sb3.PPO if "clip_range" in saved else by_fields
        kind = next((kind for word, kind in kinds.items() if word in module), by_fields)
        model = kind.load(path, device="cpu")
    except Exception as error:  # unpickling a damaged or foreign file can raise anything
        raise InputError(f"{path} is not a Stable-Baselines3 model that loads: {error}") from error
    if hasattr(model, "rh_gym_format") and not hasattr(model, TRAINED_FOR):
        with suppress(InputError):  # the first release kept the settings only beside the model
            setattr(model, TRAINED_FOR, Network.read(path.with_name(AGENT_FILE)).about)
    return model
