"""The scale of a score: ``classical`` is 0, and ``regression`` is 1.

Their returns ship in ``scale.npz``, which ``benchmarks/bench_scale.py`` makes anew.
"""

from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

import baselines
from rh_gym.compiled import Floats, Seeds
from rh_gym.evaluation.playing import Player
from rh_gym.files import check_format
from rh_gym.problem import Problem

ENDS = "classical", "regression"
FILE = Path(__file__).with_suffix(".npz")

Episodes = Literal["test", "validation"]


def scaled(mean_returns: ArrayLike, task: str, episodes: Episodes = "test") -> Floats:
    """Mean returns on a task's test or validation episodes, as scores."""
    zero, one = shipped_returns(task, episodes).mean(axis=1)
    return (np.asarray(mean_returns) - zero) / (one - zero)


def shipped_returns(task: str, episodes: Episodes = "test") -> Floats:
    """``[policy, episode]``, for the two ``ENDS``."""
    return _shipped()[f"{task}_{episodes}"]


def fresh_returns(problem: Problem, seeds: Seeds) -> Floats:
    """The same, played now. Unlike a method, these two read ``info``."""
    player = Player(problem, seeds)
    return np.array([player.play(baselines.make(name, problem)).returns for name in ENDS])


@cache
def _shipped() -> dict[str, np.ndarray]:
    with np.load(FILE) as saved:
        check_format(int(saved["format"]), FILE)
        return dict(saved)
