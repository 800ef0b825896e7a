"""Spend a number of solves on a controller's reserved episodes, stage by stage."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import rh_gym
from baselines.forks.branches import Allowance, Branches, OutOfSolves
from baselines.forks.repeatable import check_repeatable, check_solves
from baselines.forks.terms import Terms
from baselines.forks.work import Arrays, Work
from rh_gym.checks import InputError
from rh_gym.stream import Purpose, reserved_seeds

MOST_PIECES = 16

Visit = Callable[[Branches], Iterator[Arrays]]
"""Plays one episode, and yields rows of numbers about it."""


class Study:
    """It first checks that the controller can be studied.

    :ivar copies: whether the controller can be copied.
    """

    def __init__(self, problem: Any, work: Work, seed: int) -> None:
        self.problem, self.work, self.terms = problem, work, Terms.of(problem)
        self._key = int(reserved_seeds(seed, Purpose.FITTING)[0])
        if work.left < (each := check_solves(self.terms)):
            raise InputError(
                f"solves={work.left} is too few even to check the controller, which takes {each}; "
                "fitting needs some hundreds"
            )
        work.depends_on(rh_gym.__version__, problem.signature, problem.observation_names, seed)
        count = int(np.clip(work.left // (100 * each), 1, 4))
        for one in self._seeds(count):
            allowance = Allowance(each)
            self.copies, costs = check_repeatable(problem, one, allowance)
            work.book(allowance.spent)
            work.depends_on(self.copies, costs.astype(np.float32).tobytes())
            if not self.copies:
                break

    def visit(
        self, stage: str, visit: Visit, solves: float, per_episode: float, episodes: int = 10**5
    ) -> Arrays:
        """The rows that ``visit`` yields on new episodes, with their numbers as ``episode``.

        :param per_episode: about how many solves an episode takes, if the controller is copied.
        :param episodes: the most to visit.
        """
        solves = min(int(solves), self.work.left)
        if not self.copies:
            per_episode *= 1 + self.terms.slots / self.terms.mean_gap / 2
        # Each piece loses the episode in which its solves run out.
        count = int(np.clip(min(solves // (8 * per_episode), episodes // 4), 1, MOST_PIECES))
        piece = _Piece(self.problem, visit, self.copies, solves // count, -(-episodes // count))
        results = self.work.do(stage, [replace(piece, key=key) for key in self._seeds(count)])
        for number, result in enumerate(results):
            result["episode"] = result["episode"] * count + number
            del result["solves"]
        results = [result for result in results if len(result["episode"])] or results[:1]
        return {name: np.concatenate([each[name] for each in results]) for name in results[0]}

    def _seeds(self, count: int) -> list[int]:
        self._key, *seeds = reserved_seeds(self._key, Purpose.FITTING, count + 1).tolist()
        return seeds


@dataclass(frozen=True)
class _Piece:
    problem: Any
    visit: Visit
    copies: bool
    solves: int
    episodes: int
    key: int = 0

    def __call__(self) -> Arrays:
        allowance, rows = Allowance(self.solves), []
        branches = partial(Branches, allowance=allowance, copies=self.copies, same_future=True)
        seeds = reserved_seeds(self.key, Purpose.FITTING, min(self.episodes, self.solves))
        with suppress(OutOfSolves):
            for number, seed in enumerate(seeds.tolist()):
                for row in self.visit(branches(self.problem, seed)):
                    rows.append({"episode": number, **row})
        columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ["episode"])}
        return {**columns, "solves": allowance.spent}
