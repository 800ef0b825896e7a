"""Play policies on given seeds, and record what each episode came to."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Seeds
from rh_gym.core.paths import Schedule, check_table_size, flags
from rh_gym.envs.rendering import Trace
from rh_gym.evaluation.matching import Entry, match
from rh_gym.evaluation.own_reward import reward_authors
from rh_gym.evaluation.policy import Policy
from rh_gym.evaluation.policy_state import borrowed_randomness, own_copy
from rh_gym.evaluation.schedules import (
    Hindsight,
    PlayedEpisode,
    play_batch,
    play_steps,
    replay,
    total_gains,
)
from rh_gym.evaluation.wrapped.environments import BorrowedEnv, WrappedEnv
from rh_gym.problem import Problem

GAIN_COLUMNS = {"kWh": "gain_kwh", "€": "gain_eur", "": "gain"}
"""Where outcomes keep the environment's gain, by its unit; any other unit is a user's."""


@dataclass(frozen=True)
class Outcomes:
    """One policy's results, by episode. Those of the bill need the EMS.

    :param returns: the sum of the environment's unshaped rewards.
    :param saving_eur: the bill of ``static`` in the same episode, less ``cost_eur``.
    :param gain_eur: the environment's gain, where that is in euros.
    :param gain: the gain of a user's news or class, in their unit. There is then no ``gain_kwh``.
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

    @property
    def columns(self) -> dict[str, Floats]:
        """The values that are present, by name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: column for name, column in values.items() if column is not None}


class Player:
    """Plays any number of policies on the episodes of ``seeds``.

    :param env: anything that :func:`rh_gym.evaluate` takes, wrappers included.
    """

    def __init__(self, env: Any, seeds: Seeds) -> None:
        self.wrapped = WrappedEnv.of(env)
        self.problem = self.wrapped.problem
        self.seeds = seeds
        self._bills: dict[tuple[int, tuple[int, ...]], Any] = {}

    def play(self, policy: Any) -> Outcomes:
        """Play a :class:`Policy`, a ``policy(obs, info)``, or a model with ``predict``.

        The result does not depend on what was played before, or in which process: a user's policy
        plays as a copy, with random numbers that belong to these seeds.
        """
        key = int(self.seeds[0])
        if self.wrapped.rewarding and self.problem.settings.uses_ems and not self._bills:
            self._schedules(Hindsight(self.problem), key)  # for its own EMS's references
        started, gains, played = self._schedules(policy, key)
        outcomes = self.settle(started, gains)
        if authors := reward_authors(played, outcomes.returns, self.wrapped):
            raise InputError(
                f"only rh_gym.evaluate scores a reward of your own, as that of {', '.join(authors)}"
            )
        return outcomes

    def trace(self, policy: Any) -> Trace:
        """How a policy plays the first episode."""
        starts = np.flatnonzero(self._schedules(policy, None)[0][0])
        episode, ledger = self.problem.episode(int(self.seeds[0])), None
        if self.problem.settings.uses_ems:
            self._operation.play(episode, starts.tolist())
            ledger = self._operation.ledger()
        return Trace.of(episode, starts, self.problem.slots, ledger)

    def adopt(self, played: list[PlayedEpisode]) -> tuple[Bools, Floats]:
        """What :meth:`settle` takes, for episodes played elsewhere. Their bills are kept."""
        for i, each in enumerate(played):
            self._bills |= {(i, starts): bill for starts, bill in each.bills.items()}
        return replay(played, self.problem, self.seeds)

    def bill_ahead(self, schedules: list[Bools]) -> None:
        """Bill these schedules and the references episode by episode, so that they share plans."""
        for i, window in enumerate(self.problem.windows(self.seeds)):
            optpath = np.array(self._hindsight_paths[i].starts)
            references = self.problem.mandatory(window), optpath, np.arange(1, self.problem.slots)
            for starts in (*references, *(np.flatnonzero(started[i]) for started in schedules)):
                self._bill(i, starts)

    def settle(self, started: Bools, gains: Floats) -> Outcomes:
        """The outcomes of schedules, ``started[episode, slot]``, that have these ``gains``."""
        settings = self.problem.settings
        columns = {"iterations": started.sum(axis=1, dtype=float)}
        columns[GAIN_COLUMNS.get(settings.gain_unit, "gain")] = gains
        if "gain_eur" in columns:
            columns["gain_kwh"] = total_gains(started, self._energy, self.seeds)
        if not settings.uses_ems:
            return Outcomes(gains, **columns)
        bills = [self._bill(i, np.flatnonzero(row)) for i, row in enumerate(started)]
        windows = self.problem.windows(self.seeds)
        static = [self._bill(i, self.problem.mandatory(w)) for i, w in enumerate(windows)]
        of_cars = ("unserved_kwh", "unplanned_kwh") if self.problem.cars is not None else ()
        for key in ("cost_eur", "pv_usage", "shortfall_kwh", *of_cars):
            columns[key] = np.array([getattr(bill, key) for bill in bills])
        saving = np.array([bill.cost_eur for bill in static]) - columns["cost_eur"]
        returns = -columns["cost_eur"] if settings.reward == "ems_cost" else saving
        return Outcomes(returns, saving_eur=saving, **columns)

    def hindsight(self) -> Outcomes:
        """OptPath's outcomes, straight from the solver."""
        paths = self._hindsight_paths
        started = np.array([flags(path.starts, self.problem.slots) for path in paths])
        return self.settle(started, np.array([path.value for path in paths]))

    def hindsight_gains(self) -> Floats:
        """OptPath's gain alone, which needs no EMS."""
        return np.array([path.value for path in self._hindsight_paths])

    def every_slot(self) -> Outcomes:
        """The outcomes of a start at every slot, whatever the budget."""
        started = np.tile(np.arange(self.problem.slots) > 0, (len(self.seeds), 1))
        gains = [self.problem.episode(seed).news.rises[1:].sum() for seed in self.seeds.tolist()]
        return self.settle(started, np.array(gains))

    @cached_property
    def _hindsight_paths(self) -> list[Schedule]:
        return [self.problem.episode(seed).hindsight_path() for seed in self.seeds.tolist()]

    def _schedules(self, policy: Any, key: int | None) -> tuple[Bools, Floats, list[PlayedEpisode]]:
        entry = match(name_of(policy), policy, self.wrapped)
        with lent_to(entry, key) as borrowed:
            policy = own_copy(entry.policy, borrowed.layers if borrowed else [])
            if borrowed is None:
                return *play_batch(policy, self.problem, self.seeds), []
            played = [play_steps(policy, borrowed, seed) for seed in self.seeds.tolist()]
            return *self.adopt(played), played

    @cached_property
    def _energy(self) -> Problem:
        return self.problem.with_gain("energy")

    @cached_property
    def _operation(self) -> Any:
        from rh_gym.energy.ems.operation import Operation

        return Operation(self.problem)

    def _bill(self, index: int, starts: Any) -> Any:
        key = index, tuple(starts.tolist())  # policies often agree on a whole episode
        if key not in self._bills:
            episode = self.problem.episode(int(self.seeds[index]))
            self._bills[key] = self._operation.play(episode, starts.tolist())
        return self._bills[key]


