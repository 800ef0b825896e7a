"""The settings of a scheduler whose policy reads a controller's own values."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from baselines.learned import Trigger
from baselines.live.clock import Clock
from baselines.live.periods import Period
from baselines.live.policy_files import Chosen
from rh_gym.checks import InputError, check_integer, check_mandatory
from rh_gym.core.observations import STATE
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.slots import DAY_S, SLOT_S, length_seconds, slot_text

_MOST_DAYS = 366


@dataclass(frozen=True)
class ControllerSettings:
    """The rules are those that the policy was made under, and only the clock is the user's.

    :param values: the names of what the controller's ``observe()`` gives.
    :param budget: ``None`` is no limit.
    :param first_day: that of the first decision, on which a slot of several days begins.
    """

    policy: Chosen
    values: tuple[str, ...]
    slots: int
    budget: int | None
    mandatory: tuple[int, ...]
    min_gap: int
    slot: str = slot_text(SLOT_S)
    timezone: str = "UTC"
    first_day: int = 0

    @staticmethod
    def of(policy: Chosen) -> "ControllerSettings | None":
        """The defaults for a policy; ``None`` if it is not a controller's."""
        trained = policy.trained
        if trained is None or (names := trained.observation_names)[: len(STATE)] != STATE:
            return None
        if isinstance(trained, Trigger) and trained.gain is not None:
            raise InputError(
                f"{policy.name} watches the contribution of the controller's news(), which is not "
                "among its observed values; tune it with on= one of those"
            )
        terms = vars(trained.terms) if isinstance(trained, Trigger) else trained.about["rules"]
        rules = terms["slots"], terms["budget"], tuple(terms["mandatory"]), terms["min_gap"]
        return ControllerSettings(policy, names[len(STATE) :], *rules)

    def changed(self, slot: Any = None, timezone: Any = None, **rules: Any) -> "ControllerSettings":
        """These, on the clock that a user gave. Any ``rules`` must be the policy's own."""
        for name, value in rules.items():
            if name == "mandatory":
                value = check_mandatory(value, self.slots, self.slots)
            elif name == "budget":
                check_integer(name, value, 0)
            if value != (vars(self) | {"observation": "state"}).get(name):
                budget = "no budget" if self.budget is None else f"budget={self.budget}"
                raise InputError(
                    f"{self.policy.name} keeps the rules that it was made under: periods of "
                    f"{self.slots} slots, {budget} and mandatory={list(self.mandatory)}. Leave out "
                    f"{name}, or fit it again"
                )
        slot_s = length_seconds(self.slot if slot is None else slot)
        if DAY_S % slot_s and (slot_s % DAY_S or slot_s > _MOST_DAYS * DAY_S):
            raise InputError(
                f"slot={slot!r} must divide a day, as '5min' does, or be up to {_MOST_DAYS} whole "
                "days, as '7D' is"
            )
        zone = find_zone(self.timezone if timezone is None else timezone)
        return replace(self, slot=slot_text(slot_s), timezone=zone.key)

    @property
    def clock(self) -> Clock:
        """Its slots."""
        return Clock(find_zone(self.timezone), length_seconds(self.slot), self.first_day)

    def begun_at(self, moment: datetime) -> "ControllerSettings":
        """These, for a first decision at a moment."""
        if self.clock.slot_s <= DAY_S:
            return self
        return replace(self, first_day=Clock(self.clock.zone, DAY_S).slot_meant(moment))

    def period(self, slot: int, first_call: int) -> tuple[int, Period]:
        """The period that has ``slot``, and its number. The first begins with ``first_call``."""
        number = (slot - first_call) // self.slots
        first = first_call + number * self.slots
        budget = self.slots - 1 if self.budget is None else self.budget
        mandatory = [first + each for each in self.mandatory]
        return number, Period(first, first + self.slots, budget, mandatory, self.min_gap)

    def describe(self) -> dict[str, Any]:
        """All but the policy, as JSON values."""
        values = {
            name: value for name, value in vars(self).items() if name not in ("policy", "first_day")
        }
        return values | {"values": list(self.values), "mandatory": list(self.mandatory)}

    comparable = describe
