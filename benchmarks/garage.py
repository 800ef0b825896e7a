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
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
from released import CHECKOUT, released, serving_under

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

# It plays one episode in each environment of its part.
VECTOR = """
import json, sys, time
import gymnasium, numpy as np, rh_gym

jobs, part, parts, count = map(int, sys.argv[1:])
own = np.split(np.arange(count), parts)[part]
envs = gymnasium.make_vec(rh_gym.GARAGE_ENV_ID, len(own), jobs=jobs)
for line in sys.stdin:
    number, one_in = json.loads(line)
    starts = np.random.default_rng(number).random((287, count))[:, own] < 1 / one_in
    began = time.perf_counter()
    envs.reset(seed=(own + number % 2 * count).tolist())
    returns = sum(envs.step(each)[1] for each in starts)
    print(json.dumps([time.perf_counter() - began, returns.tolist()]), flush=True)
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
    old, new = 287 * len(episodes) / seconds
    return old, new, same


def two_cores(rounds: int = 8) -> None:
    """Time ``jobs=2`` by turns with ``jobs=1``, and with two processes that never wait."""
    with ExitStack() as stack:
        one, two, *halves = (
            stack.enter_context(serving_under(CHECKOUT, VECTOR, *part, ENVIRONMENTS))
            for part in [(1, 0, 1), (2, 0, 1), (1, 0, 2), (1, 1, 2)]
        )
        threads = stack.enter_context(ThreadPoolExecutor(2))

        def apart(question: tuple) -> tuple[float, list]:
            (first_s, first), (second_s, second) = threads.map(lambda ask: ask(question), halves)
            return max(first_s, second_s), first + second

        def turn(number: int, one_in: int) -> tuple[tuple, bool]:
            seconds, returns = zip(
                *(ask((number, one_in)) for ask in (one, two, apart)), strict=True
            )
            return seconds, returns[0] == returns[1] == returns[2]

        for number in range(2):  # the rounds alternate between two sets of episodes
            turn(number, 32)
        for one_in in (2, 8, 32):
            seconds, same = zip(*(turn(number, one_in) for number in range(rounds)), strict=True)
            alone_s, both_s, apart_s = np.mean(seconds, axis=0)
            print(
                f"{ENVIRONMENTS} environments that each ask for a start in one slot of {one_in}: "
                f"{287 * ENVIRONMENTS / both_s:,.0f} steps a second with jobs=2, "
                f"{alone_s / both_s:.2f}× jobs=1; two processes that never wait for each other "
                f"reach {alone_s / apart_s:.2f}×. The same returns: {all(same)}"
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
        two_cores()
    if arguments.ev2gym:
        beside_ev2gym(arguments.ev2gym, ours)
    else:
        print("EV2Gym is skipped: give --ev2gym the interpreter of an environment that has it")


if __name__ == "__main__":
    main()
