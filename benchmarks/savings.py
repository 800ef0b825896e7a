"""What the scripts of the market and the site task share: savings beyond their leaderboards'."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from rh_gym import Problem, Settings, evaluate
from rh_gym.compiled import Floats
from rh_gym.evaluation.playing import Player
from rh_gym.evaluation.sampling import Sample
from rh_gym.files import read_json
from rh_gym.workers import spread
from training.policies import resolve

MORE_RANDOM = "random:seed=1", "random:seed=2"


@dataclass(frozen=True)
class Leaderboard:
    """What a task's leaderboard command wrote: each policy's saving on every window."""

    settings: Settings
    sample: Sample
    saved: dict[str, Floats]
    every_slot_eur: float

    @staticmethod
    def read(path: str, task: str) -> "Leaderboard":
        content = read_json(path)
        scenario = content["settings"]["scenario"]
        settings = Settings.of({"task": task, "scenario": scenario, "reward": "ems_saving"})
        sample = Sample.of(Problem(settings), 0, "windows")
        if content["sample"]["seeds"] != sample.seeds.tolist():
            sys.exit(f"{path} must hold every window, from seed 0")
        saved = {name: np.array(entry["returns"]) for name, entry in content["policies"].items()}
        return Leaderboard(settings, sample, saved, content["every_slot"]["saving_eur"]["mean"])

    def savings(self, names: Any) -> dict[str, Floats]:
        """More policies' savings in each episode, with no bill that is not needed."""
        work = partial(_savings, Problem(self.settings), list(names))
        parts = list(spread(work, np.array_split(self.sample.seeds, 28), jobs=-1))
        return dict(zip(names, np.concatenate(parts).T, strict=True))

    def rank_correlations(self) -> tuple[dict[str, Floats], Floats]:
        """Those of each gain with the saving, among each episode's schedules; and the savings."""
        saved = self.saved | self.savings(MORE_RANDOM)
        names = [name for name in saved if name != "static"]
        problem = Problem(replace(self.settings, reward="information_gain"))
        gains = evaluate(resolve(names, problem), problem, episodes="windows", jobs=-1)
        bills, ranks = np.array([saved[name] for name in names]).T, {}
        for unit in ("gain_kwh", "gain_eur"):
            scores = np.array([gains[name].columns[unit] for name in names]).T
            pairs = zip(scores.round(9), bills.round(6), strict=True)  # rounding breaks no tie
            ranks[unit] = np.nan_to_num([stats.spearmanr(*pair).statistic for pair in pairs])
            mean = self.sample.mean(ranks[unit])
            print(f"rank correlation of {unit} among {len(names)} schedules: {mean:.3f}")
        return ranks, bills


def _savings(problem: Problem, names: list[str], seeds: np.ndarray) -> Floats:
    policies = resolve(names, problem).values()
    players = (Player(problem, seed[None]) for seed in seeds)
    return np.array([[player.play(each).returns[0] for each in policies] for player in players])
