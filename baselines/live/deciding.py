"""One decision: the rules of the period applied to the policy's answer, and the reason in words."""

import itertools
import warnings
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

from baselines.live.asking import Answer, Asker, Question
from baselines.live.clock import Clock
from baselines.live.periods import Standing
from baselines.live.settings import LiveSettings
from baselines.live.tables import Decided, Tables
from rh_gym.core import rules
from rh_gym.slots import DAY_S, slot_text

_WAITS = "the policy waits"
_RARE_CALLS = 3
"""So many calls in a row that each come after missed slots are a habit, not an outage."""

_REWIND = "rewind (rh-gym live rewind) drops the decisions after a time"
_LONGEST_ERROR = 500


@dataclass(frozen=True)
class Decision:
    """The answer for a slot. It is true if the controller should plan anew.

    :param contribution: what a start in this slot collects, in the unit of the news.
    :param left: the starts that the period has left after it, mandatory ones included.
    :param time: when the slot begins.
    """

    start: bool
    reason: str
    contribution: float
    left: int
    time: datetime

    def __bool__(self) -> bool:
        return self.start

    def describe(self) -> dict[str, Any]:
        """The decision as JSON values."""
        return asdict(self) | {"time": self.time.isoformat()}


def decide(
    tables: Tables,
    settings: LiveSettings,
    asker: Asker,
    slot: int,
    latest: Decided | None,
    observation: Any,
) -> tuple[Decided, BaseException | None]:
    """The decision for a slot after the latest one, and what the policy raised, if anything.

    A policy that fails counts as one that waits, so the initial plan and mandatory starts are made.
    """
    number, period = settings.period(slot, tables.first_call(slot))
    starts = tables.starts(period.first, period.end)
    answer = asker.ask(tables, Question(slot, period, number, starts, latest, observation))
    left = period.budget - len(starts[1:])
    if starts:
        standing = period.standing(slot, starts[-1], len(starts) - 1)
        start = bool(rules.starts(answer.wanted, standing.may_skip, standing.may_start))
        reason = _reason(start, standing, slot in period.mandatory, left)
        contribution, left = answer.contribution, left - start
    else:
        start, reason, contribution = True, "initial plan", 0.0
    error = _error_text(answer)
    if error:
        reason = "the policy failed" if reason == _WAITS else f"{reason}; the policy failed"
        reason += f": {error}"
    elif reason == _WAITS and not tables.was_upgraded_since(period.first):
        answer = answer._replace(remark=answer.remark + _rare_calls(tables, settings.clock, slot))
    reason += answer.remark
    learnt, revision = answer.learnt, tables.revision()
    decided = Decided(slot, start, reason, contribution, left, learnt, revision, error)
    if error and start:
        warn_each_time(f"{settings.clock.beginning(slot).isoformat()}: {reason}")
    _warn_of_a_leap(settings.clock, slot, latest)
    return decided, answer.failure


def refuse(clock: Clock, slot: int, latest: Decided) -> Decided:
    """The no for a slot that is not after the latest one. It is not stored."""
    no = latest._replace(slot=slot, start=False, contribution=0.0, error=None)
    if slot < latest.slot:
        then, now = (clock.beginning(each).isoformat() for each in (latest.slot, slot))
        warn_each_time(
            f"nothing is decided at {now}, or at any time up to the latest decision, at {then}. "
            f"If that time was wrong, {_REWIND}"
        )
        return no._replace(reason=f"the clock went back from {then}")
    if latest.start:
        return no._replace(reason="this slot has already had its start")
    return no._replace(reason="this slot is already decided", contribution=latest.contribution)


def shown(clock: Clock, decided: Decided) -> Decision:
    """A decision as users get it."""
    time = clock.beginning(decided.slot)
    return Decision(bool(decided.start), decided.reason, decided.contribution, decided.left, time)


def warn_each_time(message: str) -> None:
    """Python shows a warning once, but a loop that runs for months must hear each one."""
    warnings.warn_explicit(message, UserWarning, __file__, 0, module=__name__, registry={})


def _reason(start: bool, standing: Standing, is_mandatory: bool, left: int) -> str:
    if not standing.may_skip:
        return "mandatory" if is_mandatory else "a mandatory start was missed"
    if not standing.may_start and standing.free > 0:
        return "a start now would be closer to another than min_gap"
    if not standing.may_start:
        return "the starts left are kept for mandatory ones" if left else "the budget is spent"
    return "the policy starts" if start else _WAITS


def _error_text(answer: Answer) -> str | None:
    if answer.failure is None:
        return None
    text = f"{type(answer.failure).__name__}: {answer.failure}".removesuffix(": ")
    return " ".join(text.encode(errors="replace").decode().split())[:_LONGEST_ERROR]


def _rare_calls(tables: Tables, clock: Clock, slot: int) -> str:
    """A policy may be waiting for a slot in which it is never asked."""
    slots = [slot, *(each.slot for each in tables.latest(_RARE_CALLS))]
    gaps = [later - earlier for later, earlier in itertools.pairwise(slots)]
    if len(gaps) < _RARE_CALLS or min(gaps) == 1:
        return ""
    return (
        f"; calls come {slot_text(min(gaps) * clock.slot_s)} apart, but the policy counts on "
        f"one every {slot_text(clock.slot_s)}: call in every slot, or set slot= to fit"
    )


def _warn_of_a_leap(clock: Clock, slot: int, latest: Decided | None) -> None:
    """A mistyped year is best noticed at once. A replay, past or future, goes slot by slot."""
    if latest is None:
        return
    expected_s = max(clock.begin_s(latest.slot + 1), datetime.now(UTC).timestamp())
    if clock.begin_s(slot) > expected_s + 31 * DAY_S:
        warn_each_time(
            f"{clock.beginning(slot).isoformat()} is far ahead of this computer's clock, and "
            f"nothing before it can be decided any more. If it is wrong, {_REWIND}"
        )
