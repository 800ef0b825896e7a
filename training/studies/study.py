"""What a study file says."""

import hashlib
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import baselines
from rh_gym.checks import InputError, about_file, check_choice
from rh_gym.controllers.loading import split_path
from rh_gym.energy.archive import Archive
from rh_gym.energy.forecasts.model import is_model_file
from rh_gym.energy.scenario import Scenario
from rh_gym.energy.sessions import Sessions
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.playing import check_policies
from rh_gym.evaluation.sampling import EVERY_WINDOW, Sample, check_episodes
from rh_gym.files import FORMAT, check_format, read_bytes
from rh_gym.logs.log import NewsLog
from rh_gym.problem import Problem
from rh_gym.problem.settings import Settings, plain
from training.policies import load_plugins, resolve, saved_file
from training.studies.size import Projection, check_counts, results_bytes

MAX_POINTS = 10_000

_DEFAULTS = {"episodes": 200, "seed": 0, "policies": list(baselines.DEFAULT_POLICIES)}
_GRID_KEYS = ("name", *_DEFAULTS, "settings")
_STUDY_KEYS = ("format", "plugins", "grid", *_GRID_KEYS)


@dataclass(frozen=True)
class Point:
    """One combination of a grid's settings, with the policies and episodes to play there.

    :param settings: as the study file gives them.
    :param files: digests of the saved agents among the policies, and of a controller's file.
    """

    grid: str
    settings: dict[str, Any]
    env: RollingHorizonEnv
    policies: dict[str, Any]
    sample: Sample
    files: list[str]

    def release(self) -> None:
        """Keep only the policies' names, and free the tables that playing left in them."""
        self.policies.update(dict.fromkeys(self.policies))

    def identity(self) -> dict[str, Any]:
        """All that decides this point's results, as JSON values."""
        return {
            "grid": self.grid,
            "settings": plain(self.settings),
            "signature": self.env.problem.signature,
            "policies": list(self.policies),
            "files": self.files,
            "seed": self.sample.seed,
            "episodes": EVERY_WINDOW if self.sample.every_window else len(self.sample),
        }


@dataclass(frozen=True)
class Study:
    """Checked points, ready to run; ``plugins`` are the digests of the users' code."""

    points: list[Point]
    plugins: list[str]

    def identity(self) -> dict[str, Any]:
        """What tells this study from any other."""
        return {"plugins": self.plugins, "points": [point.identity() for point in self.points]}

    @staticmethod
    def read(path: Path) -> "Study":
        """Read a TOML file; paths in it count from its folder."""
        data = read_bytes(path)
        try:
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            content = tomllib.loads(text)
        except UnicodeError as error:
            raise InputError(f"{path} must be saved as UTF-8: {error}") from None
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{path} is not valid TOML: {error}") from None
        if not content:
            raise InputError(f"{path} is empty; a study names its policies and [settings]")
        with about_file(path):
            return Study.of(content, path.parent)

    @staticmethod
    def of(content: dict[str, Any], folder: Path = Path()) -> "Study":
        """A study from the content of such a file. Every point is checked before any is run."""
        _check_table("the study", content, _STUDY_KEYS)
        check_format(content.get("format", FORMAT), "the study")
        plugins = [folder / str(name) for name in _as_list(content.get("plugins", []))]
        load_plugins(plugins)
        shared = {key: content[key] for key in _GRID_KEYS if key in content}
        grids = []
        for number, own in enumerate(_as_list(content.get("grid") or [{}]), 1):
            _check_table("a grid", own, _GRID_KEYS)
            tables = [_check_table("settings", g.get("settings", {})) for g in (shared, own)]
            grid = {"name": f"grid {number}", **shared, **own, "settings": tables[0] | tables[1]}
            grids.append(_DEFAULTS | grid)
        check_counts([_counts(grid) for grid in grids])
        read = cache(_read_data)  # many points name the same file
        size = Projection()
        points = [point for grid in grids for point in _points(grid, folder, read, size)]
        return Study(points, [_digest(plugin) for plugin in plugins])


def _counts(grid: dict[str, Any]) -> tuple[int, int, int]:
    """A grid's points and policies, and the least number of episodes that each plays."""
    policies = sum(_count(_parameters(entry)) for entry in _as_list(grid["policies"]))
    episodes = check_episodes(grid["episodes"])
    return _count(grid["settings"]), policies, episodes if isinstance(episodes, int) else 1


