"""Policies as users name them: ``name``, ``name:key=value,…``, or the path of a saved agent."""

import random
import runpy
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import baselines
from baselines.agents import AGENT_FILE, check_shown, load_agent
from baselines.other_gain import on_gain
from baselines.registry import FITTED
from rh_gym.checks import InputError
from rh_gym.evaluation.lost_wrappers import check_none_lost
from rh_gym.evaluation.models import TRAINED_FOR, ModelPolicy, warn_of_other_settings
from rh_gym.problem import Problem, problem_of


def resolve(texts: Iterable[str], env: Any, jobs: int = 1) -> dict[str, Any]:
    """Each text's policy, under that text. A fit that names no ``jobs`` gets these."""
    if hasattr(env, "action_space"):
        env.action_space.seed(0)  # for a plugin that samples it
    return {text: _policy(text, env, jobs) for text in texts}


def saved_file(text: str) -> Path | None:
    """The file that holds the agent, unless ``text`` names a registered policy."""
    name = text.partition(":")[0]
    path = Path(text).expanduser()
    found = [p for p in (path / AGENT_FILE, path, Path(f"{path}.zip")) if text and p.is_file()]
    if name in baselines.names():
        if found:
            warnings.warn(
                f"{text} is the policy of that name; for yours write ./{text}", stacklevel=2
            )
        return None
    if not found:
        hint = f" ({text} holds no {AGENT_FILE})" if text and path.is_dir() else ""
        raise InputError(
            f"unknown policy {text!r}{hint}; choose from {', '.join(baselines.names())}, "
            "or give the path of a training folder, an .npz agent or a Stable-Baselines3 .zip"
        )
    return found[0]


def load_plugins(paths: Iterable[Path | str]) -> None:
    """Run users' Python files, which call :func:`baselines.register`.

    Like a script, each may import the files beside it. Global random state that it does not seed
    itself is seeded, so that a command gives the same result each time.
    """
    for path in paths:
        if not Path(path).is_file():
            raise InputError(f"the plugin {path} does not exist; give the path of a Python file")
        folder = str(Path(path).resolve().parent)
        if folder not in sys.path:
            sys.path.append(folder)
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002
        try:
            runpy.run_path(str(path))
        except Exception as error:
            raise InputError(
                f"the plugin {path} failed: {type(error).__name__}: {error}"
            ) from error
        torch = sys.modules.get("torch")
        if torch and torch.initial_seed() >= 2**32:  # 64 bits from the operating system
            torch.manual_seed(0)


def _policy(text: str, env: Any, jobs: int) -> Any:
    path = saved_file(text)
    if path is None:
        name, params = baselines.parse(text)
        if name in FITTED:
            params.setdefault("jobs", jobs)
        return baselines.make(name, env, **params)
    if path.suffix == ".npz":
        return load_agent(path, problem_of(env), text)
    from training.learning.loading import load_model

    model, problem = load_model(path), problem_of(env)
    about = getattr(model, TRAINED_FOR, None)

    def make(own: Problem) -> ModelPolicy:
        policy = ModelPolicy(own, model, text)
        check_none_lost(text, model, None, own.timeline)
        warn_of_other_settings(text, model, own)
        return policy

    if about:
        check_shown(about, problem, text)
    if not about or "observation_names" in about:
        return make(problem)
    return on_gain(problem, about["settings"].get("gain", "energy"), make)
