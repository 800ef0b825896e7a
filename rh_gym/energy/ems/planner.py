"""One iteration: from the true state to a plan."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.energy.ems import feasibility, simplex, vacancies, warm_start
from rh_gym.energy.ems.conditions import Conditions, has_firm_pv
from rh_gym.energy.ems.core import Reach
from rh_gym.energy.ems.matrix import Matrix, compiled_matrix
from rh_gym.energy.ems.model import Inputs
from rh_gym.energy.ems.program import Vertex
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import MAX_SEED, Purpose, uniforms

TIE_BREAK_EUR_MWH = 1e-3
"""The greatest token price on a store's flow.

Equal stores and hourly prices tie countless plans, whose realised bills differ. A fixed, irregular
price singles one out, so that the bill does not hang on the solver's path, and an iteration moves
only what its news call for. It is never billed.
"""

_MOST_PV_VALUES = 60_000
_DECISIONS = itemgetter("pv", "day_ahead_buy", "day_ahead_sell", "charge", "discharge", "draw")


class State(NamedTuple):
    """What an iteration starts from.

    :param stored_kwh: each store's charge; for an EV that is away, the charge it left with.
    :param day_ahead_kwh: each slot's day-ahead volume, of which the submitted ones count.
    :param lacking_kwh: what the car at each charger still wants.
    """

    stored_kwh: Floats
    day_ahead_kwh: Floats
    lacking_kwh: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do from slot ``made`` to the horizon, in kWh. Time is the last axis.

    :param worst_eur: the LP's optimum, which leaves out the volumes already submitted, and counts
        what cars get as earnings.
    :param origin, vertex: the LP's first slot and its optimum, where the next solve begins.
    """

    made: int
    pv_forecast_kwh: Floats
    pv_kwh: Floats
    day_ahead_kwh: Floats
    charge_kwh: Floats
    discharge_kwh: Floats
    draw_kwh: Floats
    worst_eur: float
    origin: int
    vertex: Vertex

    @property
    def end(self) -> int:
        """The horizon."""
        return self.made + len(self.pv_kwh)

    @property
    def chargers(self) -> int:
        """How many chargers its LP kept. The others get nothing."""
        return len(self.draw_kwh)

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""
        return sum(getattr(each, "nbytes", 0) for each in (*vars(self).values(), *self.vertex))

    def __deepcopy__(self, memo: dict) -> "Plan":
        return self


