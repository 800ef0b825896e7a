"""One training run, in a folder from which it can resume."""

import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gymnasium.vector import VectorEnv
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.utils import set_random_seed

import rh_gym
from baselines.agents import AGENT_FILE, Agent, Network, find_network, trained_for
from rh_gym.checks import InputError, check_choice, check_integer
from rh_gym.envs.vector import make_vector_env
from rh_gym.files import FORMAT, atomic_path
from rh_gym.problem import Problem
from rh_gym.workers import check_jobs
from training.folders import claim
from training.learning import algorithms, billing, networks
from training.learning.curve import Validation
from training.learning.hyperparameters import check_hyperparameters
from training.learning.inputs import prepared
from training.learning.loading import load_model
from training.learning.race import Race, Rival
from training.learning.tensorboard_log import check_tensorboard, logging_to
from training.learning.tuning import Sizes, Tuning, tuning_for
from training.learning.vec_env import TrainingVecEnv

CHECKPOINTS = 20


@dataclass(frozen=True)
class Recipe:
    """How to train.

    :param algo: ``"ppo"``, ``"maskable-ppo"`` or ``"dqn"``.
    :param steps: environment steps, rounded up to whole rounds of episodes.
    :param init: an agent to start from: a run's folder, its ``.npz``, or a shipped agent's name.
    :param hyperparameters: in place of ours: arguments of the algorithm's class, ``num_envs`` and
        ``net_arch``.
    """

    algo: str = "ppo"
    steps: int | None = None
    seed: int = 0
    init: str | None = None
    hyperparameters: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_choice("algo", self.algo, algorithms.ALGORITHMS)
        check_integer("seed", self.seed, 0, 2**32 - 1)
        if self.steps is not None:
            check_integer("steps", self.steps, 1)
        checked = check_hyperparameters(self.hyperparameters, algorithms.ALGORITHMS[self.algo])
        object.__setattr__(self, "hyperparameters", checked)


def train(
    problem: Problem,
    recipe: Recipe,
    folder: Path,
    progress: Callable[[int, int, float], None] | None = None,
    jobs: int = 1,
    until: Rival | None = None,
    tensorboard: bool = False,
) -> Network:
    """Train, or go on from the folder's last checkpoint; returns the final network.

    :param progress: called with the steps done, the steps in all, and the latest validation mean.
    :param jobs: processes for the episodes of an EMS reward. It changes no result.
    :param until: stop once the agent is surely ahead of this policy, and note the ``lead`` in its
        ``about``. If the steps run out first, the run is saved and an error says so.
    :param tensorboard: log to the folder's ``tensorboard``. It changes no result.
    """
    initial = find_network(recipe.init) if recipe.init else None
    tuning = tuning_for(problem, recipe.algo, initial is not None, until is not None)
    own = recipe.hyperparameters
    if tensorboard:
        check_tensorboard()
    envs, callbacks = _environments(problem, recipe, tuning, jobs)
    round_steps = envs.num_envs * (problem.slots - 1)
    rounds = math.ceil((recipe.steps or Sizes.of(problem).steps) / round_steps)
    about: dict[str, Any] = {
        "algo": recipe.algo,
        "steps": rounds * round_steps,
        "seed": recipe.seed,
        "init": recipe.init,
        **({"until": until.name} if until else {}),
        **({"hyperparameters": own} if own else {}),
        **trained_for(problem),
    }
    if problem.settings.gain == "energy":  # as the first release wrote it, so that its runs resume
        del about["settings"]["gain"]
    with closing(envs), algorithms.lean_torch():
        # Episodes are recorded below the shaping, and so with their true return.
        seen, inputs = prepared(
            RecordEpisodeStatistics(envs) if tensorboard else envs, tuning, initial
        )
        env = TrainingVecEnv(seen, infos=bool(callbacks))
        validation = Validation(problem, jobs)
        race = Race(validation, until, jobs) if until else None
        model = algorithms.new_model(
            recipe.algo, env, inputs, recipe.seed, tuning, rounds, initial is not None, own
        )
        if initial:
            networks.adopt(model, initial)
        model.curve, model.rh_gym_format = [], FORMAT  # SB3 saves a model's attributes
        with claim(folder, "settings.json", about):
            if (folder / "model.zip").exists():
                model = load_model(folder / "model.zip")
                model.set_env(env)
                # DQN's replay buffer is not saved, so let it fill for a round before learning.
                model.learning_starts = model.num_timesteps + round_steps
            env.round = model.num_timesteps // round_steps
            keeper = _Keeper(model, validation, race, about, folder, round_steps, progress)
            with (
                logging_to(folder / "tensorboard" if tensorboard else None, model),
                suppress(_Ahead),
            ):
                if model.num_timesteps < about["steps"]:
                    remaining = about["steps"] - model.num_timesteps
                    model.learn(remaining, [keeper, *callbacks], reset_num_timesteps=False)
                keeper.between_rounds(is_last=True)
            validation.write(model.curve, folder, {race.rival.name: race.level} if race else {})
    if race and "lead" not in keeper.network.about:
        lead = race.lead(Agent(problem, keeper.network))
        raise InputError(
            f"after {about['steps']:,} steps the agent is not surely ahead of {race.rival.name}: "
            f"it leads by {lead:+.3g} on {race.count:,} paired episodes. It is kept in {folder}; "
            "try more --steps or --observation rich, with another --out"
        )
    return keeper.network


