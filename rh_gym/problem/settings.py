"""The arguments of ``RollingHorizonSched-v0``."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from datetime import date
from importlib import import_module
from typing import Any

import numpy as np

from rh_gym.checks import (
    InputError,
    UnknownKeywordError,
    check_choice,
    check_integer,
)
from rh_gym.core import mandatory as mandatory_starts
from rh_gym.energy.forecasts.laws import ErrorLaw
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.scenario import SITE_YEARS
from rh_gym.energy.sessions import Sessions
from rh_gym.logs.log import NewsLog
from rh_gym.slots import SLOTS_PER_DAY
from rh_gym.tasks import with_defaults

REWARDS = ("information_gain", "ems_cost", "ems_saving")
OBSERVATIONS = ("minimal", "rich")

MAX_DAYS = 366

_ADDED_LATER = ("news", "timezone", "sessions", "drivers")
_OF_A_MICROGRID = (
    "scenario",
    "forecasts",
    "microgrid",
    "sessions",
    "drivers",
    "errors",
    "alpha",
    "beta",
    "nesting",
)


@dataclass(frozen=True)
class Settings:
    """What a user chose. :class:`rh_gym.RollingHorizonEnv` explains each field."""

    days: int = 3
    iterations_per_day: int = 12
    errors: Any = None
    reward: str = "information_gain"
    observation: str = "minimal"
    scenario: Any = None
    forecasts: Any = None
    mandatory: tuple[int | str, ...] | None = None
    microgrid: Any = None
    alpha: float | None = None
    beta: Any = None
    nesting: str | None = None
    start: date | str | None = None
    end: date | str | None = None
    gain: Any = "energy"
    news: Any = None
    timezone: str | None = None
    sessions: Any = None
    drivers: Any = None

    def __post_init__(self) -> None:
        for name, most in (("days", MAX_DAYS), ("iterations_per_day", SLOTS_PER_DAY)):
            object.__setattr__(self, name, check_integer(name, getattr(self, name), 1, most))
        check_choice("reward", self.reward, REWARDS)
        check_choice("observation", self.observation, OBSERVATIONS)
        if self.news is not None:
            self._take_news()
        _ = self.gain_class
        self._take_sessions()
        if self.microgrid is not None and not self.uses_microgrid:
            raise InputError(
                "a microgrid matters only to the EMS and the gains in euros: choose ems_cost or "
                "ems_saving, or gain='priced'"
            )
        if self.mandatory is not None:
            checked = mandatory_starts.checked(self.mandatory, self.days, self.slots, self.budget)
            object.__setattr__(self, "mandatory", checked)

    def _take_news(self) -> None:
        if self.uses_ems:
            raise InputError(
                f"news= has no microgrid to bill, so leave out reward={self.reward!r}; a wrapper "
                "can return your own controller's cost"
            )
        if given := [name for name in _OF_A_MICROGRID if getattr(self, name) is not None]:
            raise InputError(f"news= is the whole problem, so leave out {' and '.join(given)}")
        if self.gain not in ("energy", "news"):
            raise InputError(f"news= is a gain of its own, so leave out gain={self.gain!r}")
        object.__setattr__(self, "gain", "news")
        if self.mandatory is None:
            object.__setattr__(self, "mandatory", ())
        if not isinstance(self.news, str | os.PathLike) and not callable(self.news):
            object.__setattr__(self, "news", NewsLog.of(self.news, self.timezone))

    def _take_sessions(self) -> None:
        given = [name for name in ("sessions", "drivers") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError("sessions= replays cars and drivers= draws them; give one of the two")
        if self.timezone is not None and not given and self.news is None:
            raise InputError(
                "timezone= is for news=, sessions= and drivers=; a scenario has its own clock"
            )
        for name in given:
            if not isinstance(table := getattr(self, name), str | os.PathLike):
                object.__setattr__(self, name, Sessions.of(table, self.timezone))

    @staticmethod
    def of(arguments: dict[str, Any]) -> "Settings":
        """Settings from keyword arguments, among which ``task`` picks the defaults."""
        Settings.check_names(arguments)
        chosen = with_defaults(arguments)
        if "microgrid" in chosen and "microgrid" not in arguments:  # a task's is no mistake
            grid, bare = chosen.pop("microgrid"), Settings(**chosen)
            return replace(bare, microgrid=grid) if bare.uses_microgrid else bare
        return Settings(**chosen)

    @staticmethod
    def check_names(names: Iterable[str]) -> None:
        """Refuse a name that is no setting."""
        known = [*(field.name for field in fields(Settings)), "task"]
        for name in names:
            if name not in known:
                # TorchRL tries keywords of its own, and looks for Python's words in the answer.
                raise UnknownKeywordError(
                    f"unknown setting {name!r}; choose from {', '.join(known)} "
                    f"(got an unexpected keyword argument {name!r})"
                )

    @property
    def slots(self) -> int:
        """``T``."""
        return self.days * SLOTS_PER_DAY

    @property
    def budget(self) -> int:
        """``k``."""
        return self.days * self.iterations_per_day

    @property
    def uses_ems(self) -> bool:
        """Whether the reward comes from the bill."""
        return self.reward != "information_gain"

    @property
    def uses_microgrid(self) -> bool:
        """Whether the microgrid's figures can matter: to the bill, the gain or the cars."""
        site = getattr(self.scenario, "site", self.scenario)
        has_cars = self.sessions is not None or self.drivers is not None
        is_site = isinstance(site, str) and site in SITE_YEARS
        return self.uses_ems or self.gain != "energy" or has_cars or is_site

    @property
    def gain_class(self) -> Any:
        """The :class:`rh_gym.Gain` that ``gain`` is or names."""
        gains = import_module(
            "rh_gym.energy.gains"
        )  # a later stage, which is asked for its list alone
        if isinstance(self.gain, type) and issubclass(self.gain, gains.Gain):
            return self.gain
        names = [name for name in gains.GAINS if name != "news" or self.news is not None]
        return gains.GAINS[check_choice("gain", self.gain, names)]

    @property
    def gain_unit(self) -> str:
        """The unit of contributions and gains."""
        return self.gain_class.unit

    @property
    def return_label(self) -> str:
        """What a return is, with its unit, for an axis."""
        labels = (
            self.gain_class.label + f" ({self.gain_unit})" * bool(self.gain_unit),
            "negated bill (€)",
            "saving against static (€)",
        )
        return labels[REWARDS.index(self.reward)]

    def describe(self) -> dict[str, Any]:
        """The settings as JSON values, to be kept beside results."""
        values = {field.name: plain(getattr(self, field.name)) for field in fields(self)}
        # Left out where unused, so that the runs and studies of earlier releases resume.
        values = {k: v for k, v in values.items() if v is not None or k not in _ADDED_LATER}
        is_site = str(getattr(self.scenario, "site", self.scenario)) in SITE_YEARS
        if self.errors is not None or (
            self.forecasts is None and self.news is None and not is_site
        ):
            values["errors"] = ErrorLaw.of(self.errors or "uniform").name
        return values


def plain(value: Any) -> Any:
    """A setting as a JSON value."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Microgrid):
        return plain(value.figures())
    if callable(value) and hasattr(value, "__qualname__"):  # without an address, which would vary
        return value.__qualname__
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
