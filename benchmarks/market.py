"""How well the priced gain tracks the bill: ``python benchmarks/market.py market.json``.

``market.json`` is what the leaderboard's command in ``docs/tasks/market.md`` wrote.
"""

import sys

import numpy as np
import pandas as pd
from savings import Leaderboard

from rh_gym import Problem
from rh_gym.slots import SLOTS_PER_DAY

YARDSTICK = "optpath:gain=energy"


def report_ranks(board: Leaderboard) -> None:
    """Rank correlations among each episode's schedules, and the days on which they are low."""
    (ranks, bills), sample, problem = (
        board.rank_correlations(),
        board.sample,
        Problem(board.settings),
    )
    days = pd.DataFrame(ranks, pd.to_datetime(sample.dates))
    rows = problem.firsts[sample.windows, None] + np.arange(problem.slots)
    prices = problem.scenario.columns["day_ahead_eur_mwh"][rows]
    days["daily_range_eur_mwh"] = np.ptp(prices.reshape(len(rows), -1, SLOTS_PER_DAY), 2).mean(1)
    days["negative_hours"] = (prices < 0).sum(axis=1) / 4
    days["optpath_eur"], days["best_eur"] = board.saved["optpath"], bills.max(axis=1)
    print(f"below 0.7 in {(days.gain_eur < 0.7).sum()} of {len(days)} windows; the lowest:")
    print(days.nsmallest(10, "gain_eur").round(2).to_string())
    for groups in (
        pd.qcut(days.daily_range_eur_mwh, 4),
        pd.cut(days.negative_hours, [-1, 0, 10, 72]),
        days.index.quarter,
    ):
        print(days.groupby(groups, observed=True).gain_eur.agg(["size", "mean"]).round(3))


def main(leaderboard: str) -> None:
    board = Leaderboard.read(leaderboard, "market")
    for name, eur in board.saved.items():
        other = board.saved[YARDSTICK]
        times, lead = board.sample.ratio(eur, other), board.sample.mean(eur - other)
        print(f"{name}: {times:.2f} times the saving of {YARDSTICK}, {lead:+.2f} €")
    report_ranks(board)


if __name__ == "__main__":
    main(*sys.argv[1:])
