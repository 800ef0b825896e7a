"""The site's EMS beside the default one, and by fleet size. Run ``python benchmarks/site_ems.py``.

Times are CPU seconds of ``ems_saving`` episodes, played step by step on windows not seen before.
"""

import time
from itertools import count

import gymnasium as gym

import baselines
import rh_gym

EPISODES, ROUNDS = 8, 3
SITE_ID = "RollingHorizonSite-v0"


def episode(env: gym.Env, policy: rh_gym.Policy, seed: int) -> int:
    """Play one; returns its starts."""
    observation, info = env.reset(seed=seed)
    ended = False
    while not ended:
        observation, _, ended, _, info = env.step(policy(observation, info))
    return len(env.get_wrapper_attr("starts"))


def main() -> None:
    """Time the three by turns, and print each one's best round."""
    cases = {
        "the default EMS, ar": (gym.make(rh_gym.ENV_ID, reward="ems_saving"), "ar"),
        "15 drivers": (gym.make(SITE_ID, reward="ems_saving"), "random"),
        "150 drivers": (gym.make(SITE_ID, reward="ems_saving", microgrid="evs=150"), "random"),
    }
    players = [(env, baselines.make(name, env)) for env, name in cases.values()]
    seeds, best_s, starts = count(), [float("inf")] * len(players), [0.0] * len(players)
    for player in players:
        episode(*player, next(seeds))  # compiles
    for _ in range(ROUNDS):
        for i, player in enumerate(players):
            began = time.process_time()
            starts[i] = sum(episode(*player, next(seeds)) for _ in range(EPISODES)) / EPISODES
            best_s[i] = min(best_s[i], (time.process_time() - began) / EPISODES)
    for name, took_s, started in zip(cases, best_s, starts, strict=True):
        print(f"{name}: {took_s:.3f} s an episode of {started:.0f} starts")
    print(f"15 drivers take {best_s[1] / best_s[0]:.2f}× the default's time")
    print(f"150 drivers take {best_s[2] / best_s[1]:.1f}× the time of 15")


if __name__ == "__main__":
    main()
