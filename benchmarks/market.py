"""How well the priced gain tracks the bill: ``python benchmarks/market.py market.json``.

``market.json`` is what the leaderboard's command in ``docs/market.md`` wrote. With a picture's
path as a second argument, this also draws the saving against the number of iterations.
"""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from rh_gym import Problem, Settings, evaluate, palette
from rh_gym.compiled import Floats
from rh_gym.evaluation.playing import Player
from rh_gym.evaluation.sampling import Sample
from rh_gym.files import read_json, save_figure
from rh_gym.slots import SLOTS_PER_DAY
from rh_gym.workers import spread
from training.policies import resolve

MORE_RANDOM = "random:seed=1", "random:seed=2"
YARDSTICK = "optpath:gain=energy"
BUDGETS = 2, 4, 7, 24, 48
DRAWN = {
    "pr:renormalise=true": "PR, renormalised, on priced gain",
    YARDSTICK: "OptPath on energy, with hindsight",
    "pr:gain=energy": "PR on energy",
    "classical": "evenly spaced",
}


def savings(settings: Settings, names: Any, sample: Sample) -> dict[str, Floats]:
    """Each policy's saving in each episode, with no bill that is not needed."""
    work = partial(_savings, Problem(settings), list(names))
    parts = list(spread(work, np.array_split(sample.seeds, 28), jobs=-1))
    return dict(zip(names, np.concatenate(parts).T, strict=True))


def _savings(problem: Problem, names: list[str], seeds: np.ndarray) -> Floats:
    policies = resolve(names, problem).values()
    players = (Player(problem, seed[None]) for seed in seeds)
    return np.array([[player.play(each).returns[0] for each in policies] for player in players])


def report_ranks(settings: Settings, sample: Sample, saved: dict[str, Floats]) -> None:
    """Rank correlations among each episode's schedules, and the days on which they are low."""
    saved = saved | savings(settings, MORE_RANDOM, sample)
    names = [name for name in saved if name != "static"]
    problem = Problem(replace(settings, reward="information_gain"))
    gains = evaluate(resolve(names, problem), problem, episodes="windows", jobs=-1)
    bills = np.array([saved[name] for name in names]).T
    days = pd.DataFrame(index=pd.to_datetime(sample.dates))
    for unit in ("gain_kwh", "gain_eur"):
        scores = np.array([gains[name].columns[unit] for name in names]).T
        days[unit] = [stats.spearmanr(*pair).statistic for pair in zip(scores, bills, strict=True)]
        mean = sample.mean(days[unit].to_numpy())
        print(f"rank correlation of {unit} among {len(names)} schedules: {mean:.3f}")
    rows = problem.firsts[sample.windows, None] + np.arange(problem.slots)
    prices = problem.scenario.columns["day_ahead_eur_mwh"][rows]
    days["daily_range_eur_mwh"] = np.ptp(prices.reshape(len(rows), -1, SLOTS_PER_DAY), 2).mean(1)
    days["negative_hours"] = (prices < 0).sum(axis=1) / 4
    days["optpath_eur"], days["best_eur"] = saved["optpath"], bills.max(axis=1)
    print(f"below 0.7 in {(days.gain_eur < 0.7).sum()} of {len(days)} windows; the lowest:")
    print(days.nsmallest(10, "gain_eur").round(2).to_string())
    for groups in (
        pd.qcut(days.daily_range_eur_mwh, 4),
        pd.cut(days.negative_hours, [-1, 0, 10, 72]),
        days.index.quarter,
    ):
        print(days.groupby(groups, observed=True).gain_eur.agg(["size", "mean"]).round(3))


def budget_figure(
    settings: Settings, sample: Sample, saved: dict[str, Floats], every_slot_eur: float
) -> Figure:
    """Saving against iterations a day."""
    by_budget = {settings.iterations_per_day: saved}
    for budget in BUDGETS:
        by_budget[budget] = savings(replace(settings, iterations_per_day=budget), DRAWN, sample)
    budgets = sorted(by_budget)
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.axhline(every_slot_eur, color=palette.GREY, ls="--", label="a start at every slot")
    for (name, label), colour, marker in zip(
        DRAWN.items(), palette.COLOURS, palette.MARKERS, strict=False
    ):
        means, margins = np.array([sample.mean(by_budget[b][name]) for b in budgets]).T
        axes.plot(budgets, means, marker=marker, color=colour, label=label)
        axes.fill_between(budgets, means - margins, means + margins, color=colour, alpha=0.12, lw=0)
        print(name, dict(zip(budgets, means.round(2).tolist(), strict=True)))
    axes.set(xscale="log", xlabel="iterations a day", ylabel="saving against static in 3 days (€)")
    axes.set_xticks(budgets, map(str, budgets))
    axes.minorticks_off()
    axes.set_ylim(bottom=0)
    axes.set_title(f"{settings.scenario}, every window, with 95% intervals")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def main(leaderboard: str, picture: str | None = None) -> None:
    content = read_json(leaderboard)
    settings = Settings(
        scenario=content["settings"]["scenario"], gain="priced", reward="ems_saving"
    )
    sample = Sample.of(Problem(settings), 0, "windows")
    if content["sample"]["seeds"] != sample.seeds.tolist():
        sys.exit(f"{leaderboard} must hold every window, from seed 0")
    saved = {name: np.array(entry["returns"]) for name, entry in content["policies"].items()}
    for name, eur in saved.items():
        times, lead = sample.ratio(eur, saved[YARDSTICK]), sample.mean(eur - saved[YARDSTICK])
        print(f"{name}: {times:.2f} times the saving of {YARDSTICK}, {lead:+.2f} €")
    report_ranks(settings, sample, saved)
    if picture:
        every_slot_eur = content["every_slot"]["saving_eur"]["mean"]
        save_figure(budget_figure(settings, sample, saved, every_slot_eur), picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
