"""The garage's speed: ``python benchmarks/garage.py [--ev2gym PYTHON] [release] [jobs]``.

Episodes have about 9 starts at random, besides the mandatory ones. Times are CPU seconds, but for
those of ``jobs``, which needs two idle cores.

``--ev2gym`` names the interpreter of an environment that was made with
``pip install ev2gym==2.0.0 pandapower numba psutil multicopula "setuptools<80"``.
"""

import argparse
import json
import subprocess
import tempfile
import time
from collections.abc import Callable

import gymnasium as gym
import numpy as np
from released import CHECKOUT, released, serving_under

from rh_gym import GARAGE_ENV_ID

RELEASE = "a37a291"
PARTS = "release", "jobs"
ENVIRONMENTS = 64
TURN = 3
"""The episodes that one version plays before the other takes over."""

# It runs under both versions, and plays the episodes that it is asked for.
PLAY = """
import json, sys, time
import gymnasium, numpy as np, rh_gym

env = gymnasium.make("RollingHorizonSched-v0", **json.loads(sys.argv[1]))

def play(seed, day):
    env.reset(seed=seed, options={"date": day})
    starts = np.random.default_rng(seed).random(287) < 1 / 32
    return sum(env.step(start)[1] for start in starts.astype(int).tolist())

for line in sys.stdin:
    began = time.process_time()
    returns = [play(*episode) for episode in json.loads(line)]
    print(json.dumps([time.process_time() - began, returns]), flush=True)
"""

# One of its own examples, with 60 chargers. It follows the actions, and solves no LP.
EV2GYM = """
import json, os, time
import ev2gym, numpy as np, yaml
from ev2gym.models.ev2gym_env import EV2Gym
from ev2gym.rl_agent.reward import ProfitMax_TrPenalty_UserIncentives
from ev2gym.rl_agent.state import V2G_profit_max_loads

package = os.path.dirname(ev2gym.__file__)
with open(f"{package}/example_config_files/V2GProfitPlusLoads.yaml") as file:
    config = yaml.safe_load(file)
config["number_of_charging_stations"] = 60
config["ev_specs_file"] = f"{package}/data/{os.path.basename(config['ev_specs_file'])}"
with open("config.yaml", "w") as file:
    yaml.safe_dump(config, file)
env = EV2Gym(
    "config.yaml", seed=0, state_function=V2G_profit_max_loads,
    reward_function=ProfitMax_TrPenalty_UserIncentives,
)
rng, steps = np.random.default_rng(0), 0
for seed in range(21):
    if seed == 1:  # the first episode warms up
        began, steps = time.process_time(), 0
    env.reset(seed=seed)
    ended = False
    while not ended:
        ended = env.step(rng.uniform(-1, 1, env.action_space.shape))[2]
        steps += 1
print(json.dumps(steps / (time.process_time() - began)))
"""


def beside_release() -> float:
    """Print the steps a second under both versions; returns those of the garage task.

    A process remembers a starting plan for each window, so the first pass over the year is timed
    apart from the second, which is what a training run mostly sees.
    """
    site = {"task": "site", "microgrid": "evs=60,connection_kw=60", "reward": "ems_saving"}
    days = np.arange("2023-01-01", "2023-12-30", dtype="datetime64[D]").astype(str).tolist()
    with (
        released(RELEASE) as tree,
        serving_under(tree, PLAY, json.dumps(site)) as before,
        serving_under(CHECKOUT, PLAY, json.dumps({"task": "garage"})) as now,
    ):
        for play in (before, now):  # a change of the clock has LPs of other sizes to compile
            play([(0, day) for day in days[:1] + days[82:85] + days[299:302]])
        for year, name in enumerate(("first", "second")):
            shuffled = np.random.default_rng(year).permutation(days).tolist()
            old, new, same = by_turns(before, now, list(enumerate(shuffled, 1000 * year)))
            print(
                f"the {name} pass over the windows of 2023: {new:,.0f} steps a second, and "
                f"{old:,.0f} under {RELEASE}, on the site task with the garage's microgrid; "
                f"{new / old:.2f}×. {same} of {len(days)} returns are the same to the bit"
            )
    return new


def by_turns(before: Callable, now: Callable, episodes: list) -> tuple[float, float, int]:
    """The steps a second of each version, and how many of their returns are equal."""
    seconds, same = np.zeros(2), 0
    for first in range(0, len(episodes), TURN):
        spent, returns = zip(
            *(play(episodes[first:][:TURN]) for play in (before, now)), strict=True
        )
        seconds, same = seconds + spent, same + np.equal(*returns).sum()
    return *(287 * len(episodes) / seconds), same


def two_cores(chance: float, rounds: int = 3) -> None:
    """Time ``jobs=2`` beside ``jobs=1``, in turns, where a step starts with this ``chance``."""
    both = [gym.make_vec(GARAGE_ENV_ID, ENVIRONMENTS, jobs=jobs) for jobs in (1, 2)]
    actions = np.random.default_rng(0).random((287, ENVIRONMENTS)) < chance
    best_s, returns = [np.inf, np.inf], [np.zeros(0), np.zeros(0)]
    for _ in range(rounds):
        for side, envs in enumerate(both):
            began = time.perf_counter()
            envs.reset(seed=0)
            returns[side] = np.sum([envs.step(each)[1] for each in actions], axis=0)
            best_s[side] = min(best_s[side], time.perf_counter() - began)
    for envs in both:
        envs.close()
    print(
        f"{ENVIRONMENTS} environments that each start one slot in {1 / chance:.0f}: "
        f"{actions.size / best_s[1]:,.0f} steps a second with jobs=2, "
        f"{best_s[0] / best_s[1]:.2f}× jobs=1; the same returns: {(returns[0] == returns[1]).all()}"
    )


def beside_ev2gym(python: str, ours: float | None) -> None:
    """Print its steps a second."""
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output([python, "-I", "-c", EV2GYM], cwd=folder)
    theirs = json.loads(printed.splitlines()[-1])
    ratio = f"; the garage is {ours / theirs:.1f}× as fast" if ours else ""
    print(f"EV2Gym with 60 chargers and no LP: {theirs:,.0f} steps a second{ratio}")


def main() -> None:
    """Run the parts that are named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--ev2gym", metavar="PYTHON", help="an absolute path")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part is called {', '.join(unknown)}")
    ours = beside_release() if "release" in parts else None
    if "jobs" in parts:
        for chance in (1 / 8, 1 / 32):
            two_cores(chance)
    if arguments.ev2gym:
        beside_ev2gym(arguments.ev2gym, ours)
    else:
        print("EV2Gym is skipped: give --ev2gym the interpreter of an environment that has it")


if __name__ == "__main__":
    main()