class Planner:
    """Makes one episode's plans. Each follows from its arguments and what is known by then."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        grid, clock, chargers = conditions.grid, conditions.clock, len(conditions.chargers)
        self.firm_pv = has_firm_pv(grid, conditions.episode.problem)
        self._hours = clock.longest_plan_hours(conditions.contract.horizon)
        self._pv_kwh: dict[int, Floats] = {}
        self._last_prices: dict[tuple, Inputs] = {}
        self._reserve_kwh = feasibility.reserves(conditions)
        devices = np.uint64(MAX_SEED) - np.arange(grid.evs + 1 + chargers, dtype=np.uint64)
        draws = TIE_BREAK_EUR_MWH * uniforms(devices, Purpose.TRIP_PLAN, clock.slots)
        self._tie_break, self._car_tie_break = draws[: grid.evs + 1], draws[grid.evs + 1 :]

    def __deepcopy__(self, memo: dict) -> "Planner":
        return self

    def matrix(self, now: int) -> Matrix:
        """The compiled model of an iteration at ``now``, which a pickle need not carry."""
        chargers = self.conditions.chargers.places(now)
        return compiled_matrix(self.conditions.grid, self._hours, self.firm_pv, chargers)

    def still_optimal(self, plan: Plan, now: int) -> bool:
        """Whether an iteration would have no news, and so find the rest of ``plan`` again."""
        conditions, made, end = self.conditions, plan.made, plan.end
        grid, contract, returns = conditions.grid, conditions.contract, conditions.trips.returns
        return (
            # A budget Γ is spent anew on the slots that remain.
            grid.day_ahead_gamma is None
            and grid.intraday_gamma is None
            and contract.horizon(now) == end
            and contract.published_until(now) == contract.published_until(made)
            and conditions.chargers.arrived(now) == conditions.chargers.arrived(made)
            and not ((made < returns) & (returns <= now)).any()
            and bool((self._pv_ahead(now) == plan.pv_forecast_kwh[now - made :]).all())
        )

    def inputs(self, origin: int, now: int, state: State, chargers: int | None = None) -> Inputs:
        """The model's inputs from ``origin``, a whole hour, on. Nothing happens before ``now``.

        :param chargers: how many of them the LP keeps; by default all.
        """
        conditions, (stored_kwh, day_ahead_kwh, lacking_kwh) = self.conditions, state
        chargers = conditions.chargers.places(now) if chargers is None else chargers
        past, end = now - origin, conditions.contract.horizon(now)
        span, submitted_until = slice(origin, end), conditions.contract.submitted_until(now)
        load_kwh, pv_kwh, submitted_kwh, is_open, reserve_kwh = _from_now_on(
            conditions.forecast.load_kwh[span], self._pv_ahead(now), day_ahead_kwh[span],
            submitted_until - origin, self._reserve_kwh, end, past,
        )  # fmt: skip
        return {
            "load_kwh": load_kwh,
            "pv_forecast_kwh": pv_kwh,
            "submitted_kwh": submitted_kwh,
            "open": is_open,
            **self._prices(now, span),
            "tie_break": self._tie_break[:, span],
            "initial_kwh": stored_kwh,
            **conditions.trips.expected(len(stored_kwh), origin, now, end),
            "reserve_kwh": reserve_kwh,
            **conditions.chargers.expected(origin, now, end, lacking_kwh[:chargers]),
            "car_tie_break": self._car_tie_break[:chargers, span],
        }

    def _prices(self, now: int, span: slice) -> Inputs:
        """The inputs that change only when prices are published."""
        contract = self.conditions.contract
        key = span.start, span.stop, contract.published_until(now)
        if (inputs := self._last_prices.get(key)) is None:
            prices = contract.known(now, span)
            day_ahead, buy = prices.day_ahead[::SLOTS_PER_HOUR], prices.buy
            # Only a slot's net volume is traded, so no plan may earn by buying and selling at once.
            sell = np.minimum(prices.sell, buy)
            # At a price of 0 the markets tie, and a trade between them would bet on the record.
            token = TIE_BREAK_EUR_MWH * contract.billed_as_recorded
            inputs = {
                "day_ahead_price": day_ahead,
                "day_ahead_swing": contract.day_ahead_alpha * np.abs(day_ahead),
                "buy_price": buy + token,
                "buy_swing": contract.intraday_alpha * np.abs(buy),
                "sell_price": sell - token,
                "sell_swing": contract.intraday_alpha * np.abs(sell),
            }
            self._last_prices = {key: inputs}
        return inputs

    def plan(self, now: int, state: State, last: Plan | None) -> Plan:
        """Solve the LP, starting from the last plan's optimum."""
        whole, chargers = self.matrix(now), self.conditions.chargers
        if last and chargers.places(last.made) != whole.chargers:
            last = None
        kept = max(
            vacancies.enough(chargers.used(now), whole.chargers), last.chargers if last else 0
        )
        try:
            return self._plan(whole.first(kept), now, state, last)
        except simplex.CopiesMayDiffer:
            return self._plan(whole, now, state, last)

    def _plan(self, matrix: Matrix, now: int, state: State, last: Plan | None) -> Plan:
        origin = self.conditions.clock.last_midnight(now)
        origin -= origin % SLOTS_PER_HOUR
        inputs = self.inputs(origin, now, state, matrix.chargers)
        program, past = matrix.program(inputs), now - origin
        start, rounds = self._start(matrix, inputs, program.cost, origin, last)
        warm_start.pin_past(matrix, program, start, past, state.stored_kwh)
        vertex = simplex.solve(program, matrix.links, matrix.copies, start, rounds)
        if vertex is None:
            feasibility.refuse_evs(self.conditions, origin, inputs)
            slots = range(len(inputs["load_kwh"]) - 1)
            slot = bisect_left(slots, True, key=lambda t: _fails_by(matrix, inputs, t))
            feasibility.refuse_connection(self.conditions, origin, inputs, slot)
        submitted_kwh, columns = inputs["submitted_kwh"][past:], _DECISIONS(matrix.columns)
        decisions = _decisions(vertex.x, program.cost, submitted_kwh, past, *columns)
        return Plan(now, inputs["pv_forecast_kwh"][past:], *decisions, origin, vertex)

    def _pv_ahead(self, now: int) -> Floats:
        """The forecast from ``now`` to the horizon, which every schedule asks for anew."""
        if now not in self._pv_kwh:
            end = self.conditions.contract.horizon(now)
            if len(self._pv_kwh) * (end - now) > _MOST_PV_VALUES:
                self._pv_kwh.clear()
            self._pv_kwh[now] = self.conditions.pv_forecast_kwh(now)[now:end].copy()
        return self._pv_kwh[now]

    def _start(
        self, matrix: Matrix, inputs: Inputs, cost: Floats, origin: int, last: Plan | None
    ) -> tuple[Vertex, Sequence[Reach]]:
        """Where the solve begins, and how far from there it should look."""
        reference = partial(warm_start.reference, matrix, self.conditions, inputs, cost, origin)
        if last is None:
            return reference(origin), simplex.SIMILAR
        end, passed = origin + len(inputs["load_kwh"]), (origin - last.origin) // SLOTS_PER_HOUR
        start = warm_start.later_hours(matrix.first(last.chargers), last.vertex, passed)
        start = warm_start.grown(start, last.chargers, matrix, cost)
        if last.end < end:
            return warm_start.spliced(matrix, start, reference(last.end)), simplex.SIMILAR
        return start, simplex.SIMILAR if passed else simplex.CLOSE


