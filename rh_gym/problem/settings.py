"""What a user chose, checked for the kind of problem that it describes."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError, UnknownKeywordError, check_choice
from rh_gym.core import mandatory as mandatory_starts
from rh_gym.core.application import refuse
from rh_gym.slots import slot_text
from rh_gym.tasks import application_of, with_defaults

OBSERVATIONS = ("minimal", "rich", "state")

_ADDED_LATER = (
    *("news", "timezone", "sessions", "drivers"),
    *("budget", "slot", "controller", "start_cost", "min_gap"),
)
_RETURNS = {
    "ems_cost": "negated bill (€)",
    "ems_saving": "saving against static (€)",
    "cost": "negated cost",
}


@dataclass(frozen=True)
class Settings(Arguments):
    """What a user chose. :class:`rh_gym.RollingHorizonEnv` explains each field."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("observation", self.observation, OBSERVATIONS)
        application_of(self).check(self)
        if self.controller is not None:
            return
        reason = "this task has no price for a start and no least gap, which are for controller="
        refuse(self, ("start_cost", "min_gap"), reason)
        if self.mandatory is not None:
            sizes = self.days, self.slots, self.budget
            self.put(mandatory=mandatory_starts.checked(self.mandatory, *sizes))

    @staticmethod
    def of(arguments: dict[str, Any]) -> "Settings":
        """Settings from keyword arguments, among which ``task`` picks the defaults."""
        Settings.check_names(arguments)
        if arguments.get("controller") is not None and arguments.get("task", "paper") != "paper":
            raise InputError("controller= is the whole problem, so leave out task")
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

    @cached_property
    def slots(self) -> int:
        """``T``."""
        if self.controller is None:
            return super().slots
        return application_of(self)(self).timeline.slots

    @property
    def uses_ems(self) -> bool:
        """Whether the reward comes from the microgrid's bill."""
        return self.reward.startswith("ems_")

    @property
    def uses_microgrid(self) -> bool:
        """Whether the microgrid's figures can matter: to the bill, the gain or the cars."""
        test = getattr(application_of(self), "uses_microgrid", None)
        return bool(test and test(self))

    @property
    def gain_class(self) -> Any:
        """The :class:`rh_gym.Gain` that ``gain`` is or names."""
        return application_of(self).gain_class(self)

    @property
    def gain_unit(self) -> str:
        """The unit of contributions and gains."""
        return self.gain_class.unit

    @property
    def return_label(self) -> str:
        """What a return is, with its unit, for an axis."""
        gain = self.gain_class.label + f" ({self.gain_unit})" * bool(self.gain_unit)
        return _RETURNS.get(self.reward, gain)

    def describe(self) -> dict[str, Any]:
        """The settings as JSON values, to be kept beside results."""
        # Those added later are left out where unused, so that earlier runs and studies resume.
        names = [f.name for f in fields(self) if f.name not in _ADDED_LATER or self.chose(f.name)]
        values = {name: plain(getattr(self, name)) for name in names}
        if "slot" in values:
            values["slot"] = slot_text(self.slot_s)
        return values | application_of(self).describe(self)


def plain(value: Any) -> Any:
    """A setting as a JSON value."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, int) and not isinstance(value, bool):
        return int(value)
    if value is None or isinstance(value, str | bool | float):
        return value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if callable(value) and hasattr(value, "__qualname__"):  # without an address, which would vary
        return value.__qualname__
    if hasattr(value, "figures"):  # a microgrid
        return plain(value.figures())
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
