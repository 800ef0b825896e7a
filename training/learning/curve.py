"""The learning curve: an agent's true return on fixed episodes, beside the baselines'."""

from operator import methodcaller
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import baselines
from rh_gym import palette
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.estimates import Estimate, mean
from rh_gym.evaluation.playing import Player
from rh_gym.evaluation.policy import Policy
from rh_gym.files import save_figure
from rh_gym.problem import Problem
from rh_gym.stream import Purpose, reserved_seeds
from rh_gym.workers import spread
from training.tables import write_records

_BASELINES = ("optpath", "hybrid", "pr", "hr", "dynamic", "ar")


class Validation:
    """Episodes that neither training nor any evaluation draws."""

    def __init__(self, problem: Problem, jobs: int = 1) -> None:
        self.problem, self._jobs = problem, jobs
        count, parts = (4, 4) if problem.settings.uses_ems else (200, 1)
        env = RollingHorizonEnv(problem=problem)
        seeds = reserved_seeds(0, Purpose.VALIDATION, count)
        self._players = [Player(env, part) for part in np.split(seeds, parts)]

    def score(self, policy: Policy) -> Estimate:
        """A policy's mean return."""
        outcomes = spread(methodcaller("play", policy), self._players, self._jobs)
        return mean(np.concatenate([each.returns for each in outcomes]))

    def write(self, curve: list[list[float]], folder: Path) -> None:
        """Write ``curve.csv`` and ``curve.png`` from rows of steps, mean and margin."""
        records = [{"steps": steps, "return": Estimate(*score)} for steps, *score in curve]
        write_records(folder / "curve.csv", records)

        steps, values, margins = np.array(curve).T
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        axes = figure.subplots()
        axes.plot(steps, values, "o-", color=palette.BLUE, ms=4, label="agent, with 95% interval")
        axes.fill_between(steps, values - margins, values + margins, color=palette.BLUE, alpha=0.2)
        styles = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
        levels = [self.score(baselines.make(name, self.problem)).value for name in _BASELINES]
        for i, (name, level) in enumerate(zip(_BASELINES, levels, strict=True)):
            axes.axhline(level, color=palette.COLOURS[-1 - i], ls=styles[i], lw=1.2, label=name)
        if len(values) > 2:  # the untrained network would squeeze all else into one line
            shown = np.concatenate([levels, values[1:]])
            room = 0.1 * np.ptp(shown) + margins.max() + 1e-9
            axes.set_ylim(shown.min() - room, max(shown.max(), values.max()) + room)
        settings = self.problem.settings
        axes.set(xlabel="environment steps", ylabel=f"mean {settings.return_label}")
        figure.legend(loc="outside right upper", frameon=False)
        save_figure(figure, folder / "curve.png")
