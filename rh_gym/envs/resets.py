"""What the single and the vector environment make of their arguments, and of ``reset``'s."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from rh_gym.checks import FIRST_UNSIGNED_SEED, InputError
from rh_gym.compiled import Seeds
from rh_gym.memory import check_fits
from rh_gym.problem import Problem
from rh_gym.problem.settings import Settings
from rh_gym.stream import Purpose, reserved_seeds
from rh_gym.tasks import Default


def chosen_problem(problem: Problem | None, settings: dict[str, Any], count: int = 1) -> Problem:
    """``problem``, or else that of ``settings``; never both.

    :param count: the episodes to be played at once. Too many are refused before any LP is solved.
    """
    if problem is None:
        checked = Settings.of(settings)
        check_batch_fits(count, checked.gain_class.least_episode_bytes(checked))
        return Problem(checked)
    Settings.check_names(settings)
    chosen = [k for k, value in settings.items() if k != "task" and not isinstance(value, Default)]
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be an environment's problem, not {problem!r}")
    if chosen:
        raise InputError(f"a problem has its settings, so leave out {', '.join(chosen)}")
    return problem


def check_has_controller(arguments: dict[str, Any]) -> None:
    """Refuse to make ``RollingHorizon-v0`` out of nothing, which would give the paper's task."""
    if arguments.get("controller") is None and arguments.get("problem") is None:
        raise InputError(
            "RollingHorizon-v0 needs controller=: a class or function that makes one, or "
            "'file.py:Name'"
        )


def check_batch_fits(count: int, episode_bytes: float) -> None:
    """Refuse more episodes at once than fit in memory."""
    remedy = "lower num_envs or days, or the microgrid's evs"
    check_fits(count * episode_bytes, f"playing {count:,} episodes at once", remedy)


def chosen_window(problem: Problem, options: Any, *others: str) -> int | None:
    """The window that ``options`` ask for. Warns of any option but ``date`` and ``others``."""
    if options is None:
        return None
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, as in {{'date': '2024-06-01'}}, not {options!r}")
    known = "date", *others
    for name in options:
        if name not in known:
            warnings.warn(
                f"reset ignores the unknown option {name!r}; it takes {' and '.join(known)}",
                stacklevel=3,
            )
    day = options.get("date")
    return None if day is None else problem.window_on(day)


class Succession:
    """Which episodes the resets without a seed play.

    After a seeded reset each follows from the last, which no NumPy release can change. Before
    one, or once the user has set another ``np_random``, each is drawn from that generator.
    """

    def __init__(self) -> None:
        self.seeded: np.random.Generator | None = None

    def after(self, last: Seeds, generator: np.random.Generator) -> Seeds:
        """The seeds that come after ``last``."""
        if generator is not self.seeded:
            last = generator.integers(2**63, size=len(last)).astype(np.uint64)
        return reserved_seeds(last, Purpose.NEXT_EPISODE)


def shown_seeds(seeds: Seeds) -> np.ndarray:
    """Seeds for ``info``: as int64, which other tools can store, if ``check_seed`` undoes that."""
    return seeds.astype(np.int64 if seeds.max() < FIRST_UNSIGNED_SEED else np.uint64)
