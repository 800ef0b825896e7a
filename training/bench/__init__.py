"""The benchmark: train a method on every task under one protocol, and give it one score.

``protocol`` has the terms, ``task`` what a method is handed, and ``score`` the statistics.
:func:`bench` runs a method, and :func:`compare` sets finished folders side by side.
"""

from training.bench.method import MethodFailed
from training.bench.running import bench, compare
from training.bench.score import Scores
from training.bench.task import Task

__all__ = ["MethodFailed", "Scores", "Task", "bench", "compare"]
