"""This release, and what users' imports, pickles and saved files still name of earlier releases."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

VERSION = "0.4.0"

LOG_FORECASTS = "76800e40d5814d9a"
"""Release 0.3 gave a log forecasts that it never used. Stored signatures have their digest."""

MOVED = {
    "rh_gym.archive": "rh_gym.energy.archive",
    "rh_gym.average": "rh_gym.problem.average",
    "rh_gym.batch": "rh_gym.envs.batch",
    "rh_gym.calibration": "rh_gym.energy.forecasts.calibration",
    "rh_gym.comparison": "rh_gym.evaluation.comparison",
    "rh_gym.data": "rh_gym.energy",
    "rh_gym.data.archive": "rh_gym.energy.archive",
    "rh_gym.data.importing": "rh_gym.energy.importing",
    "rh_gym.data.news": "rh_gym.logs.log",
    "rh_gym.data.reading": "rh_gym.reading",
    "rh_gym.data.reading.times.stacks": "rh_gym.reading.times.long_form",
    "rh_gym.data.record": "rh_gym.core.rows",
    "rh_gym.data.scenario": "rh_gym.energy.scenario",
    "rh_gym.data.sessions": "rh_gym.energy.sessions",
    "rh_gym.data.sites": "rh_gym.energy.sites",
    "rh_gym.data.writing": "rh_gym.writing",
    "rh_gym.ems": "rh_gym.energy.ems",
    "rh_gym.ems.microgrid": "rh_gym.energy.microgrid",
    "rh_gym.ems.serving": "rh_gym.energy.ems.feasibility",
    "rh_gym.ems.starting": "rh_gym.energy.ems.warm_start",
    "rh_gym.env": "rh_gym.envs.single",
    "rh_gym.envs.observations": "rh_gym.core.observations",
    "rh_gym.envs.relative_observation": "rh_gym.core.relative_observation",
    "rh_gym.envs.priced_observation": "rh_gym.energy.gains.priced_observation",
    "rh_gym.envs.prospects": "rh_gym.energy.gains.priced_observation",
    "rh_gym.envs.several": "rh_gym.envs.vector_of_singles",
    "rh_gym.envs.site_plot": "rh_gym.energy.pictures",
    "rh_gym.envs.stacks": "rh_gym.envs.wrapper_layers",
    "rh_gym.estimates": "rh_gym.evaluation.estimates",
    "rh_gym.evaluation.wrapped.setups": "rh_gym.evaluation.wrapped.environments",
    "rh_gym.forecast_model": "rh_gym.energy.forecasts.model",
    "rh_gym.forecasts": "rh_gym.energy.forecasts",
    "rh_gym.gains": "rh_gym.energy.gains",
    "rh_gym.gains.gain": "rh_gym.core.gain",
    "rh_gym.gains.news": "rh_gym.core.news",
    "rh_gym.gains.own": "rh_gym.logs.gain",
    "rh_gym.gains.protocol": "rh_gym.core.gain",
    "rh_gym.knapsack": "rh_gym.core.knapsack",
    "rh_gym.laws": "rh_gym.energy.forecasts.laws",
    "rh_gym.models": "rh_gym.evaluation.models",
    "rh_gym.observations": "rh_gym.core.observations",
    "rh_gym.paths": "rh_gym.core.paths",
    "rh_gym.playing": "rh_gym.evaluation.playing",
    "rh_gym.policy": "rh_gym.evaluation.policy",
    "rh_gym.problem.rules": "rh_gym.core.rules",
    "rh_gym.recorded": "rh_gym.energy.forecasts.recorded",
    "rh_gym.rendering": "rh_gym.envs.rendering",
    "rh_gym.rules": "rh_gym.core.rules",
    "rh_gym.scenario": "rh_gym.energy.scenario",
    "rh_gym.settings": "rh_gym.problem.settings",
    "rh_gym.shaping": "rh_gym.envs.shaping",
    "rh_gym.simulated": "rh_gym.energy.forecasts.simulated",
    "rh_gym.solvers": "rh_gym.core",
    "rh_gym.solvers.highs": "rh_gym.core.highs",
    "rh_gym.solvers.knapsack": "rh_gym.core.knapsack",
    "rh_gym.solvers.paths": "rh_gym.core.paths",
    "rh_gym.vector": "rh_gym.envs.vector",
    "rh_gym.windows": "rh_gym.core.tables",
    "rh_gym.world": "rh_gym.energy",
    "rh_gym.world.calendar": "rh_gym.logs.calendar",
    "rh_gym.world.cars": "rh_gym.energy.cars",
    "rh_gym.world.mandatory": "rh_gym.core.mandatory",
    "rh_gym.world.microgrid": "rh_gym.energy.microgrid",
    "rh_gym.world.settings": "rh_gym.problem.settings",
    "rh_gym.world.tables": "rh_gym.core.tables",
    "rh_gym.world.tariff": "rh_gym.energy.tariff",
    "rh_gym.world.tasks": "rh_gym.tasks",
    "rh_gym.world.weather": "rh_gym.energy.weather",
    "rh_gym.world.windows": "rh_gym.core.world",
    "training.studies.cluster": "rh_gym.cluster",
}
"""A package stands for its modules too, except those that are listed themselves."""


def new_path(name: str) -> str | None:
    """Where a module has moved to, if it has."""
    if name in MOVED or not name.startswith("rh_gym."):
        return MOVED.get(name)
    package, _, module = name.rpartition(".")
    moved = new_path(package)
    return moved and f"{moved}.{module}"


class _MovedModules:
    """An import hook that answers an old path with the module itself, never with a copy."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if new_path(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(new_path(module.__name__)))


def keep_old_paths(lookup: Callable[[str], Any]) -> Callable[[str], Any]:
    """Make the old paths importable, and extend the package's ``__getattr__`` with them."""
    sys.meta_path.insert(0, _MovedModules())

    def find(name: str) -> Any:
        path = f"rh_gym.{name}"
        return import_module(path) if path in MOVED else lookup(name)

    return find
