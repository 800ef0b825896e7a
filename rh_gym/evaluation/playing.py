"""Play policies on given seeds, and record what each episode came to."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Seeds
from rh_gym.core.paths import check_table_size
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
)
from rh_gym.evaluation.scoring import ByCost, ByGain, Outcomes
from rh_gym.evaluation.wrapped.environments import BorrowedEnv, WrappedEnv
from rh_gym.problem import Problem


class Player:
    """Plays any number of policies on the episodes of ``seeds``.

    :param env: anything that :func:`rh_gym.evaluate` takes, wrappers included.
    """

    def __init__(self, env: Any, seeds: Seeds) -> None:
        self.wrapped = WrappedEnv.of(env)
        self.problem = self.wrapped.problem
        self.seeds = seeds
        self.score = (ByCost if self.problem.solves else ByGain)(self.problem, seeds)

    def play(self, policy: Any) -> Outcomes:
        """Play a :class:`Policy`, a ``policy(obs, info)``, or a model with ``predict``.

        The result does not depend on what was played before, or in which process: a user's policy
        plays as a copy, with random numbers that belong to these seeds.
        """
        key = int(self.seeds[0])
        if self.wrapped.rewarding and self.score.awaits_references:
            self._schedules(Hindsight(self.problem), key)  # which its own loop bills
        started, gains, played = self._schedules(policy, key)
        outcomes = self.score.outcomes(started, gains)
        if authors := reward_authors(played, outcomes.returns, self.wrapped):
            raise InputError(
                f"only rh_gym.evaluate scores a reward of your own, as that of {', '.join(authors)}"
            )
        return outcomes

    def trace(self, policy: Any) -> Trace:
        """How a policy plays the first episode."""
        starts = np.flatnonzero(self._schedules(policy, None)[0][0])
        episode = self.problem.episode(int(self.seeds[0]))
        if loop := self.problem.control_loop():
            loop.play(episode, starts.tolist())
        return Trace.of(episode, starts, self.problem.slots, loop)

    def adopt(self, played: list[PlayedEpisode]) -> tuple[Bools, Floats]:
        """The starts and gains of episodes played elsewhere. Their bills are kept."""
        self.score.keep([each.bills for each in played])
        return replay(played, self.problem, self.seeds)

    def hindsight_gains(self) -> Floats:
        """OptPath's gain alone, which needs no controller."""
        return self.score.hindsight_schedules[1]

    def _schedules(self, policy: Any, key: int | None) -> tuple[Bools, Floats, list[PlayedEpisode]]:
        entry = match(name_of(policy), policy, self.wrapped)
        with lent_to(entry, key) as borrowed:
            policy = own_copy(entry.policy, borrowed.layers if borrowed else [])
            if borrowed is None:
                return *play_batch(policy, self.problem, self.seeds), []
            played = [play_steps(policy, borrowed, seed) for seed in self.seeds.tolist()]
            return *self.adopt(played), played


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
    if problem.gain:  # and OptPath's, which then always plays
        check_table_size(problem.slots, problem.budget, kept + 2)
    for name, policy in policies.items():
        if not callable(policy) and not hasattr(policy, "predict"):
            raise InputError(
                f"policy {name!r} must be a policy(obs, info) or have predict, not {policy!r}; "
                "baselines.make(name, env) gives a baseline"
            )
        if isinstance(policy, Policy):
            policy.check_made_for(problem, name)
            if policy.is_fitted and _share_days(policy.problem, problem):
                warnings.warn(
                    f"policy {name!r} was fitted on days on which it is now scored, which may "
                    "flatter it. Fit it on earlier days: make it for another environment, or give "
                    "compare the folder of `rh-gym train` with another --scenario or an --end",
                    stacklevel=3,
                )


def _share_days(fitted: Problem, played: Problem) -> bool:
    """Only real days count. Where all is simulated, new seeds are a fair test."""
    both = fitted, played
    if not all(each.recorded or each.settings.scenario is not None for each in both):
        return False
    days = [np.add.outer(each.timeline.first_days, np.arange(each.settings.days)) for each in both]
    return bool(np.isin(days[0], days[1]).any())
