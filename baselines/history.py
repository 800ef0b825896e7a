"""The hindsight gains of other episodes, from which HR and Zhou's threshold learn."""

from functools import lru_cache

import numpy as np

from rh_gym.checks import check_integer
from rh_gym.compiled import Floats
from rh_gym.evaluation.policy import Lineup
from rh_gym.problem import Problem
from rh_gym.stream import MAX_SEED, Purpose, reserved_seeds, uniforms

MAX_HISTORY = 10_000

HISTORIES = 128
"""Each episode is dealt one of this many histories of its window.

With a single one, a result would hang on that draw: Zhou's threshold rests on the least of all the
gains, and its share of OptPath varies by ±0.05 between histories.
"""


class History:
    """Histories of ``count`` episodes, drawn from seeds that nobody evaluates."""

    def __init__(self, problem: Problem, count: int, seed: int) -> None:
        self.problem = problem
        self.count = check_integer("history", count, 1, MAX_HISTORY)
        seeds = reserved_seeds(check_integer("seed", seed, 0, MAX_SEED), Purpose.HISTORY, HISTORIES)
        self._seeds = seeds[:1] if problem.gain.recorded else seeds  # a record has one past only

    def gains(self, lineup: Lineup) -> tuple[list[Floats], np.ndarray]:
        """The pooled gains of the histories dealt, and which of them each episode has."""
        dealt = (uniforms(lineup.seeds, Purpose.HISTORY, 1)[:, 0] * len(self._seeds)).astype(int)
        pairs, rows = np.unique(
            np.column_stack([lineup.windows, dealt]), axis=0, return_inverse=True
        )
        pools = [
            _pooled_gains(self.problem, window, self.count, int(self._seeds[index]))
            for window, index in pairs.tolist()
        ]
        return pools, rows.ravel()


@lru_cache(maxsize=2048)  # every percentile of a study asks for the same ones
def _pooled_gains(problem: Problem, window: int, count: int, seed: int) -> Floats:
    paths = [episode.hindsight_path() for episode in problem.history(window, count, seed)]
    # An archive's first days have no earlier episode; AR's path stands in.
    return np.concatenate([path.gains for path in paths or [problem.average_path(window)]])
