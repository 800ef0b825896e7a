"""One iteration: from the true state to a plan."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints
from rh_gym.ems import serving, simplex
from rh_gym.ems.conditions import Conditions
from rh_gym.ems.matrix import Matrix, compiled_matrix
from rh_gym.ems.model import Inputs
from rh_gym.ems.simplex import AT_LOWER, BASIC, Basis
from rh_gym.forecasts.simulated import SimulatedForecasts
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import MAX_SEED, Purpose, uniforms

TIE_BREAK_EUR_MWH = 1e-3
"""The greatest token price on a store's flow.

Equal stores and hourly prices tie countless plans, whose realised bills differ. A fixed, irregular
price singles one out, so that the bill does not hang on the solver's path, and an iteration moves
only what its news call for. It is never billed.
"""


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do from slot ``made`` to the horizon, in kWh. Time is the last axis.

    :param worst_eur: the LP's optimum, which leaves out the volumes already submitted.
    :param origin, basis: the LP's first slot and its basis, where the next solve begins.
    """

    made: int
    pv_lower_kwh: Floats
    pv_kwh: Floats
    day_ahead_kwh: Floats
    charge_kwh: Floats
    discharge_kwh: Floats
    worst_eur: float
    origin: int
    basis: Basis

    def __deepcopy__(self, memo: dict) -> "Plan":
        return self


