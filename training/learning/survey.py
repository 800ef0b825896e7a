"""How large a controller's values and costs are, so that a learner can see them at unit size."""

from dataclasses import dataclass

import numpy as np
from gymnasium.vector import VectorEnv

from rh_gym.compiled import Floats
from rh_gym.problem import Problem, problem_of
from rh_gym.stream import Purpose, reserved_seeds

_MOST_SPREADS = 5.0
"""How far from its centre a value that is rarely large may come."""

_LEAST_BOUNDED_SPREAD = 0.25
"""A value with bounds is about of unit size already; one that seldom moves should stay quiet."""

_RETURN_SPREAD = 3.0


@dataclass(frozen=True)
class Survey:
    """What one round of episodes with random starts has shown.

    :param centre, spread: of each observed value.
    """

    centre: Floats
    spread: Floats
    mean_reward: float
    reward_scale: float

    @staticmethod
    def of(envs: VectorEnv) -> "Survey":
        """Play the round. It is the same for every training seed."""
        problem, rng = problem_of(envs), np.random.default_rng(0)
        observations, _ = envs.reset(
            seed=reserved_seeds(0, Purpose.FITTING, envs.num_envs).tolist()
        )
        seen, rewards = [], []
        for _ in range(problem.slots - 1):
            seen.append(observations)
            starts = rng.random(envs.num_envs) < start_share(problem)
            observations, reward, *_ = envs.step(starts.astype(np.int64))
            rewards.append(reward)
        values = np.concatenate(seen).astype(float)
        centre = values.mean(axis=0)
        spread = np.maximum(values.std(axis=0), np.abs(values - centre).max(axis=0) / _MOST_SPREADS)
        spread = np.where(np.ptp(values, axis=0) > 0, spread, np.where(centre, np.abs(centre), 1))
        least = _LEAST_BOUNDED_SPREAD * np.isfinite(problem.observation_space().high)
        total = float(np.std(rewards)) * np.sqrt(len(rewards))
        scale = _RETURN_SPREAD / total if np.ptp(rewards) else 1.0
        return Survey(centre, np.maximum(spread, least), float(np.mean(rewards)), float(scale))

    def scaled(self, rewards: Floats) -> Floats:
        """All episodes are equally long, so this changes no policy's rank."""
        return (rewards - self.mean_reward) * self.reward_scale


def start_share(problem: Problem) -> float:
    """The share of the free slots that the budget pays for; without one, a modest guess."""
    if not problem.rules.limited:
        return 0.25
    free, skipped = problem.budget - problem.mandatory_count, problem.slots - 1 - problem.budget
    return (free + 0.5) / (free + max(skipped, 0) + 1)
