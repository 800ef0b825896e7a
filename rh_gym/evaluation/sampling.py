"""Which episodes a comparison plays."""

from dataclasses import dataclass

import numpy as np

from rh_gym.checks import check_integer
from rh_gym.compiled import Ints, Seeds
from rh_gym.problem import Problem
from rh_gym.stream import FIRST_RESERVED_SEED

MAX_EPISODES = 10_000_000


@dataclass(frozen=True, eq=False)
class Sample:
    """Episodes to play, and the window of each."""

    seeds: Seeds
    windows: Ints

    @staticmethod
    def of(problem: Problem, seed: int, episodes: int) -> "Sample":
        """The episodes that ``evaluate``'s arguments ask for."""
        seeds = evaluation_seeds(seed, episodes)
        return Sample(seeds, problem.windows(seeds))


def evaluation_seeds(seed: int, episodes: int) -> Seeds:
    """``seed``, ``seed + 1``, …, all below the seeds that training and fitting draw."""
    episodes = check_integer("episodes", episodes, 1, MAX_EPISODES)
    seed = check_integer("seed", seed, 0, FIRST_RESERVED_SEED - episodes)
    return np.arange(episodes, dtype=np.uint64) + np.uint64(seed)
