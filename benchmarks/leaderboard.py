"""The market leaderboard beside a release's: ``python benchmarks/leaderboard.py [EPISODES]``.

Both play the leaderboard's policies on the same episodes of 2024, side by side on a core each, so
that a busy machine slows both. Start-up and compiling are left out: the whole year dwarfs them.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from released import CHECKOUT, released, run_under

RELEASE = "108a60d"
POLICIES = (
    "optpath regression pr:renormalise=true pr ppo-market dynamic hybrid ar hr "
    "optpath:gain=energy ppo-rich pr:gain=energy classical random"
)

PLAY = """
import json, sys, time, warnings
import gymnasium, rh_gym
from training.policies import resolve

warnings.filterwarnings("ignore", "ppo-rich was not trained")
env = gymnasium.make(
    "RollingHorizonSched-v0", scenario="market-2024", gain="priced", reward="ems_saving"
).unwrapped
policies, episodes = resolve(sys.argv[1].split(), env), int(sys.argv[2])
rh_gym.evaluate(policies, env, episodes=1, seed=episodes)
began = time.process_time()
results = rh_gym.evaluate(policies, env, episodes=episodes)
seconds = time.process_time() - began
played = [*results.policies.values(), results.every_slot]
print(json.dumps([seconds, [each.cost_eur.tolist() for each in played]]))
"""


def main(episodes: int = 9) -> None:
    with released(RELEASE) as tree, ThreadPoolExecutor(2) as pool:
        for count in (4, episodes):  # the first round compiles each tree's kernels, for batches too
            runs = [pool.submit(run_under, t, PLAY, POLICIES, count) for t in (tree, CHECKOUT)]
            (before_s, before_eur), (now_s, now_eur) = (run.result() for run in runs)
    gaps_eur = np.abs(np.subtract(now_eur, before_eur))
    print(
        f"the leaderboard on {episodes} episodes: {now_s / episodes:.2f} s each, and "
        f"{before_s / episodes:.2f} s under {RELEASE}; {before_s / now_s:.2f}x as fast\n"
        f"the greatest difference among {gaps_eur.size} bills: {gaps_eur.max():.1e} €"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
