"""The EMS as an environment sees it: rewards, observations and a ledger."""

from collections.abc import Iterable
from copy import copy, deepcopy
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.error import ResetNeeded

from rh_gym.checks import check_integer
from rh_gym.compiled import Floats
from rh_gym.core.world import World
from rh_gym.energy.ems.cautions import warn_once
from rh_gym.energy.ems.conditions import Conditions
from rh_gym.energy.ems.feasibility import check_problem
from rh_gym.energy.ems.plan_memory import PlanMemory
from rh_gym.energy.ems.screen import Screen
from rh_gym.energy.ems.simulator import Simulator
from rh_gym.energy.ems.summary import PRICE_SCALE_EUR_MWH, Summary  # noqa: F401 (released here)
from rh_gym.energy.microgrid import Microgrid

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Outcome:
    """A whole episode's bill, its PV used over PV realised, and the planned PV that never came.

    :param unserved_kwh: the charge that cars wanted and left without.
    :param unplanned_kwh: what cars drew while the plan in force did not know of them.
    """

    cost_eur: float
    pv_usage: float
    shortfall_kwh: float = 0.0
    unserved_kwh: float = 0.0
    unplanned_kwh: float = 0.0


class Operation:
    """The :class:`rh_gym.core.controller.ControlLoop` of ``problem.settings.microgrid``."""

    _initial: Simulator | None = None
    _initial_of: tuple = ()
    _memory: PlanMemory

    def __init__(self, problem: World) -> None:
        self.problem = problem
        self.microgrid = Microgrid.of(problem.settings.microgrid)
        low, high = np.array(list(self._view.bounds.values()), np.float32).T.copy()
        self.observation_bounds = low, high
        check_problem(problem, self.microgrid)
        warn_once(problem)
        self._current: Simulator | None = None
        self._static: Simulator | None = None

    def __deepcopy__(self, memo: dict) -> "Operation":
        """Nothing plays on from the episode's beginning itself, so copies share it."""
        twin = memo[id(self)] = copy(self)
        vars(twin).update(deepcopy({**vars(self), "_initial": None}, memo), _initial=self._initial)
        return twin

    @cached_property
    def _view(self) -> Screen | Summary:
        is_state = self.problem.settings.observation == "state"
        return Screen(self.problem, self.microgrid) if is_state else Summary()

    @cached_property
    def _has_cars(self) -> bool:
        return self.problem.cars is not None

    @property
    def observation_names(self) -> tuple[str, ...]:
        """The names of the values of :meth:`observe`."""
        return tuple(self._view.bounds)

    @property
    def is_as_made(self) -> bool:
        """Whether it still runs the microgrid of its problem's settings."""
        return self.microgrid == Microgrid.of(self.problem.settings.microgrid)

    def begin(self, episode: Any) -> None:
        """Make the initial plan, and play slot 0."""
        self._open(episode)
        if self.problem.settings.reward == "ems_saving":
            self._static = deepcopy(self._initial)

    def step(self, started: bool) -> tuple[float, dict[str, float]]:
        """Play the next slot. Returns the reward, and the step's part of ``info``."""
        simulator = self.simulator
        if simulator.slot == self.problem.slots:
            raise ResetNeeded("the episode has ended: call begin() before step()")
        simulator.advance(started)
        account = self.account()
        reward = -account["cost"]
        if self._static:
            self._static.advance(started=False)
            reward += _of_last_step(self._static.meter.cost_eur, self._static.slot)
        return reward, account

    def prepare(self) -> bool:
        """Make a plan that a later step needs whatever the actions; returns whether it made one."""
        return self._static is not None and self._static.prepare()

    def account(self) -> dict[str, float]:
        """The last step's ``cost`` and energies, 0 before the first, and ``pv_usage`` so far."""
        simulator = self.simulator
        meter, books, played = simulator.meter, simulator.charging, simulator.slot
        account = {
            "cost": _of_last_step(meter.cost_eur, played),
            "pv_usage": simulator.pv_usage(),
            "shortfall_kwh": _of_last_step(meter.shortfall_kwh, played),
        }
        if self._has_cars:
            account["unserved_kwh"] = _of_last_step(books.unserved, played)
            account["unplanned_kwh"] = _of_last_step(books.unplanned, played)
        return account

    def play(self, episode: Any, starts: Iterable[int]) -> Outcome:
        """Play a whole episode that starts at ``starts`` and the mandatory slots, on any budget.

        Schedules played in a row on one episode share their plans for as long as they agree.
        """
        chosen = {check_integer("a start", slot, 0, self.problem.slots - 1) for slot in starts}
        simulator = self._open(episode)
        simulator.plans = self._memory
        for slot in range(1, self.problem.slots):
            simulator.advance(slot in chosen)
        return self.outcome()

    def outcome(self) -> Outcome:
        """What the episode just finished came to, whether it was stepped or played."""
        return _outcome(self.simulator)

    def static_outcome(self) -> Outcome | None:
        """That of ``static``, if the reward had it played alongside."""
        return _outcome(self._static) if self._static else None

    def measures(self, outcome: Outcome, static: Outcome) -> dict[str, float]:
        """An outcome as the columns of results."""
        own = asdict(outcome) | {"saving_eur": static.cost_eur - outcome.cost_eur}
        if not self._has_cars:
            del own["unserved_kwh"], own["unplanned_kwh"]
        is_cost = self.problem.settings.reward == "ems_cost"
        return {"returns": -outcome.cost_eur if is_cost else own["saving_eur"], **own}

    def observe(self) -> Any:
        """The values of the :class:`Screen` under ``"state"``, and else of the :class:`Summary`."""
        return self._view.show(self.simulator, self.microgrid)

    def ledger(self) -> "pd.DataFrame":
        """Flows, charges, prices and the bill, a row for each slot played so far."""
        return self.simulator.ledger()

    @property
    def simulator(self) -> Simulator:
        """The episode in play."""
        if self._current is None:
            raise ResetNeeded("no episode has begun: call begin() or play() first")
        return self._current

    def _open(self, episode: Any) -> Simulator:
        self._current = self._static = None
        name = self.microgrid, episode.problem, episode.seed, episode.window, episode.first
        if not self._initial or self._initial_of != name:
            self._initial = Simulator(Conditions.drawn(self.microgrid, episode))
            self._memory = PlanMemory(self._initial.planner)
            self._initial_of = name
        self._current = deepcopy(self._initial)
        return self._current


def rewards(problem: Any, schedule: tuple[int, Iterable[bool]]) -> list[float]:
    """Each step's reward, given an episode's seed and whether each step starts an iteration."""
    operation, (seed, started) = Operation(problem), schedule
    operation.begin(problem.episode(seed))
    return [operation.step(each)[0] for each in started]


def _outcome(simulator: Simulator) -> Outcome:
    books = simulator.charging
    energies = (
        float(kwh.sum()) for kwh in (simulator.meter.shortfall_kwh, books.unserved, books.unplanned)
    )
    return Outcome(float(simulator.meter.cost_eur.sum()), simulator.pv_usage(), *energies)


def _of_last_step(values: Floats, played: int) -> float:
    """What the last step booked. Slot 0 is not a step, so its value goes with slot 1's."""
    if played > 2:
        return values.item(played - 1) + 0.0
    return values.item(1) + values.item(0) if played == 2 else 0.0
