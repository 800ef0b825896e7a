"""Problems of every kind that release 0.3 had, and a digest of what their environments show.

``record.py`` stored these digests with that release, and the tests compute them again.
"""

import warnings

import gymnasium
import numpy as np
import pandas as pd

import rh_gym


class Fleeting(rh_gym.Gain):
    """A user's gain, written from the rows alone."""

    unit = "kWh"

    def rows(self, weather):
        known = np.arange(self.world.slots)
        return known, known + 4, weather.rises.sum(axis=1)


class Foreseen(Fleeting):
    """One that uses the further hooks."""

    signs = ("sunny",)
    leads, width, averaged, contribution_range = 12, 8, 10, (-5.0, 5.0)

    def outlook(self, window):
        sunny = self.world.scenario.pv_kwh[self.world.firsts[window] :][: self.world.slots] > 0
        return super().outlook(window)._replace(signs=sunny[:, None] * 1.0)


def doubled(name):
    """A subclass of a built-in gain, whose faster forms no longer describe it."""
    parent = rh_gym.Settings(gain=name).gain_class

    class Doubled(parent):
        def rows(self, weather):
            known, expires, value = super().rows(weather)
            return known, expires, 2 * value

    return Doubled


def log():
    steps = np.arange(400)
    known = pd.Timestamp("2024-03-26", tz="Europe/Amsterdam") + pd.to_timedelta(steps * 37, "min")
    lasts = pd.to_timedelta(20 + steps * 53 % 400, "min")
    return pd.DataFrame({"known": known, "expires": known + lasts, "value": steps * 7 % 11 - 1.0})


def orders(rng, times):
    known = times[rng.integers(len(times), size=30)]
    return {"known": known, "expires": known + pd.Timedelta(hours=2), "value": rng.random(30)}


SITE = {"task": "site", "start": "2023-03-20", "end": "2023-03-29"}
PROBLEMS = {
    "paper": lambda: {},
    "market": lambda: {"task": "market", "start": "2023-06-01", "end": "2023-06-05"},
    "market-bill": lambda: {"task": "market", "end": "2023-01-04", "reward": "ems_cost"},
    "site": lambda: SITE,
    "site-bill": lambda: SITE | {"reward": "ems_saving"},
    "site-energy": lambda: SITE | {"gain": "energy"},
    "log": lambda: {"news": log(), "iterations_per_day": 4},
    "log-mandatory": lambda: {"news": log(), "mandatory": ["02:30", 50]},
    "function": lambda: {"news": orders, "timezone": "Europe/Oslo"},
    "own-gain": lambda: {"gain": Fleeting},
    "own-hooks": lambda: {"gain": Foreseen},
    "doubled-energy": lambda: {"gain": doubled("energy")},
    "doubled-priced": lambda: {"gain": doubled("priced"), "microgrid": "evs=1"},
    "doubled-charging": lambda: SITE | {"gain": doubled("charging")},
}


def make(name, **more):
    with warnings.catch_warnings(action="ignore"):
        return gymnasium.make(rh_gym.ENV_ID, **{"days": 2} | PROBLEMS[name]() | more)


def digest(name, observation):
    """Weighted sums over an episode: of each observed value, the rewards and the parts."""
    env, shown = make(name, observation=observation), []
    env.reset(seed=5)
    for slot in range(1, env.unwrapped.problem.slots):
        values, reward, _, _, info = env.step(int(slot * slot % 13 == 3))
        parts = info["contribution_parts"]
        shown.append([*values, reward, info["contribution"], parts @ np.arange(len(parts))])
    return (np.linspace(1, 2, len(shown)) @ np.array(shown, float)).tolist()
