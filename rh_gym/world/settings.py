"""The arguments of ``RollingHorizonSched-v0``."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import numpy as np

from rh_gym.checks import (
    InputError,
    UnknownKeywordError,
    check_choice,
    check_integer,
    check_mandatory,
)
from rh_gym.forecasts.laws import ErrorLaw
from rh_gym.slots import SLOTS_PER_DAY
from rh_gym.world.microgrid import Microgrid

REWARDS = ("information_gain", "ems_cost", "ems_saving")
OBSERVATIONS = ("minimal", "rich")
GAINS = {"energy": ("information gain", "kWh"), "priced": ("priced gain", "€")}
"""Each gain's name in a label, and its unit."""

MAX_DAYS = 366

_ADDED_LATER = ("news", "timezone", "sessions", "drivers")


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
    mandatory: tuple[int, ...] | None = None
    microgrid: Any = None
    alpha: float | None = None
    beta: Any = None
    nesting: str | None = None
    start: date | str | None = None
    end: date | str | None = None
    gain: str = "energy"
    news: Any = None
    timezone: str | None = None
    sessions: Any = None
    drivers: Any = None

    def __post_init__(self) -> None:
        for name, most in (("days", MAX_DAYS), ("iterations_per_day", SLOTS_PER_DAY)):
            object.__setattr__(self, name, check_integer(name, getattr(self, name), 1, most))
        check_choice("reward", self.reward, REWARDS)
        check_choice("observation", self.observation, OBSERVATIONS)
        check_choice("gain", self.gain, GAINS)
        if self.microgrid is not None and not self.uses_ems and self.gain == "energy":
            raise InputError(
                "a microgrid matters only to the EMS and the priced gain: choose ems_cost or "
                "ems_saving, or gain='priced'"
            )
        if self.mandatory is not None:
            slots = check_mandatory(self.mandatory, self.slots, self.budget)
            object.__setattr__(self, "mandatory", slots)

    @staticmethod
    def of(arguments: dict[str, Any]) -> "Settings":
        """Settings from keyword arguments, with a clear error for an unknown one."""
        Settings.check_names(arguments)
        return Settings(**arguments)

    @staticmethod
    def check_names(names: Iterable[str]) -> None:
        """Refuse a name that is no setting."""
        known = [field.name for field in fields(Settings)]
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
    def gain_unit(self) -> str:
        """The unit of contributions and gains."""
        return GAINS[self.gain][1]

    @property
    def return_label(self) -> str:
        """What a return is, with its unit, for an axis."""
        labels = (
            "{} ({})".format(*GAINS[self.gain]),
            "negated bill (€)",
            "saving against static (€)",
        )
        return labels[REWARDS.index(self.reward)]

    def describe(self) -> dict[str, Any]:
        """The settings as JSON values, to be kept beside results."""
        values = {field.name: plain(getattr(self, field.name)) for field in fields(self)}
        # Left out where unused, so that the runs and studies of earlier releases resume.
        values = {k: v for k, v in values.items() if v is not None or k not in _ADDED_LATER}
        if self.errors is not None or self.forecasts is None:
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
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
