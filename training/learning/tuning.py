"""The figures of a run that depend on what it is for: the best agent, or a good one soon."""

from dataclasses import dataclass, replace

import numpy as np

from rh_gym.evaluation.playing import Player
from rh_gym.problem import Problem
from rh_gym.stream import Purpose, reserved_seeds


@dataclass(frozen=True)
class Sizes:
    """How much a run plays, which follows from what a step costs.

    :param steps: the default, which takes minutes.
    :param validation, parts: the episodes of a point of the curve, and in how many pieces of work.
    :param race: the episodes on which a lead is confirmed.
    :param spreads: whether those are worth more than one process.
    """

    steps: int
    validation: int
    parts: int
    race: int
    spreads: bool

    @staticmethod
    def of(problem: Problem) -> "Sizes":
        """Those of a gain, of a controller's state, or of a gain that is watched for the bill."""
        if not problem.solves:
            return Sizes(4_000_000, 200, 1, 1000, False)
        if problem.settings.observation == "state":
            return Sizes(200_000, 16, 4, 100, True)
        return Sizes(100_000, 4, 4, 24, True)


@dataclass(frozen=True)
class Tuning:
    """By default, that of the shipped ``ppo``. DQN reads only rounds, rates and rewards.

    :param days: how many days' worth of episodes a round plays side by side.
    :param round_steps: in place of that, about how many steps a round has.
    :param halving_rounds: after how many rounds the learning rate has halved, as ``1 / (1 + t)``.
        By default it falls in a line over the whole run.
    :param start_reward: what one of OptPath's starts is scaled to earn, whatever the gain's unit.
        By default rewards stay as they are.
    :param is_thrifty: whether the untrained agent starts only as often as the budget allows. One
        that starts at every second slot has spent it by the first evening, and learns late.
    """

    days: int = 384
    rate: float = 2e-3
    halving_rounds: float | None = None
    start_reward: float | None = None
    is_thrifty: bool = False
    batches: int = 8
    epochs: int = 4
    clip_range: float = 0.2
    entropy: float = 0.01
    gae_lambda: float = 0.7
    round_steps: int | None = None

    def environments(self, problem: Problem) -> int:
        """How many episodes a round plays; every batch holds as many steps."""
        if self.round_steps is not None:
            return self.batches * min(max(self.round_steps // self.batches // problem.slots, 1), 16)
        return self.batches * max(1, self.days // self.batches // problem.settings.days)

    def reward_scale(self, problem: Problem) -> float:
        """The factor on the rewards that the learner sees."""
        if self.start_reward is None:
            return 1.0
        gains = Player(problem, reserved_seeds(0, Purpose.TRAINING, 64)).hindsight_gains()
        return self.start_reward * problem.budget / (float(np.abs(gains).mean()) or problem.budget)


QUICK = Tuning(144, 6e-3, 2.2, 5.0, True, batches=24, epochs=2, clip_range=0.6, entropy=0.02)
STATE = Tuning(rate=1e-3, is_thrifty=True, gae_lambda=0.95, round_steps=4608)
"""Without shaping, a start's effect comes late."""


def tuning_for(problem: Problem, algo: str, has_init: bool, has_rival: bool) -> Tuning:
    """Runs that earlier releases could make keep their figures, so that they repeat and resume."""
    settings, on_bill = problem.settings, problem.solves
    tuning = Tuning(round_steps=0 if on_bill else None)
    if settings.observation == "state":
        tuning = STATE
    elif settings.gain not in ("energy", "priced"):
        tuning = replace(tuning, start_reward=None if on_bill else 2.0, is_thrifty=True)
    if has_init:  # small steps spare the agent that it starts from
        return replace(tuning, rate=1e-4, is_thrifty=False)
    return QUICK if has_rival and algo != "dqn" and not on_bill else tuning
