"""How well the charging gain tracks the bill: ``python benchmarks/site_task.py site.json``.

``site.json`` is what the leaderboard's command in ``docs/site.md`` wrote. With a picture's path as
a second argument, this also draws the saving against the number of iterations.
"""

import sys

from savings import Leaderboard

from rh_gym.files import save_figure

YARDSTICK = "pr"
BUDGETS = 1, 2, 3, 6, 8, 12
DRAWN = {
    "optpath": "OptPath, with hindsight",
    "pr": "PR",
    "eager": "eager: whenever there is a gain",
    "classical": "evenly spaced",
}


def main(leaderboard: str, picture: str | None = None) -> None:
    board = Leaderboard.read(leaderboard, "site")
    for name, eur in board.saved.items():
        print(
            f"{name} against {YARDSTICK}: {board.sample.mean(eur - board.saved[YARDSTICK]):+.2f} €"
        )
    board.rank_correlations()
    if picture:
        save_figure(board.budget_figure(DRAWN, BUDGETS), picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
