"""Record what a release offers and stores. Run it with that release on the path:

    python record.py FOLDER

The folder's name picks the samples in ``SAMPLES``, which use only what that release has. Never
run it again over an earlier release's folder.
"""

import inspect
import json
import lzma
import pickle
import sys
from contextlib import chdir, suppress
from importlib import import_module
from pathlib import Path

import gymnasium
import numpy as np
import typer

import baselines
import rh_gym
from training.cli import app

DOCUMENTED = [
    "rh_gym.ems.operation:Operation",
    "training.learning.vec_env:TrainingVecEnv",
    *(f"rh_gym.stream:{name}" for name in ("Purpose", "uniforms", "reserved_seeds", "MAX_SEED")),
    *(f"rh_gym.stream:{name}" for name in ("draw_bits", "stream_key", "unit")),
    "rh_gym.stream:FIRST_RESERVED_SEED",
]
TRAIN = "train --days 1 --iterations-per-day 4 --steps 1 --out run"
EMS_STUDY = """episodes = 2
policies = ["ar"]
settings = {days = 1, reward = "ems_saving", microgrid = "evs=1"}
"""
LOG_TRAIN = "train --news log.csv --timezone Europe/Amsterdam --days 1 --steps 1 --out run"
LOG_STUDY = """episodes = 3
policies = ["ar", "pr"]
settings = {days = 1, news = "log.csv", timezone = "Europe/Amsterdam"}
"""


def find(path):
    module, _, name = path.partition(":")
    return getattr(import_module(module), name)


def arguments(function):
    """``[name, kind, default]`` for each; a default only as far as it is plain."""
    if not callable(function):
        return None
    with suppress(ValueError):
        return [
            [p.name, p.kind.name, "required" if p.default is p.empty else _plain(p.default)]
            for p in inspect.signature(function).parameters.values()
        ]


def _plain(value):
    return repr(value) if isinstance(value, str | int | float | tuple | None) else "object"


def members(value):
    """The public methods, properties and fields that our own classes give ``value``."""
    own = [c for c in getattr(value, "__mro__", ()) if c.__module__.startswith(("rh_", "train"))]
    names = {n for c in own for n in (*vars(c), *getattr(c, "__dataclass_fields__", ()))}
    return {n: arguments(getattr(value, n, None)) for n in sorted(names) if n[0] != "_"}


def flags():
    group = typer.main.get_command(app)
    commands = {"": group, **group.commands}
    for name, each in group.commands.items():
        commands |= {f"{name} {sub}": one for sub, one in getattr(each, "commands", {}).items()}
    return {name: [o for p in each.params for o in p.opts] for name, each in commands.items()}


def surface():
    paths = [f"{p.__name__}:{name}" for p in (rh_gym, baselines) for name in p.__all__]
    names = {}
    for path in [*paths, *DOCUMENTED]:
        value = find(path)
        names[path] = {
            "home": getattr(value, "__module__", None) if callable(value) else None,
            "arguments": arguments(value),
            "members": members(value),
        }
    policies = {name: arguments(f) for name, f in baselines.registry._factories.items()}
    return {"names": names, "flags": flags(), "policies": policies}


def first_samples():
    env = gymnasium.make(rh_gym.ENV_ID, days=1, iterations_per_day=4, errors="normal")
    names = ["ar", "hr", "pr", "hybrid", "dynamic"]
    policies = {name: baselines.make(name, env) for name in names}
    grid = rh_gym.Microgrid(evs=1)
    bill = {"days": 1, "reward": "ems_saving", "microgrid": grid}
    stored = {
        "scenario": rh_gym.Scenario.builtin().between(end="2021-04-13"),
        "microgrid": grid,
        "policies": pickle.loads(pickle.dumps(policies)),
        "comparison": rh_gym.evaluate(policies, env, episodes=3),
        "ems-comparison": rh_gym.evaluate({"eager": lambda *_: 1}, episodes=2, **bill),
        "spec": env.spec,
    }
    for name, value in stored.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value))
    Path("comparison.json").write_text(stored["comparison"].to_json())
    Path("ems-comparison.json").write_text(stored["ems-comparison"].to_json())
    Path("spec.json").write_text(rh_gym.ShapedReward(env).spec.to_json())
    stored["scenario"].write("scenario.csv")
    Path("ems-study.toml").write_text(EMS_STUDY)
    for command in (TRAIN, "sweep ems-study.toml --out ems-out --jobs 1"):
        app(command.split(), standalone_mode=False)
    for leftover in ("run/curve.png", "run/.lock", "ems-out/.lock"):
        Path(leftover).unlink(missing_ok=True)