@kernel
def _from_now_on(
    load_kwh: Floats,
    pv_kwh: Floats,
    day_ahead_kwh: Floats,
    submitted: int,
    reserve_kwh: Floats,
    end: int,
    past: int,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Load, PV and submitted volumes, 0 in the past; the open hours; and the reserves."""
    slots = len(load_kwh)
    series, reserve = np.zeros((3, slots)), np.zeros((len(reserve_kwh), slots))
    for t in range(past, slots):
        series[0, t], series[1, t] = load_kwh[t], pv_kwh[t - past]
        series[2, t] = day_ahead_kwh[t] if t < submitted else 0.0
    for store in range(len(reserve)):
        reserve[store, -1] = reserve_kwh[store, end]
    is_open = np.zeros(slots // SLOTS_PER_HOUR)
    for hour in range(len(is_open)):
        is_open[hour] = hour * SLOTS_PER_HOUR >= submitted
    return series[0], series[1], series[2], is_open, reserve


@kernel
def _decisions(
    x: Floats,
    cost: Floats,
    submitted_kwh: Floats,
    past: int,
    pv: Ints,
    buy: Ints,
    sell: Ints,
    charge: Ints,
    discharge: Ints,
    draw: Ints,
) -> tuple[Floats, Floats, Floats, Floats, Floats, float]:
    """The flows of a :class:`Plan` and its optimum in €, given the columns of those variables."""
    end, bill = past + len(submitted_kwh), 0.0
    pv_kwh, day_ahead_kwh = np.empty_like(submitted_kwh), np.empty_like(submitted_kwh)
    for ahead, kwh in enumerate(submitted_kwh):
        hour = (past + ahead) // SLOTS_PER_HOUR
        pv_kwh[ahead], day_ahead_kwh[ahead] = (
            x[pv[past + ahead]],
            kwh + (x[buy[hour]] - x[sell[hour]]),
        )
    for j, value in enumerate(x):
        if value:
            bill += cost[j] * value
    flows = (
        _flows(x, charge, past, end),
        _flows(x, discharge, past, end),
        _flows(x, draw, past, end),
    )
    return pv_kwh, day_ahead_kwh, *flows, bill / 1000


@kernel
def _flows(x: Floats, columns: Ints, begin: int, end: int) -> Floats:
    """``x[columns[:, begin:end]]``."""
    flows = np.empty((len(columns), end - begin))
    for device in range(len(columns)):
        for slot, column in enumerate(columns[device, begin:end]):
            flows[device, slot] = x[np.uint64(column)]
    return flows


def _fails_by(matrix: Matrix, inputs: Inputs, slot: int) -> bool:
    """Whether the LP is infeasible even if nothing is asked of the slots after ``slot``."""
    eased = {name: values.copy() for name, values in inputs.items()}
    for name in ("load_kwh", "submitted_kwh", "trip_kwh", "unspent_kwh", "reserve_kwh"):
        eased[name][..., slot + 1 :] = 0
    lp, start = matrix.program(eased), warm_start.idle(matrix, len(inputs["open"]))
    return simplex.solve(lp, matrix.links, matrix.copies, start, simplex.COLD) is None
