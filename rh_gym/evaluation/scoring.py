"""From when a policy started to what that came to: its gain, or a controller's cost."""

import warnings
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.compiled import Bools, Floats, Seeds
from rh_gym.core.paths import flags
from rh_gym.evaluation.schedules import reference_schedules, total_gains
from rh_gym.problem import Problem

EMS_MEASURES = ("cost_eur", "saving_eur", "pv_usage", "shortfall_kwh")
COST_MEASURES = ("cost", "saving")
CAR_MEASURES = ("unserved_kwh", "unplanned_kwh")

GAIN_COLUMNS = {"kWh": "gain_kwh", "€": "gain_eur", "": "gain"}
"""Where outcomes keep the environment's gain, by its unit; any other unit is a user's."""


@dataclass(frozen=True)
class Outcomes:
    """One policy's results, by episode. Those of a cost need a controller or the EMS.

    :param returns: the sum of the environment's unshaped rewards.
    :param saving_eur: the bill of ``static`` in the same episode, less ``cost_eur``.
    :param gain_eur: the environment's gain, where that is in euros.
    :param gain: the gain of a user's news or class, in their unit. There is then no ``gain_kwh``.
    :param cost, saving: as ``cost_eur`` and ``saving_eur``, for a user's controller, in its unit.
    :param unserved_kwh, unplanned_kwh: with charging sessions, the charge that cars left without,
        and that which they drew before a plan knew of them.
    """

    returns: Floats
    iterations: Floats
    gain_kwh: Floats | None = None
    cost_eur: Floats | None = None
    saving_eur: Floats | None = None
    pv_usage: Floats | None = None
    shortfall_kwh: Floats | None = None
    gain_eur: Floats | None = None
    gain: Floats | None = None
    unserved_kwh: Floats | None = None
    unplanned_kwh: Floats | None = None
    cost: Floats | None = None
    saving: Floats | None = None

    @property
    def columns(self) -> dict[str, Floats]:
        """The values that are present, by name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: column for name, column in values.items() if column is not None}


class ByGain:
    """Scores schedules, ``started[episode, slot]``, on the episodes of ``seeds``."""

    awaits_references = False

    def __init__(self, problem: Problem, seeds: Seeds) -> None:
        self.problem, self.seeds = problem, seeds

    def outcomes(self, started: Bools, gains: Floats) -> Outcomes:
        """Those of schedules that have these ``gains``."""
        return Outcomes(gains, **self._gain_columns(started, gains))

    def table(self, schedules: list[tuple[Bools, Floats]]) -> list[Outcomes]:
        """The :meth:`outcomes` of each, and then those of the references, OptPath first."""
        return [self.outcomes(*each) for each in (*schedules, self.hindsight_schedules)]

    def keep(self, bills: list[dict[tuple[int, ...], Any]]) -> None:
        """Take over what each episode's environment has billed already, by the starts."""

    @cached_property
    def hindsight_schedules(self) -> tuple[Bools, Floats]:
        """OptPath's starts and gains, straight from the solver; without a gain, none and NaN."""
        problem, count = self.problem, len(self.seeds)
        if problem.gain is None:
            return np.zeros((count, problem.slots), np.bool_), np.full(count, np.nan)
        paths = [problem.episode(seed).hindsight_path() for seed in self.seeds.tolist()]
        started = np.array([flags(path.starts, problem.slots) for path in paths])
        paid = problem.rules.start_cost * started.sum(axis=1)
        return started, np.array([path.value for path in paths]) + paid

    def _gain_columns(self, started: Bools, gains: Floats) -> dict[str, Floats]:
        columns = {"iterations": started.sum(axis=1, dtype=float)}
        if self.problem.gain:
            columns[GAIN_COLUMNS.get(self.problem.settings.gain_unit, "gain")] = gains
        if "gain_eur" in columns:
            columns["gain_kwh"] = total_gains(started, self._in_kwh, self.seeds)
        return columns

    @cached_property
    def _in_kwh(self) -> Problem:
        return self.problem.with_gain("energy")


class ByCost(ByGain):
    """Runs the controller under each schedule, once however many policies agree on it."""

    def __init__(self, problem: Problem, seeds: Seeds) -> None:
        super().__init__(problem, seeds)
        self._bills: list[dict[tuple[int, ...], Any]] = [{} for _ in seeds]

    @property
    def awaits_references(self) -> bool:  # type: ignore[override]
        """Whether nothing is billed yet."""
        return not any(self._bills)

    def outcomes(self, started: Bools, gains: Floats) -> Outcomes:
        rows = [
            self._loop.measures(self._bill(i, np.flatnonzero(row)), self._bill(i, static))
            for i, row in enumerate(started)
            for static in [self._episodes[i].mandatory]
        ]
        columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        return Outcomes(**columns, **self._gain_columns(started, gains))

    def table(self, schedules: list[tuple[Bools, Floats]]) -> list[Outcomes]:
        """A start at every slot comes last. Each episode is billed in one go, to share plans."""
        problem, every_slot = self.problem, []
        for i, episode in enumerate(self._episodes):
            references = reference_schedules(episode)
            every_slot.append(flags(references[1], problem.slots))
            for starts in (*references, *(np.flatnonzero(each[i]) for each, _ in schedules)):
                self._bill(i, starts)
        started, unknown = np.array(every_slot), np.full(len(self.seeds), np.nan)
        gains = total_gains(started, problem, self.seeds) if problem.gain else unknown
        own = [self.outcomes(*each) for each in schedules]
        best = (
            self.outcomes(*self.hindsight_schedules) if problem.gain else Outcomes(unknown, unknown)
        )
        return [*own, best, self.outcomes(started, gains)]

    def keep(self, bills: list[dict[tuple[int, ...], Any]]) -> None:
        for own, more in zip(self._bills, bills, strict=True):
            own.update(more)

    def known_costs(self, schedules: list[Bools]) -> list[dict[tuple[int, ...], float]]:
        """Each episode's costs by the starts: of these schedules, and of the references."""
        known = []
        for i, episode in enumerate(self._episodes):
            own = (np.flatnonzero(started[i]) for started in schedules)
            static, costs = self._bill(i, episode.mandatory), {}
            for starts in (*reference_schedules(episode), *own):
                row = self._loop.measures(self._bill(i, starts), static)
                costs[tuple(map(int, starts))] = row["cost" if "cost" in row else "cost_eur"]
            known.append(costs)
        return known

    @cached_property
    def _episodes(self) -> list[Any]:
        return [self.problem.episode(seed) for seed in self.seeds.tolist()]

    @cached_property
    def _loop(self) -> Any:
        return self.problem.control_loop()

    def _bill(self, index: int, starts: Any) -> Any:
        bills, key = self._bills[index], tuple(map(int, starts))
        if key not in bills:
            bills[key] = self._loop.play(self._episodes[index], key)
        return bills[key]


def warn_if_not_repeatable(problem: Problem, seed: int) -> None:
    """Play a user's controller twice on one seed and schedule, and warn if the costs differ."""
    if problem.settings.controller is None:
        return
    loop: Any = problem.control_loop()
    episode, starts = problem.episode(seed), problem.rules.spaced(0, [problem.slots // 2])
    first, second = loop.play(episode, starts), loop.play(episode, starts)
    if abs(first - second) > 1e-6 * np.abs(loop.costs).sum():
        warnings.warn(
            f"the controller gives the costs {first:.6g} and {second:.6g} for one seed and "
            "schedule, so these results are not paired and will not repeat; let reset(rng) draw "
            "all that is random from rng, and clear all that the last episode left",
            stacklevel=3,
        )
