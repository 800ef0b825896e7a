"""The garage page's last column, and its picture: ``python benchmarks/garage_task.py garage.json``.

``garage.json`` is what the leaderboard's command in ``docs/tasks/garage.md`` wrote.
"""

import sys
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from released import CHECKOUT
from savings import Leaderboard

import baselines
from rh_gym import GARAGE_ENV_ID, palette
from rh_gym.energy.pictures import SiteView, draw_site
from rh_gym.files import save_figure
from rh_gym.slots import SLOTS_PER_HOUR

YARDSTICK = "regression"
DATE = "2024-09-09"


def draw() -> Figure:
    """An episode under ``learned-garage``, and what other schedules save in it."""
    env: Any = gym.make(GARAGE_ENV_ID, scenario="site-2024").unwrapped
    every_slot = gym.make(GARAGE_ENV_ID, scenario="site-2024", iterations_per_day=96).unwrapped
    figure = Figure((9, 7.5), layout="constrained")
    cars, prices, left, saved = figure.subplots(4, sharex=True, height_ratios=(5, 1.3, 1.3, 2.2))
    hours = np.arange(1, env.problem.slots + 1) / SLOTS_PER_HOUR
    for name, played, policy, colour in (
        ("every slot", every_slot, lambda *_: 1, palette.BLACK),
        ("classical", env, baselines.make("classical", env), palette.ORANGE),
        ("learned-garage", env, baselines.make("learned-garage", env), palette.BLUE),
    ):
        (observation, info), rewards = played.reset(seed=0, options={"date": DATE}), [0.0]
        for _ in hours[1:]:
            observation, reward, _, _, info = played.step(policy(observation, info))
            rewards.append(float(reward))
        saved.plot(hours, np.cumsum(rewards), color=colour, label=f"{name}: {sum(rewards):.0f} €")
    starts, episode = np.array(env.starts), env.peek_future()
    site: Any = SiteView.of(episode, env.slot)
    draw_site(cars, prices, site, starts)
    free = np.setdiff1d(starts, episode.mandatory) / SLOTS_PER_HOUR
    counts = env.problem.free_starts[episode.window] - np.arange(len(free) + 1)
    left.stairs(counts, [0, *free, hours[-1]], baseline=None, color=palette.BLUE)
    left.set(ylabel="free starts\nleft", yticks=range(0, 10, 3))
    saved.set(ylabel="saved so far (€)", xlabel=f"hours from {DATE} 00:00", xlim=(0, hours[-1]))
    saved.set_xticks(range(0, int(hours[-1]) + 1, 6))
    saved.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def main(leaderboard: str | None = None) -> None:
    if leaderboard:
        board = Leaderboard.read(leaderboard, "garage")
        for name, eur in board.saved.items():
            print(f"{name}: {board.sample.ratio(eur, board.saved[YARDSTICK]):.3f} of {YARDSTICK}'s")
    save_figure(draw(), CHECKOUT / "docs/pictures/garage.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
