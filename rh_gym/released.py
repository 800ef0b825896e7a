"""Module paths of earlier releases, which users' imports, pickles and saved specs still name."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "rh_gym.archive": "rh_gym.data.archive",
    "rh_gym.average": "rh_gym.problem.average",
    "rh_gym.batch": "rh_gym.envs.batch",
    "rh_gym.calibration": "rh_gym.forecasts.calibration",
    "rh_gym.comparison": "rh_gym.evaluation.comparison",
    "rh_gym.data.reading.times.stacks": "rh_gym.data.reading.times.long_form",
    "rh_gym.ems.microgrid": "rh_gym.world.microgrid",
    "rh_gym.ems.serving": "rh_gym.ems.feasibility",
    "rh_gym.ems.starting": "rh_gym.ems.warm_start",
    "rh_gym.env": "rh_gym.envs.single",
    "rh_gym.envs.prospects": "rh_gym.envs.priced_observation",
    "rh_gym.envs.several": "rh_gym.envs.vector_of_singles",
    "rh_gym.envs.stacks": "rh_gym.envs.wrapper_layers",
    "rh_gym.estimates": "rh_gym.evaluation.estimates",
    "rh_gym.evaluation.wrapped.setups": "rh_gym.evaluation.wrapped.environments",
    "rh_gym.forecast_model": "rh_gym.forecasts.model",
    "rh_gym.gains.protocol": "rh_gym.gains.gain",
    "rh_gym.knapsack": "rh_gym.solvers.knapsack",
    "rh_gym.laws": "rh_gym.forecasts.laws",
    "rh_gym.models": "rh_gym.evaluation.models",
    "rh_gym.observations": "rh_gym.envs.observations",
    "rh_gym.paths": "rh_gym.solvers.paths",
    "rh_gym.playing": "rh_gym.evaluation.playing",
    "rh_gym.policy": "rh_gym.evaluation.policy",
    "rh_gym.reading": "rh_gym.data.reading",
    "rh_gym.reading.series": "rh_gym.data.reading.series",
    "rh_gym.recorded": "rh_gym.forecasts.recorded",
    "rh_gym.rendering": "rh_gym.envs.rendering",
    "rh_gym.rules": "rh_gym.problem.rules",
    "rh_gym.scenario": "rh_gym.data.scenario",
    "rh_gym.settings": "rh_gym.world.settings",
    "rh_gym.shaping": "rh_gym.envs.shaping",
    "rh_gym.simulated": "rh_gym.forecasts.simulated",
    "rh_gym.vector": "rh_gym.envs.vector",
    "rh_gym.windows": "rh_gym.world.tables",
}


class _MovedModules:
    """An import hook that answers an old path with the module itself, never with a copy."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def keep_old_paths(lookup: Callable[[str], Any]) -> Callable[[str], Any]:
    """Make the old paths importable, and extend the package's ``__getattr__`` with them."""
    sys.meta_path.insert(0, _MovedModules())

    def find(name: str) -> Any:
        path = f"rh_gym.{name}"
        return import_module(path) if path in MOVED else lookup(name)

    return find