def small_archive(scenario):
    """Three forecasts of each sunny slot, which narrow and do not always nest."""
    rng, sunny = np.random.default_rng(0), scenario.pv_kwh > 0
    leads_s = np.array([[6 * 3600], [3600], [900]])
    time_s, pv_kwh = scenario.utc_s[sunny], scenario.pv_kwh[sunny]
    widths = np.array([[0.5], [0.3], [0.1]]) * rng.uniform(0.5, 1.5, (2, 3, len(time_s)))
    columns = time_s - leads_s, time_s, pv_kwh * (1 - widths[0]), pv_kwh * (1 + widths[1])
    return rh_gym.Archive(*(each.ravel().round(2) for each in np.broadcast_arrays(*columns)))


def market_samples():
    """Policies are stored both new and after playing, when they hold tables."""
    archive = small_archive(rh_gym.Scenario.builtin())
    small = {"days": 1, "iterations_per_day": 4}
    shared = ["ar", "hr", "pr", "hybrid", "regression:samples=50", "optpath"]
    stored, returns = {"archive": archive}, {}
    for kind, settings, names in [
        ("priced", {"gain": "priced"}, [*shared, "pr:gain=energy", "ppo-rich", "ppo-market"]),
        ("recorded", {"forecasts": archive}, shared),
    ]:
        env = gymnasium.make(rh_gym.ENV_ID, observation="rich", **small, **settings)
        parsed = {text: baselines.registry.parse(text) for text in names}
        policies = {text: baselines.make(n, env, **more) for text, (n, more) in parsed.items()}
        stored[f"{kind}-new"] = pickle.loads(pickle.dumps(policies))
        rh_gym.evaluate(policies, env, episodes=1)
        stored[f"{kind}-played"] = pickle.loads(pickle.dumps(policies))
        results = stored[f"{kind}-comparison"] = rh_gym.evaluate(policies, env, episodes=4)
        Path(f"{kind}-comparison.json").write_text(results.to_json())
        returns[kind] = {name: results[name].returns.tolist() for name in policies}
    market = gymnasium.make(rh_gym.MARKET_ENV_ID, **small)
    stored["spec"] = market.spec
    Path("spec.json").write_text(market.spec.to_json())
    results = rh_gym.evaluate([baselines.make("ar", market)], market, episodes=2)
    returns["market"] = {"ar": results["ar"].returns.tolist()}
    Path("returns.json").write_text(json.dumps(returns) + "\n")
    archive.write("archive.csv")
    for name, value in stored.items():
        Path(f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(value)))


def site_samples():
    """The site task, a user's log and a user's gain."""
    import episodes

    digests = {
        f"{name} {shown}": episodes.digest(name, shown)
        for name in episodes.PROBLEMS
        for shown in ("minimal", "rich")
    }
    Path("episodes.json").write_text(json.dumps(digests) + "\n")
    episodes.log().to_csv("log.csv", index=False)
    names = ["static", "random", "dynamic", "ar", "hr", "pr", "regression:samples=20", "optpath"]
    stored, returns = {}, {}
    for kind in ("site", "site-bill", "log", "log-mandatory", "function", "own-gain", "file"):
        from_file = {"news": "log.csv", "timezone": "Europe/Amsterdam"} if kind == "file" else {}
        env = episodes.make("log" if from_file else kind, observation="rich", **from_file)
        chosen = {"site": [*names, "ppo-site", "pr:gain=energy"], "site-bill": ["pr"]}
        parsed = {text: baselines.parse(text) for text in chosen.get(kind, names)}
        policies = {text: baselines.make(n, env, **more) for text, (n, more) in parsed.items()}
        results = stored[f"{kind}-comparison"] = rh_gym.evaluate(policies, env, episodes=3, seed=1)
        stored[f"{kind}-policies"] = policies
        Path(f"{kind}-comparison.json").write_text(results.to_json())
        returns[kind] = {name: results[name].returns.tolist() for name in policies}
    Path("returns.json").write_text(json.dumps(returns) + "\n")
    stored["spec"] = gymnasium.make(rh_gym.SITE_ENV_ID, days=1).spec
    Path("spec.json").write_text(stored["spec"].to_json())
    for name, value in stored.items():
        Path(f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(value)))
    Path("study.toml").write_text(LOG_STUDY)
    for command in (LOG_TRAIN, "sweep study.toml --out out --jobs 1"):
        app(command.split(), standalone_mode=False)
    for leftover in ("run/curve.png", "run/.lock", "out/.lock"):
        Path(leftover).unlink(missing_ok=True)


SAMPLES = {"format-1": first_samples, "release-0.2": market_samples, "release-0.3": site_samples}

if __name__ == "__main__":
    with chdir(sys.argv[1]):
        lines = [
            f"{json.dumps(part)}: {{\n"
            + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
            + "\n}"
            for part, entries in surface().items()
        ]
        Path("surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
        SAMPLES[Path.cwd().name]()
