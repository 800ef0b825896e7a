"""Whole commands beside their peers: ``python benchmarks/commands.py``."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RH_GYM = [sys.executable, "-c", "from training.cli import main; main()"]

# The peer of `compare`: as many steps of CartPole as one policy takes, in a fresh process.
CARTPOLE = """
import gymnasium
env = gymnasium.make("CartPole-v1")
env.reset(seed=0)
for step in range(287_000):
    if any(env.step(step % 2)[2:4]):
        env.reset()
"""
EMS_STUDY = """
episodes = 40
policies = ["ar", "hr", "dynamic", "classical"]
settings.reward = "ems_cost"
"""


def timed(command: list[str], **variables: str) -> tuple[float, float]:
    """Seconds to the first line of output, and to the end."""
    began = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=os.environ | variables
    ) as process:
        assert process.stdout
        output = process.stdout.readline()
        first = time.perf_counter() - began
        output += process.stdout.read()
    if process.returncode:
        sys.exit(output.decode())
    return first, time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        compare = [*RH_GYM, "compare", "--episodes", "1000"]
        (_, cold), (first, ours) = (timed(compare, NUMBA_CACHE_DIR=cache) for _ in range(2))
    _, peer = timed([sys.executable, "-c", CARTPOLE])
    print(
        f"compare --episodes 1000: {cold:.1f} s the first time, then {ours:.1f} s, "
        f"with its first output after {first:.1f} s; "
        f"{ours / peer:.2f}x the time of CartPole for one policy's steps"
    )
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(EMS_STUDY)
        one, two = (
            timed([*RH_GYM, "sweep", str(study), "--out", f"{folder}/{jobs}", "--jobs", jobs])[1]
            for jobs in "12"
        )
    print(f"sweep of EMS cells: {one:.0f} s on one worker; two are {one / two:.2f}x as fast")


if __name__ == "__main__":
    main()
