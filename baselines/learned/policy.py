"""Play a :class:`Trigger`, on the environment that it was fitted on or on one like it."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from baselines.forks.even import even_starts
from baselines.forks.terms import Terms
from baselines.learned.cars import CarNetworks
from baselines.learned.report import Report
from baselines.learned.trigger import Trigger
from rh_gym.checks import InputError
from rh_gym.compiled import Bools
from rh_gym.core import rules
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.files import PathLike
from rh_gym.problem import Problem


class TriggerPolicy(Policy):
    """It reads the observation and the action mask alone, unless it watches the contribution.

    :ivar trigger: the rule, as plain numbers.
    """

    def __init__(self, problem: Problem, trigger: Trigger, name: str | None = None) -> None:
        super().__init__(problem)
        self.trigger, self.name = trigger, name or trigger.name
        self.observation_size = 0 if trigger.gain else len(trigger.observation_names)
        self.check_made_for(problem, self.name)
        self._last = problem, _under(trigger, problem)

    @property
    def report(self) -> Report:
        """What fitting found."""
        return self.trigger.report

    def save(self, path: PathLike) -> None:
        """Write an ``.npz`` file of plain numbers, for ``compare`` and the live scheduler."""
        self.trigger.write(path)

    def check_made_for(self, problem: Problem, name: str) -> None:
        """Any problem will do that shows the same values."""
        trigger, own, shown = (
            self.trigger,
            self.trigger.observation_names,
            problem.observation_names,
        )
        if trigger.gain is not None:
            problem.need_gain(f"policy {name!r}")
            if gain_name(problem) != trigger.gain:
                raise InputError(
                    f"policy {name!r} was tuned on the gain {trigger.gain!r}, and this environment "
                    f"has {gain_name(problem)!r}; tune it on this gain"
                )
        elif own != shown:
            gone, new = [n for n in own if n not in shown], [n for n in shown if n not in own]
            changes = (("lacks", gone), ("has", new))
            said = " and ".join(f"{word} {_listed(names)}" for word, names in changes if names)
            raise InputError(
                f"policy {name!r} was fitted on other observed values: this environment "
                f"{said or 'has them in another order'}; fit it on this one"
            )
        then, now = trigger.terms, Terms.of(problem)
        other = [
            key for key in ("min_gap", "start_cost") if getattr(then, key) != getattr(now, key)
        ]
        other += ["slots"] * (then.slots != now.slots and trigger.gain is None)
        other += ["budget"] * ((then.budget is None) != (now.budget is None))
        if isinstance(trigger.score, CarNetworks) and then.spare != now.spare:
            other.append("number of free starts")
        if other:
            warnings.warn(
                f"{name} was not fitted for this {' and '.join(other)}, and may do badly",
                stacklevel=2,
            )

    def rule(self, lineup: Lineup) -> Rule:
        trigger = self._on(lineup.problem)
        score, level, terms = trigger.score, trigger.level, trigger.terms
        if trigger.gain is None or score is None or level is None:
            return lambda now: trigger.wants(now.observation)

        def decide(now: Situation) -> Bools:
            scores = score(now.contribution, np.array(now.slot), terms)
            return level.passed(scores, now.slot, now.free, terms)

        return decide

    def __call__(self, obs: Any, info: dict[str, Any]) -> int:
        if self.trigger.gain is not None:
            return super().__call__(obs, info)
        if np.ndim(obs) > 1:
            raise InputError(f"{self.name} takes one environment's values; evaluate plays batches")
        may_skip, may_start = info["action_mask"]
        wanted = self._on(self._played_on or self.problem).wants(np.asarray(obs)[None])[0]
        return int(rules.starts(wanted, may_skip, may_start))

    def _on(self, problem: Problem) -> Trigger:
        if problem is not self._last[0]:
            self._last = problem, _under(self.trigger, problem)
        return self._last[1]


def load_policy(path: PathLike, problem: Problem, name: str | None = None) -> TriggerPolicy:
    """The policy in a file that ``save`` wrote."""
    return TriggerPolicy(problem, Trigger.read(path), name)


def gain_name(problem: Problem) -> str:
    """What tells one kind of contribution from another."""
    return str(problem.gain.name)


def _under(trigger: Trigger, problem: Problem) -> Trigger:
    """The same rule under a problem's own terms."""
    terms, level, schedule = Terms.of(problem), trigger.level, trigger.schedule
    if terms == trigger.terms:
        return trigger
    if level is not None:
        level = replace(level, least=1.0) if terms.budget is None else level
    elif terms.budget is not None and not terms.start_cost:
        schedule = even_starts(problem)
    else:
        period = -(-trigger.terms.slots // (len(schedule) + 1))
        schedule = terms.kept(range(period, terms.slots, period))
    return replace(trigger, terms=terms, level=level, schedule=schedule)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
