"""What the scripts of the market and the site task share: savings beyond their leaderboards'."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from rh_gym import Problem, Settings, evaluate, palette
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

    def savings(self, names: Any, **changes: Any) -> dict[str, Floats]:
        """More policies' savings in each episode, with no bill that is not needed."""
        work = partial(_savings, Problem(replace(self.settings, **changes)), list(names))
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

    def budget_figure(self, drawn: dict[str, str], more_budgets: tuple[int, ...]) -> Figure:
        """Saving against iterations a day, of the policies that ``drawn`` labels."""
        by_budget = {self.settings.iterations_per_day: self.saved}
        by_budget |= {k: self.savings(drawn, iterations_per_day=k) for k in more_budgets}
        budgets = sorted(by_budget)
        figure = Figure(figsize=(7.5, 4.8), layout="constrained")
        axes = figure.subplots()
        axes.axhline(
            self.every_slot_eur, color=palette.GREY, ls="--", label="a start at every slot"
        )
        for (name, label), colour, marker in zip(
            drawn.items(), palette.COLOURS, palette.MARKERS, strict=False
        ):
            means, margins = np.array([self.sample.mean(by_budget[k][name]) for k in budgets]).T
            axes.plot(budgets, means, marker=marker, color=colour, label=label)
            band = means - margins, means + margins
            axes.fill_between(budgets, *band, color=colour, alpha=0.12, lw=0)
            print(name, dict(zip(budgets, means.round(2).tolist(), strict=True)))
        axes.set(xlabel="iterations a day", ylabel="saving against static in 3 days (€)")
        axes.set_xscale("log" if budgets[-1] > 12 else "linear")
        axes.set_xticks(budgets, map(str, budgets))
        axes.minorticks_off()
        axes.set_ylim(bottom=0)
        axes.set_title(f"{self.settings.scenario}, every window, with 95% intervals")
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        return figure


def _savings(problem: Problem, names: list[str], seeds: np.ndarray) -> Floats:
    policies = resolve(names, problem).values()
    players = (Player(problem, seed[None]) for seed in seeds)
    return np.array([[player.play(each).returns[0] for each in policies] for player in players])
