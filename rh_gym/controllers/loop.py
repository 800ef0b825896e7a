"""Run a user's controller slot by slot, and refuse what would make its costs meaningless."""

import math
from collections.abc import Iterable, Mapping
from copy import deepcopy
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.error import ResetNeeded

from rh_gym.checks import InputError, check_integer
from rh_gym.core.controller import Controller

if TYPE_CHECKING:
    import pandas as pd

_PLAIN = float, int
_LARGEST = float(np.finfo(np.float32).max)


class UsersLoop:
    """A :class:`rh_gym.core.controller.ControlLoop` around a :class:`rh_gym.Controller`.

    An outcome is an episode's total cost.

    :ivar controller: the user's object, from the first episode on.
    :ivar costs: of each slot played, with any ``start_cost``.
    :ivar seen: the observed values, for each slot from 1 on that has been observed.
    """

    is_as_made = True

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.controller: Any = None
        self.observation_names: tuple[str, ...] = problem.application.observation_names
        endless = np.full(len(self.observation_names), np.inf, np.float32)
        self.observation_bounds = -endless, endless
        self._slots, self._start_cost = problem.slots, problem.rules.start_cost
        self.costs: list[float] = []
        self.seen: list[list[float]] = []
        self._started: list[bool] = []

    def __deepcopy__(self, memo: dict) -> "UsersLoop":
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(vars(self), controller=deepcopy(self.controller, memo))
        twin.costs, twin.seen, twin._started = self.costs[:], self.seen[:], self._started[:]
        return twin

    def begin(self, episode: Any) -> None:
        if self.controller is None:
            self.controller = self.problem.application.make()
        self.costs, self.seen, self._started = [], [], [True]
        self.costs.append(first_cost(self.controller, episode.seed))
        if self.controller.slots != self._slots:
            raise InputError(
                f"the controller has slots={self.controller.slots!r} after reset, and had "
                f"{self._slots}; every episode must be equally long"
            )

    def step(self, started: bool) -> tuple[float, dict[str, float]]:
        costs, controller = self.costs, self.controller
        if not 0 < len(costs) < self._slots:
            raise ResetNeeded("no episode is under way: call begin() before step()")
        if started:
            controller.replan()
        cost = controller.advance()
        if type(cost) is not float or cost - cost:
            cost = checked_cost(cost, len(costs))
        costs.append(cost + self._start_cost if started else cost)
        self._started.append(started)
        account = self.account()
        return -account["cost"], account

    def account(self) -> dict[str, float]:
        """Slot 0 is not a step, so its cost goes with slot 1's."""
        costs = self.costs
        return {"cost": costs[-1] if len(costs) > 2 else sum(costs) if len(costs) == 2 else 0.0}

    def observe(self) -> list[float]:
        """The controller's values. It is asked once in a slot, and not after the last."""
        slot = len(self.costs)
        if len(self.seen) < slot < self._slots:
            self.seen.append(values_of(self.controller.observe(), self.observation_names, slot))
        return self.seen[-1]

    def play(self, episode: Any, starts: Iterable[int]) -> float:
        """It is observed as in the environment, in case that draws random numbers."""
        chosen = {check_integer("a start", slot, 0, self._slots - 1) for slot in starts}
        chosen.update(episode.mandatory.tolist())
        self.begin(episode)
        for slot in range(1, self._slots):
            self.observe()
            self.step(slot in chosen)
        return self.outcome()

    def outcome(self) -> float:
        return sum(self.costs)

    def static_outcome(self) -> None:
        return None

    def measures(self, outcome: float, static: float) -> dict[str, float]:
        return {"returns": -outcome, "cost": outcome, "saving": static - outcome}

    def ledger(self) -> "pd.DataFrame":
        """Whether each slot started, its cost, and the values observed before it."""
        import pandas as pd

        slots = pd.RangeIndex(len(self.costs), name="slot")
        books = pd.DataFrame({"started": self._started, "cost": self.costs}, slots)
        seen = pd.DataFrame(self.seen, range(1, len(self.seen) + 1), self.observation_names)
        return books.join(seen.rename(columns={name: f"{name}_observed" for name in books}))


def first_cost(controller: Controller, seed: int) -> float:
    """Begin a seed's episode, make the initial plan, and play slot 0."""
    controller.reset(np.random.default_rng(seed))
    controller.replan()
    return checked_cost(controller.advance(), 0)


def checked_cost(cost: Any, slot: int) -> float:
    """What ``advance`` returned, if it is a finite number."""
    if not math.isfinite(number := _number(cost)):
        raise InputError(
            f"the controller's advance() returned {cost!r} at slot {slot}; it must return that "
            "slot's cost, as a finite number"
        )
    return number


def names_of(observed: Any, slot: int) -> tuple[str, ...]:
    """The names of what ``observe`` returned. A sequence's are ``value_0``, ``value_1``, …."""
    return tuple(map(str, _by_name(observed, slot)))


def values_of(observed: Any, names: tuple[str, ...], slot: int) -> list[float]:
    """What ``observe`` returned, in the order of ``names``, if it has just those."""
    try:  # the usual cases first, and quickly
        if type(observed) is dict:
            values = [*observed.values()] if tuple(observed) == names else None
        else:
            is_plain = type(observed) in (list, tuple) and len(observed) == len(names)
            values = [*observed] if is_plain and (not names or names[0] == "value_0") else None
        is_plain = values is not None and all(isinstance(v, _PLAIN) for v in values)
        if values is not None and is_plain and math.hypot(*values) < _LARGEST:
            return values
    except OverflowError:
        pass
    named = {str(name): value for name, value in _by_name(observed, slot).items()}
    if named.keys() != set(names):
        gone, new = [n for n in names if n not in named], [n for n in named if n not in names]
        changes = [
            f"{word} {', '.join(some)}" for word, some in (("lacks", gone), ("has", new)) if some
        ]
        raise InputError(
            f"at slot {slot} the controller's observe() {' and '.join(changes)}, unlike at first; "
            f"it must give the same {len(names)} values each time"
        )
    for name in names:
        if not abs(_number(named[name])) <= _LARGEST:
            raise InputError(
                f"at slot {slot} the controller's observe() gives {name} = {named[name]!r}; each "
                "value must be one finite number that single precision can hold"
            )
    return [_number(named[name]) for name in names]


def _by_name(observed: Any, slot: int) -> Mapping[Any, Any]:
    if isinstance(observed, Mapping):
        return observed
    if hasattr(observed, "keys"):  # a pandas Series
        return dict(observed)
    if isinstance(observed, str | bytes | set | frozenset) or not np.iterable(observed):
        raise InputError(
            f"at slot {slot} the controller's observe() returned {observed!r}; it must return a "
            "dict or a sequence of numbers"
        )
    return {f"value_{place}": value for place, value in enumerate(observed)}


def _number(value: Any) -> float:
    """``value`` as a float; NaN if it is not one real number."""
    try:
        if not isinstance(value, Real) and hasattr(value, "item"):  # an array or a tensor of one
            value = value.item()
        return math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return math.nan