def _points(grid: dict[str, Any], folder: Path, read: Any, size: Projection) -> Iterator[Point]:
    texts = [text for entry in _as_list(grid["policies"]) for text in _policy_texts(entry)]
    known = baselines.names()
    located = {t: t if t.partition(":")[0] in known else _locate(t, folder) for t in texts}
    files = [_digest(path) for text in located.values() if (path := saved_file(text))]
    count = _count(grid["settings"])
    for number, settings in enumerate(_combinations(grid["settings"]), 1):
        try:
            data = {
                key: read(key, folder, settings[key], settings.get("timezone"))
                for key in ("scenario", "forecasts", "news", "sessions", "drivers", "controller")
                if isinstance(settings.get(key), str)
            }
            env = RollingHorizonEnv(problem=Problem(Settings.of(settings | data)))
            made = resolve(located.values(), env)
            policies = {text: made[place] for text, place in located.items()}
            check_policies(policies, env.problem)
        except InputError as error:
            raise InputError(f"in {grid['name']!r} at {plain(settings)}: {error}") from None
        sample = Sample.of(env.problem, grid["seed"], grid["episodes"])
        code = [_digest(split_path(data["controller"])[0])] if "controller" in data else []
        point = Point(str(grid["name"]), settings, env, policies, sample, files + code)
        for shared in data.values():
            size.share(shared)
        results = results_bytes(len(policies), len(sample), env.problem.solves)
        size.add(point, results, left=count - number)
        yield point


def _count(table: dict[str, Any]) -> int:
    count = prod(len(_values(key, value)) for key, value in table.items())
    if count > MAX_POINTS:
        raise InputError(f"a grid may have {MAX_POINTS:,} combinations, not {count:,}")
    return count


def _combinations(table: dict[str, Any]) -> Iterator[dict[str, Any]]:
    axes = [_values(key, value) for key, value in table.items()]
    return (dict(zip(table, values, strict=True)) for values in product(*axes))


def _values(key: str, value: Any) -> list[Any]:
    # These two are lists by nature, so only a list of lists or of names varies them.
    entries = (
        isinstance(v, int | float | time) or (isinstance(v, str) and ":" in v)
        for v in _as_list(value)
    )
    if key in ("mandatory", "beta") and all(entries):
        return [value]
    if value == []:
        raise InputError(f"{key} lists no values")
    values = _as_list(value)
    if len(set(map(repr, values))) < len(values):
        raise InputError(f"{key} lists a value twice")
    return values


def _policy_texts(entry: Any) -> list[str]:
    if isinstance(entry, str):
        return [entry]
    return [policy_text(entry["name"], **params) for params in _combinations(_parameters(entry))]


def _parameters(entry: Any) -> dict[str, Any]:
    if isinstance(entry, str):
        return {}
    if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
        raise InputError(
            f'a policy is text or a table such as {{name = "ar", percentile = [0.2, 0.3]}}, '
            f"not {entry!r}"
        )
    return {key: value for key, value in entry.items() if key != "name"}


def policy_text(name: str, /, **params: Any) -> str:
    """A policy as the command line names it."""
    return f"{name}:{','.join(f'{key}={value}' for key, value in params.items())}".rstrip(":")


def _read_data(key: str, folder: Path, name: str, timezone: str | None) -> Any:
    path = folder / name
    if key == "controller":
        return str(path.absolute())
    if key == "news":
        return NewsLog.of(path, timezone)
    if key in ("sessions", "drivers"):
        return Sessions.of(name, timezone, folder)
    if key == "scenario":
        return Scenario.of(name, folder)
    return path if is_model_file(path) else Archive.read(path)


def _locate(text: str, folder: Path) -> str:
    path = folder / Path(text).expanduser()
    return str(path.absolute()) if path.exists() or Path(f"{path}.zip").exists() else text


def _check_table(what: str, table: Any, keys: tuple[str, ...] | None = None) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{what} must be a table, not {table!r}")
    for key in table if keys else ():
        check_choice(f"key of {what}", key, keys or ())
    return table


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _digest(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()[:16]
