"""One training run, in a folder from which it can resume."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from gymnasium.vector import VectorEnv
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.utils import set_random_seed

import rh_gym
from baselines.agents import AGENT_FILE, Agent, Network, find_network
from rh_gym.checks import check_choice, check_integer
from rh_gym.envs.shaping import VectorShapedReward
from rh_gym.envs.vector import make_vector_env
from rh_gym.files import FORMAT, atomic_path
from rh_gym.problem import Problem
from rh_gym.workers import check_jobs
from training.folders import claim
from training.learning import algorithms, billing, networks
from training.learning.curve import Validation
from training.learning.vec_env import TrainingVecEnv

CHECKPOINTS = 20


@dataclass(frozen=True)
class Recipe:
    """How to train.

    :param algo: ``"ppo"``, ``"maskable-ppo"`` or ``"dqn"``.
    :param steps: environment steps, rounded up to whole rounds of episodes.
    :param init: an agent to start from: a run's folder, its ``.npz``, or a shipped agent's name.
    """

    algo: str = "ppo"
    steps: int | None = None
    seed: int = 0
    init: str | None = None

    def __post_init__(self) -> None:
        check_choice("algo", self.algo, algorithms.ALGORITHMS)
        check_integer("seed", self.seed, 0, 2**32 - 1)
        if self.steps is not None:
            check_integer("steps", self.steps, 1)


def train(
    problem: Problem,
    recipe: Recipe,
    folder: Path,
    progress: Callable[[int, int, float], None] | None = None,
    jobs: int = 1,
) -> Network:
    """Train, or go on from the folder's last checkpoint; returns the final network.

    :param progress: called with the steps done, the steps in all, and the latest validation mean.
    :param jobs: processes for the episodes of an EMS reward. It changes no result.
    """
    initial = find_network(recipe.init) if recipe.init else None
    count, callbacks = algorithms.environments(problem), list[BaseCallback]()
    if billing.can_wait(problem, recipe.algo):
        vector: VectorEnv = billing.Unbilled(problem, count)
        callbacks.append(billing.Billing(problem, check_jobs(jobs)))
    else:
        vector = make_vector_env(count, problem=problem, jobs=jobs)
    env = TrainingVecEnv(VectorShapedReward(vector))
    round_steps = env.num_envs * (problem.slots - 1)
    rounds = math.ceil((recipe.steps or algorithms.default_steps(problem)) / round_steps)
    about: dict[str, Any] = {
        "algo": recipe.algo,
        "steps": rounds * round_steps,
        "seed": recipe.seed,
        "init": recipe.init,
        "settings": problem.settings.describe(),
        "signature": problem.signature,
    }
    if problem.settings.gain == "energy":  # as the first release wrote it, so that its runs resume
        del about["settings"]["gain"]
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # quicker for networks this small, and the same sums on any machine
    try:
        model = algorithms.new_model(recipe.algo, env, problem, recipe.seed, initial is not None)
        if initial:
            networks.adopt(model, initial)
        model.curve, model.rh_gym_format = [], FORMAT  # SB3 saves a model's attributes
        with claim(folder, "settings.json", about):
            if (folder / "model.zip").exists():
                model = algorithms.load_model(folder / "model.zip")
                model.set_env(env)
                # DQN's replay buffer is not saved, so let it fill for a round before learning.
                model.learning_starts = model.num_timesteps + round_steps
            env.round = model.num_timesteps // round_steps
            every = math.ceil(rounds / CHECKPOINTS) * round_steps
            keeper = _Keeper(Validation(problem, jobs), about, folder, round_steps, every, progress)
            keeper.model = model
            if model.num_timesteps < about["steps"]:
                remaining = about["steps"] - model.num_timesteps
                model.learn(remaining, [keeper, *callbacks], reset_num_timesteps=False)
            network = keeper.checkpoint()
            keeper.validation.write(model.curve, folder)
            return network
    finally:
        torch.set_num_threads(threads)
        env.close()


class _Keeper(BaseCallback):
    """Between rounds: validates, saves, and reseeds, so that a resumed run draws the same."""

    def __init__(
        self,
        validation: Validation,
        about: dict[str, Any],
        folder: Path,
        round_steps: int,
        every: int,
        progress: Callable[[int, int, float], None] | None,
    ) -> None:
        super().__init__()
        self.problem, self.about, self.folder = validation.problem, about, folder
        self.round_steps, self.every, self.progress = round_steps, every, progress
        self.validation = validation

    def checkpoint(self) -> Network:
        model: Any = self.model
        about = {**self.about, "steps": model.num_timesteps, "version": rh_gym.__version__}
        network = networks.export(model, about)
        if not model.curve or model.curve[-1][0] < model.num_timesteps:
            score = self.validation.score(Agent(self.problem, network))
            model.curve.append([model.num_timesteps, *score])
            with atomic_path(self.folder / "model.zip") as draft:
                model.save(draft)
        network.write(self.folder / AGENT_FILE)
        self._report()
        return network

    def _on_rollout_start(self) -> None:
        done = self.model.num_timesteps
        if done % self.round_steps == 0:
            if done % self.every < self.round_steps:
                self.checkpoint()
            set_random_seed((self.about["seed"] * 1_000_003 + done) % 2**32)
            self._report()

    def _on_step(self) -> bool:
        return True

    def _report(self) -> None:
        model: Any = self.model
        if self.progress:
            self.progress(model.num_timesteps, self.about["steps"], model.curve[-1][1])
