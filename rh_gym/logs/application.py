"""The problem of ``news=``: the reward is what a user's own log or function says."""

import os
from typing import Any, Self

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError
from rh_gym.core.application import Application, refuse
from rh_gym.core.timeline import Timeline, whole_windows
from rh_gym.logs import calendar
from rh_gym.logs.gain import OwnNews
from rh_gym.logs.log import NewsLog
from rh_gym.released import LOG_FORECASTS

_OF_A_MICROGRID = (
    *("scenario", "forecasts", "microgrid", "sessions", "drivers"),
    *("errors", "alpha", "beta", "nesting"),
)


class OwnLog(Application):
    """:ivar log: the news; ``None`` where a function simulates it."""

    def __init__(self, settings: Arguments) -> None:
        log = None if callable(settings.news) else NewsLog.of(settings.news, settings.timezone)
        clock = calendar.calendar(settings, log)
        self._keep(log, clock, settings.slots)

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        self, days = cls.__new__(cls), state["scenario"]
        self._keep(state.get("log"), calendar.Clock(days.utc_s, days.offset_s), state["slots"])
        return self

    def _keep(self, log: NewsLog | None, clock: calendar.Clock, slots: int) -> None:
        self.log, self.clock = log, clock
        self.scenario = clock  # as release 0.3 named it
        firsts = whole_windows(clock.local_s, slots, clock.slot_s)
        self.timeline = Timeline(slots, clock.local_s, firsts, clock.slot_s)
        self.replays_news = self.recorded = log is not None

    @staticmethod
    def check(settings: Arguments) -> None:
        if settings.chose("reward"):
            raise InputError(
                f"news= has no microgrid to bill, so leave out reward={settings.reward!r}; to be "
                "scored on your own controller's cost, give that as controller="
            )
        if settings.observation == "state":
            raise InputError("news= has no controller whose state to show; choose minimal or rich")
        refuse(settings, _OF_A_MICROGRID, "news= is the whole problem")
        if settings.gain not in ("energy", "news"):
            raise InputError(f"news= is a gain of its own, so leave out gain={settings.gain!r}")
        settings.put(
            gain="news", mandatory=() if settings.mandatory is None else settings.mandatory
        )
        if not isinstance(settings.news, str | os.PathLike) and not callable(settings.news):
            settings.put(news=NewsLog.of(settings.news, settings.timezone))

    @staticmethod
    def gain_class(settings: Arguments) -> Any:
        return OwnNews

    @staticmethod
    def with_gain(settings: Any, gain: str) -> Any:
        raise InputError(f"news= is a gain of its own, so nothing can watch gain={gain!r}")

    def content(self) -> dict[str, list | str]:
        """In the form of release 0.3, so that its runs and studies resume."""
        local_s = self.timeline.local_s
        return {"scenario": [local_s, np.zeros(len(local_s))], "forecasts": LOG_FORECASTS}

    def differs_by_days(self, then: dict, now: dict, is_same_gain: bool) -> list[str]:
        if not is_same_gain or any(then.get(key) != now.get(key) for key in ("timezone", "slot")):
            return []
        return ["scenario", *["mandatory"] * (then.get("mandatory") == now["mandatory"])]
