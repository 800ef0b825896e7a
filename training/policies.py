"""Policies as users name them: ``name``, ``name:key=value,…``, or the path of a saved agent."""

import runpy
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import baselines
from baselines.agents import AGENT_FILE, load_agent
from rh_gym.checks import InputError
from rh_gym.evaluation.models import ModelPolicy
from rh_gym.problem import problem_of


def resolve(texts: Iterable[str], env: Any) -> dict[str, Any]:
    """Each text's policy, under that text."""
    return {text: _policy(text, env) for text in texts}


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
    """Run users' Python files, which call :func:`baselines.register`."""
    for path in paths:
        if not Path(path).is_file():
            raise InputError(f"the plugin {path} does not exist; give the path of a Python file")
        try:
            runpy.run_path(str(path))
        except Exception as error:
            raise InputError(
                f"the plugin {path} failed: {type(error).__name__}: {error}"
            ) from error


def _policy(text: str, env: Any) -> Any:
    path = saved_file(text)
    if path is None:
        name, params = baselines.parse(text)
        return baselines.make(name, env, **params)
    if path.suffix == ".npz":
        return load_agent(path, problem_of(env), text)
    from training.learning.algorithms import load_model

    return ModelPolicy(problem_of(env), load_model(path))