class Planner:
    """Makes one episode's plans. It keeps no state, and looks at no realisation still to come."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.firm_pv = isinstance(conditions.episode.problem.forecasts, SimulatedForecasts)
        self._hours = conditions.clock.longest_plan_hours()
        self._reserve_kwh = serving.reserves(conditions)
        stores = np.uint64(MAX_SEED) - np.arange(conditions.grid.evs + 1, dtype=np.uint64)
        draws = uniforms(stores, Purpose.TRIP_PLAN, conditions.clock.slots)
        self._tie_break = TIE_BREAK_EUR_MWH * draws

    def __deepcopy__(self, memo: dict) -> "Planner":
        return self

    @property
    def matrix(self) -> Matrix:
        """The compiled model, which a pickle need not carry."""
        return compiled_matrix(self.conditions.grid, self._hours, self.firm_pv)

    def still_optimal(self, plan: Plan, now: int) -> bool:
        """Whether an iteration would have no news, and so find the rest of ``plan`` again."""
        conditions, end = self.conditions, plan.made + len(plan.pv_kwh)
        grid, returns = conditions.grid, conditions.trips.returns
        return (
            # A budget Γ is spent anew on the slots that remain.
            grid.day_ahead_gamma is None
            and grid.intraday_gamma is None
            and conditions.clock.horizon(now) == end
            and not ((plan.made < returns) & (returns <= now)).any()
            and np.array_equal(
                conditions.pv_lower_kwh(now)[now:end], plan.pv_lower_kwh[now - plan.made :]
            )
        )

    def inputs(self, origin: int, now: int, stored_kwh: Floats, day_ahead_kwh: Floats) -> Inputs:
        """The model's inputs from ``origin``, a whole hour, on. Nothing happens before ``now``.

        :param stored_kwh: each store's charge; for an EV that is away, the charge it left with.
        :param day_ahead_kwh: each slot's day-ahead volume, of which the submitted ones count.
        """
        conditions = self.conditions
        grid, clock, forecast = conditions.grid, conditions.clock, conditions.forecast
        past, end = now - origin, clock.horizon(now)
        slots = np.arange(origin, end)
        hours, ahead = slots[::SLOTS_PER_HOUR], slots >= now
        submitted_until = clock.submitted_until(now)
        home, least, most = np.zeros((3, len(stored_kwh), len(slots)))
        home[:, past:], least[:, past:], most[:, past:] = conditions.trips.expected(
            len(stored_kwh), now, end
        )
        reserve = np.zeros_like(home)
        reserve[:, -1] = self._reserve_kwh[:, end]
        day_ahead, buy = forecast.day_ahead_eur_mwh[hours], forecast.intraday_buy_eur_mwh[slots]
        # Only a slot's net volume is traded, so no plan may earn by buying and selling at once.
        sell = np.minimum(forecast.intraday_sell_eur_mwh[slots], buy)
        return {
            "load_kwh": forecast.load_kwh[slots] * ahead,
            "pv_lower_kwh": conditions.pv_lower_kwh(now)[slots] * ahead,
            "submitted_kwh": day_ahead_kwh[slots] * (ahead & (slots < submitted_until)),
            "open": (hours >= submitted_until).astype(float),
            "day_ahead_price": day_ahead,
            "day_ahead_swing": grid.day_ahead_alpha * np.abs(day_ahead),
            "buy_price": buy,
            "buy_swing": grid.intraday_alpha * np.abs(buy),
            "sell_price": sell,
            "sell_swing": grid.intraday_alpha * np.abs(sell),
            "tie_break": self._tie_break[:, origin:end],
            "initial_kwh": stored_kwh,
            "home": home,
            "trip_kwh": most,
            "unspent_kwh": (most - least).cumsum(axis=1),
            "reserve_kwh": reserve,
        }

    def plan(self, now: int, stored_kwh: Floats, day_ahead_kwh: Floats, last: Plan | None) -> Plan:
        """Solve the LP, starting from the last plan's basis; see :meth:`inputs`."""
        matrix = self.matrix
        # Cutting off slots that a basis still leans on costs hundreds of pivots, and idling them
        # costs a few. So the slots since the last plan stay in the LP, idle, for one more solve.
        origin = max(last.made, self.conditions.clock.last_midnight(now)) if last else now
        origin -= origin % SLOTS_PER_HOUR
        inputs = self.inputs(origin, now, stored_kwh, day_ahead_kwh)
        program, past = matrix.program(inputs), now - origin
        hours = len(inputs["open"])
        found = simplex.solve(program, _starting_basis(matrix, hours, origin, last))
        if found is None:
            serving.refuse_evs(self.conditions, origin, inputs)
            slot = bisect_left(
                range(hours * SLOTS_PER_HOUR - 1), True, key=lambda t: _fails_by(matrix, inputs, t)
            )
            serving.refuse_connection(self.conditions, origin, inputs, slot)
        x, basis = found

        def values(name: str, step: int = 1) -> Floats:
            columns = matrix.columns[name][..., : hours * SLOTS_PER_HOUR // step]
            return x[columns].repeat(step, axis=-1)[..., past:]

        traded = values("day_ahead_buy", SLOTS_PER_HOUR) - values("day_ahead_sell", SLOTS_PER_HOUR)
        return Plan(
            now,
            inputs["pv_lower_kwh"][past:],
            values("pv"),
            inputs["submitted_kwh"][past:] + traded,
            values("charge"),
            values("discharge"),
            float((program.cost * x).sum()) / 1000,
            origin,
            basis,
        )


def _starting_basis(matrix: Matrix, hours: int, origin: int, last: Plan | None) -> Basis:
    """The last plan's basis, for the hours that it covers.

    In any other hour the stores idle and the load is bought intraday.
    """
    basis = Basis(
        np.full(matrix.column_starts[hours], AT_LOWER, np.int8),
        np.where(matrix.equalities[: matrix.row_starts[hours]], AT_LOWER, BASIC).astype(np.int8),
    )
    for name in ("stored", "intraday_buy"):
        basis.columns[matrix.columns[name][..., : hours * SLOTS_PER_HOUR]] = BASIC
    if last is not None:
        passed = (origin - last.origin) // SLOTS_PER_HOUR
        _carry_over(last.basis.columns, basis.columns, matrix.column_starts, passed)
        _carry_over(last.basis.rows, basis.rows, matrix.row_starts, passed)
    return basis


def _carry_over(old: NDArray[np.int8], new: NDArray[np.int8], starts: Ints, passed: int) -> None:
    statuses = np.append(old[: starts[0]], old[starts[passed] :])[: len(new)]
    new[: len(statuses)] = statuses


def _fails_by(matrix: Matrix, inputs: Inputs, slot: int) -> bool:
    """Whether the LP is infeasible even if nothing is asked of the slots after ``slot``."""
    eased = {name: values.copy() for name, values in inputs.items()}
    for name in ("load_kwh", "submitted_kwh", "trip_kwh", "unspent_kwh", "reserve_kwh"):
        eased[name][..., slot + 1 :] = 0
    start = _starting_basis(matrix, len(inputs["open"]), 0, None)
    return simplex.solve(matrix.program(eased), start) is None
