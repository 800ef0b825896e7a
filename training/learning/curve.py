"""The learning curve: an agent's true return on fixed episodes, beside the baselines'."""

from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import baselines
from rh_gym import palette
from rh_gym.compiled import Floats, Seeds
from rh_gym.envs.single import RollingHorizonEnv
from rh_gym.evaluation.estimates import Estimate, mean
from rh_gym.evaluation.playing import Player
from rh_gym.files import save_figure
from rh_gym.problem import Problem
from rh_gym.stream import Purpose, reserved_seeds
from rh_gym.workers import spread
from training.learning.tuning import Sizes
from training.tables import write_records

_BASELINES = ("optpath", "hybrid", "pr", "hr", "dynamic", "ar")


class Episodes:
    """Fixed episodes, in groups that are played apart and keep their bills."""

    def __init__(self, problem: Problem, groups: list[Seeds], jobs: int) -> None:
        env = RollingHorizonEnv(problem=problem)
        self._players, self._jobs = [Player(env, seeds) for seeds in groups], jobs

    def returns(self, policy: Any) -> Floats:
        """A policy's return in each."""
        outcomes = spread(methodcaller("play", policy), self._players, self._jobs)
        return np.concatenate([each.returns for each in outcomes])


class Validation(Episodes):
    """Episodes that neither training nor any evaluation draws."""

    def __init__(self, problem: Problem, jobs: int = 1) -> None:
        self.problem, self.sizes = problem, Sizes.of(problem)
        seeds = reserved_seeds(0, Purpose.VALIDATION, self.sizes.validation)
        super().__init__(problem, np.split(seeds, self.sizes.parts), jobs)

    def score(self, policy: Any) -> Estimate:
        """A policy's mean return."""
        return mean(self.returns(policy))

    def write(self, curve: list[list[float]], folder: Path, rival: dict[str, float]) -> None:
        """Write ``curve.csv`` and ``curve.png`` from rows of steps, mean and margin.

        :param rival: a policy's mean by its name, to draw beside OptPath; else the baselines are.
        """
        records = [{"steps": steps, "return": Estimate(*score)} for steps, *score in curve]
        write_records(folder / "curve.csv", records)

        steps, values, margins = np.array(curve).T
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        axes = figure.subplots()
        axes.plot(steps, values, "o-", color=palette.BLUE, ms=4, label="agent, with 95% interval")
        axes.fill_between(steps, values - margins, values + margins, color=palette.BLUE, alpha=0.2)
        styles = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
        names: tuple[str, ...] = _BASELINES[:1] if rival else _BASELINES
        if self.problem.settings.observation == "state":  # with no budget, classical must be fitted
            names = ("static", "classical")[: 1 + self.problem.rules.limited]
        lines = {
            name: self.score(baselines.make(name, self.problem)).value for name in names
        } | rival
        levels = list(lines.values())
        for i, (name, level) in enumerate(lines.items()):
            axes.axhline(level, color=palette.COLOURS[-1 - i], ls=styles[i], lw=1.2, label=name)
        if len(values) > 2:  # the untrained network would squeeze all else into one line
            shown = np.concatenate([levels, values[1:]])
            room = 0.1 * np.ptp(shown) + margins.max() or 1.0
            axes.set_ylim(shown.min() - room, max(shown.max(), values.max()) + room)
        settings = self.problem.settings
        axes.set(xlabel="environment steps", ylabel=f"mean {settings.return_label}")
        for text in figure.legend(loc="outside right upper", frameon=False).get_texts():
            text.set_parse_math(False)
        save_figure(figure, folder / "curve.png")
