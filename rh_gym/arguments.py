"""Every argument of ``gym.make``, as plain data. :class:`rh_gym.Settings` adds a task's checks."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from rh_gym.checks import InputError, check_integer
from rh_gym.slots import DAY_S, SLOT_S, slot_seconds

MAX_DAYS = 366


class Implied(int):
    """A number that the user did not choose, so that it gives way to one that they do choose."""


_DAYS, _EACH_DAY = Implied(3), Implied(12)


@dataclass(frozen=True)
class Arguments:
    """:class:`rh_gym.RollingHorizonEnv` explains each field.

    Afterwards ``budget`` is ``k`` however it was given, or ``None`` for a controller without a
    limit. ``iterations_per_day`` is ``None`` where it has no say.
    """

    days: int = _DAYS
    iterations_per_day: Any = _EACH_DAY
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
    budget: Any = None
    slot: Any = None
    controller: Any = None
    start_cost: float | None = None
    min_gap: int | None = None

    def __post_init__(self) -> None:
        if self.chose("budget") and self.chose("iterations_per_day"):
            raise InputError(
                "budget= is the starts of a whole episode, in place of iterations_per_day=; "
                "give one of the two"
            )
        if self.controller is not None:
            return
        if not isinstance(self.days, Implied):
            self.put(days=check_integer("days", self.days, 1, MAX_DAYS))
        per_day = DAY_S // self.slot_s
        if self.slots < 2:
            raise InputError("an episode of one slot has no decision to make; raise days")
        if self.chose("budget"):
            budget = check_integer("budget", self.budget, 0, self.slots)
            self.put(budget=budget, iterations_per_day=None)
            return
        if self.chose("iterations_per_day"):
            each_day = check_integer("iterations_per_day", self.iterations_per_day, 1, per_day)
        else:
            each_day = Implied(min(self.iterations_per_day or _EACH_DAY, per_day))
        self.put(iterations_per_day=each_day, budget=Implied(self.days * each_day))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "budget" not in state:  # as releases before 0.4 pickled it
            self.put(budget=Implied(self.days * self.iterations_per_day))

    def chose(self, name: str) -> bool:
        """Whether the user gave this argument a value of their own."""
        value, default = getattr(self, name), getattr(Arguments, name)
        is_default = isinstance(value, str) and value == default
        return not (value is None or is_default or isinstance(value, Implied))

    def put(self, **checked: Any) -> None:
        """Replace values by their checked form. It is for use while the settings are being made."""
        vars(self).update(checked)

    @property
    def slot_s(self) -> int:
        """A slot's length."""
        return SLOT_S if self.slot is None else slot_seconds(self.slot)

    @property
    def slots(self) -> int:
        """``T``."""
        return self.days * (DAY_S // self.slot_s)
