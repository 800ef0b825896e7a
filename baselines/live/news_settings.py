"""The settings of a scheduler whose policy watches the news."""

import warnings
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import baselines.registry as registry
from baselines.agents import Agent, Network
from baselines.learned import Trigger, TriggerPolicy
from baselines.live.clock import Clock
from baselines.live.periods import Days, days_from
from baselines.live.policy_files import Chosen, not_for_us
from rh_gym.arguments import Arguments
from rh_gym.core.observations import MINIMAL
from rh_gym.logs.log import NewsLog
from rh_gym.problem import problem_of
from rh_gym.problem.settings import Settings
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.slots import SLOT_S, slot_seconds, slot_text

_OF_THE_ENVIRONMENT = ("days", "iterations_per_day", "mandatory", "observation", "budget", "slot")


@dataclass(frozen=True)
class NewsSettings:
    """:class:`baselines.Scheduler` explains them.

    One of ``iterations_per_day`` and ``budget`` is ``None``, and so is the default ``slot``.
    """

    policy: Chosen
    days: int = Arguments.days
    iterations_per_day: int | None = None
    mandatory: tuple[int | str, ...] = ()
    observation: str = Arguments.observation
    timezone: str = "UTC"
    budget: int | None = None
    slot: str | None = None

    @staticmethod
    def of(policy: Chosen) -> "NewsSettings":
        """The defaults for a policy. One that was trained on news has its own slot and view."""
        if isinstance(trained := policy.trained, Trigger):
            size, slot = len(trained.observation_names), None
        elif trained is None:
            return NewsSettings(policy)
        elif trained.about["settings"].get("gain") == "news":
            size, slot = len(trained.mixing), trained.about["settings"].get("slot")
        else:
            raise not_for_us(policy.name)
        return NewsSettings(
            policy, observation="minimal" if size == len(MINIMAL) else "rich", slot=slot
        )

    def changed(self, **given: Any) -> "NewsSettings":
        """These, with what a user gave in their place, checked."""
        if given.keys() & {"budget", "iterations_per_day"}:
            given = {"budget": None, "iterations_per_day": None, **given}
        settings = replace(self, **given)
        no_news: Any = [], [], [], find_zone(settings.timezone)
        checked = Settings(news=NewsLog(*no_news), **settings.environment)
        has_budget = checked.iterations_per_day is None
        return replace(
            settings,
            days=int(checked.days),
            iterations_per_day=None if has_budget else int(checked.iterations_per_day),
            mandatory=checked.mandatory or (),
            timezone=find_zone(settings.timezone).key,
            budget=checked.budget if has_budget else None,
            slot=None if checked.slot_s == SLOT_S else slot_text(checked.slot_s),
        )

    @property
    def environment(self) -> dict[str, Any]:
        """Those that are also arguments of ``gym.make``, and are set."""
        values = {name: getattr(self, name) for name in _OF_THE_ENVIRONMENT}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def clock(self) -> Clock:
        """Its slots."""
        return Clock(find_zone(self.timezone), slot_seconds(self.slot) if self.slot else SLOT_S)

    def begun_at(self, moment: datetime) -> "NewsSettings":
        """These, since its slots are the same whenever the first decision is made."""
        return self

    def period(self, slot: int, first_call: int) -> tuple[int, Days]:
        """The period that has ``slot``, and its number, which is 0 for that of ``first_call``."""
        clock = self.clock
        day, first = map(clock.day_of, (slot, first_call))
        number = (day - first) // self.days
        terms = self.days, self._starts, self.mandatory
        return number, days_from(clock, first + number * self.days, *terms)

    def describe(self) -> dict[str, Any]:
        """All but the policy, as JSON values."""
        return {**self.environment, "mandatory": list(self.mandatory), "timezone": self.timezone}

    def comparable(self) -> dict[str, Any]:
        """:meth:`describe`, with what a user may have left unsaid."""
        return {"budget": self._starts, "slot": slot_text(SLOT_S)} | self.describe()

    def make_policy(self, env: Any) -> Any:
        """The ``policy(obs, info) -> action``."""
        if (trained := self.policy.trained) is None:
            return registry.make(self.policy.name, env, **self.policy.params)
        if isinstance(trained, Network):
            return Agent(problem_of(env), trained, self.policy.name)
        return TriggerPolicy(problem_of(env), trained, self.policy.name)

    def warn_if_untrained(self) -> None:
        """Warn if an agent knows another budget or slot."""
        if not isinstance(network := self.policy.trained, Network):
            return
        then = network.about["settings"]
        given = {name: then[name] for name in _OF_THE_ENVIRONMENT if then.get(name) is not None}
        own, known = self.comparable(), NewsSettings(self.policy).changed(**given).comparable()
        budget = "iterations_per_day" if "iterations_per_day" in own.keys() & known else "budget"
        names = ("days", budget, "mandatory", "slot")
        if other := [f"{name}={known[name]!r}" for name in names if known[name] != own[name]]:
            warnings.warn(
                f"{self.policy.name} was not trained for these settings: it knows "
                + ", ".join(other),
                stacklevel=3,
            )

    @property
    def _starts(self) -> int:
        """``k``."""
        return self.days * (self.iterations_per_day or 0) if self.budget is None else self.budget