@contextmanager
def lent_to(entry: Entry, key: int | None = None) -> Iterator[BorrowedEnv | None]:
    """Lend a policy its environment, if it needs one, and :func:`borrowed_randomness`."""
    with (
        entry.wrapped.lent() if entry.wrapped else nullcontext() as borrowed,
        borrowed_randomness(entry.policy, borrowed.layers if borrowed else [], key),
    ):
        yield borrowed


def name_of(policy: Any) -> str:
    """What to call a policy that was given no name."""
    name = policy.name if isinstance(policy, Policy) else getattr(policy, "__name__", None)
    return name or type(policy).__name__


def check_policies(policies: Mapping[str, Any], problem: Problem) -> None:
    """Refuse what cannot play, before any episode is spent."""
    if not policies:
        raise InputError("name at least one policy")
    kept = sum(each.tables_kept for each in policies.values() if isinstance(each, Policy))
    check_table_size(problem.slots, problem.budget, kept + 2)  # and OptPath's, which always plays
    for name, policy in policies.items():
        if not callable(policy) and not hasattr(policy, "predict"):
            raise InputError(
                f"policy {name!r} must be a policy(obs, info) or have predict, not {policy!r}; "
                "baselines.make(name, env) gives a baseline"
            )
        if isinstance(policy, Policy):
            other = problem.differences(policy.problem.signature)
            # Being tuned to one law of errors and tried on another is a fair experiment.
            if "forecasts" in other and policy.problem.forecasts.leads == problem.forecasts.leads:
                other.remove("forecasts")
            if other:
                raise InputError(f"policy {name!r} was made for other {', '.join(other)}")