def _environments(
    problem: Problem, recipe: Recipe, tuning: Tuning, jobs: int
) -> tuple[VectorEnv, list[BaseCallback]]:
    """What the learner plays, and the callbacks that this needs."""
    count = recipe.hyperparameters.get("num_envs") or tuning.environments(problem)
    if billing.can_wait(problem, recipe.algo):
        return billing.Unbilled(problem, count), [billing.Billing(problem, check_jobs(jobs))]
    return make_vector_env(count, problem=problem, jobs=jobs), []


class _Ahead(Exception):
    """Ends ``learn`` between two rounds, which a callback cannot ask for."""


class _Keeper(BaseCallback):
    """Between rounds: validates, saves, and reseeds, so that a resumed run draws the same.

    :ivar network: the agent as it was last validated.
    """

    network: Network

    def __init__(
        self,
        model: Any,
        validation: Validation,
        race: Race | None,
        about: dict[str, Any],
        folder: Path,
        round_steps: int,
        progress: Callable[[int, int, float], None] | None,
    ) -> None:
        super().__init__()
        self.model, self.validation, self.race = model, validation, race
        self.about, self.folder = about, folder
        self.round_steps, self.progress = round_steps, progress
        self.every = math.ceil(about["steps"] / round_steps / CHECKPOINTS) * round_steps

    def between_rounds(self, is_last: bool = False) -> None:
        model: Any = self.model
        is_due, is_ahead = is_last or model.num_timesteps % self.every == 0, False
        if is_due or self.race:
            is_new = not model.curve or model.curve[-1][0] < model.num_timesteps
            is_ahead = self._validate(is_new)
            if is_due or is_ahead:
                if is_new:
                    with atomic_path(self.folder / "model.zip") as draft:
                        model.save(draft)
                self.network.write(self.folder / AGENT_FILE)
        if self.progress:
            self.progress(model.num_timesteps, self.about["steps"], model.curve[-1][1])
        if is_ahead:
            raise _Ahead

    def _validate(self, is_new: bool) -> bool:
        """Extend the curve; returns whether the agent has won its race."""
        model: Any = self.model
        about = {**self.about, "steps": model.num_timesteps, "version": rh_gym.__version__}
        self.network = networks.export(model, about)
        agent = Agent(self.validation.problem, self.network)
        if is_new:
            model.curve.append([model.num_timesteps, *self.validation.score(agent)])
            model.logger.record("validation/return", model.curve[-1][1])
            model.logger.dump(model.num_timesteps)
        if self.race and model.curve[-1][1] > self.race.level:
            lead = self.race.lead(agent)
            if self.race.is_sure(lead):
                about["lead"] = {**lead.as_json(), "episodes": self.race.count}
        return "lead" in about

    def _on_rollout_start(self) -> None:
        done = self.model.num_timesteps
        if done % self.round_steps == 0:
            self.between_rounds()
            set_random_seed((self.about["seed"] * 1_000_003 + done) % 2**32)

    def _on_step(self) -> bool:
        return True
