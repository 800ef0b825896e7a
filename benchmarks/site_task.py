"""How well the charging gain tracks the bill: ``python benchmarks/site_task.py site.json``.

``site.json`` is what the leaderboard's command in ``docs/tasks/site.md`` wrote.
"""

import sys

from savings import Leaderboard

YARDSTICK = "pr"


def main(leaderboard: str) -> None:
    board = Leaderboard.read(leaderboard, "site")
    for name, eur in board.saved.items():
        print(
            f"{name} against {YARDSTICK}: {board.sample.mean(eur - board.saved[YARDSTICK]):+.2f} €"
        )
    board.rank_correlations()


if __name__ == "__main__":
    main(*sys.argv[1:])
