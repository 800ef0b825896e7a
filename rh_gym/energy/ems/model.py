"""The robust LP of one iteration, in Pyomo. ``docs/reference/ems.md`` has the same equations.

Edit it freely: :mod:`rh_gym.energy.ems.compiler` compiles whatever stands here, provided that

- every input enters linearly, alone or as the coefficient of one variable;
- time is the last index, and nothing at one hour mentions a variable of a later hour.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from rh_gym.compiled import Floats
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import SLOTS_PER_HOUR

Inputs = dict[str, Floats]

INPUTS = {
    "load_kwh": ("slots",),  # the forecast
    "pv_forecast_kwh": ("slots",),  # the lower bound, or the expected PV
    "submitted_kwh": ("slots",),  # the day-ahead volume that can no longer change
    "open": ("hours",),  # 1 where a day-ahead volume can still be chosen
    "day_ahead_price": ("hours",),  # prices are forecasts, in €/MWh
    "day_ahead_swing": ("hours",),  # and a swing is how far a price may lie from its forecast
    "buy_price": ("slots",),
    "buy_swing": ("slots",),
    "sell_price": ("slots",),
    "sell_swing": ("slots",),
    "tie_break": ("stores", "slots"),  # a token price on charging and discharging
    "initial_kwh": ("stores",),
    "home": ("stores", "slots"),  # 1 where a store is sure to be plugged in
    "trip_kwh": ("stores", "slots"),  # the most that a trip may take
    "unspent_kwh": ("stores", "slots"),  # how much less the trips so far may have taken
    "reserve_kwh": ("stores", "slots"),  # what trips beyond the horizon need
    "wanted_kwh": ("chargers",),  # what the car at a charger still lacks
    "later_kwh": ("chargers",),  # the most that it can take beyond the horizon
    "plugged_in": ("chargers", "slots"),  # 1 until it leaves
    "car_tie_break": ("chargers", "slots"),
}
"""What changes between iterations, and the sets that index it."""

DEFERRAL_SHARE = 0.5
"""What it costs a plan to leave a kWh until after its horizon, as a share of never serving it.

So a car that stays on is filled within the horizon, but yields to one that must leave.
"""


def build_model(
    grid: Microgrid, hours: int, firm_pv: bool, inputs: Inputs | None = None, chargers: int = 0
) -> pyo.ConcreteModel:
    """The LP over ``hours`` hours. Energy is in kWh per slot, and the objective in 0.001 €.

    :param firm_pv: whether PV is sure to reach its forecast.
    :param inputs: the values of :data:`INPUTS`. Without them they stay symbols, to be compiled.
    :param chargers: how many cars of charging sessions it has room for.
    """
    m = pyo.ConcreteModel()
    m.hours = pyo.RangeSet(0, hours - 1)
    m.slots = pyo.RangeSet(0, hours * SLOTS_PER_HOUR - 1)
    m.stores = pyo.RangeSet(0, grid.evs)  # the battery, then the EVs that make trips
    m.chargers = pyo.RangeSet(0, chargers - 1)
    for name, sets in INPUTS.items():
        index = [m.component(each) for each in sets]
        if inputs is None:
            m.add_component(name, pyo.Var(*index))
        else:
            values = {key: float(value) for key, value in np.ndenumerate(inputs[name])}
            m.add_component(name, pyo.Param(*index, initialize=values))
    _add_stores(m, grid)
    _add_cars(m, grid)
    _add_exchange(m, grid, firm_pv)
    _add_bill(m, grid)
    return m


def _add_stores(m: Any, grid: Microgrid) -> None:
    capacity_kwh, efficiency = grid.per_store("kwh"), grid.per_store("efficiency")
    slot_kwh = [kw / SLOTS_PER_HOUR for kw in grid.per_store("kw")]

    m.charge = pyo.Var(m.stores, m.slots, within=pyo.NonNegativeReals)
    m.discharge = pyo.Var(m.stores, m.slots, within=pyo.NonNegativeReals)
    m.stored = pyo.Var(m.stores, m.slots)  # at the slot's end, if every trip takes the most

    @m.Constraint(m.stores, m.slots)
    def storage(m: Any, s: int, t: int) -> Any:
        before = m.stored[s, t - 1] if t else m.initial_kwh[s]
        gained = efficiency[s] * m.charge[s, t] - m.discharge[s, t] / efficiency[s]
        return m.stored[s, t] == before + gained - m.trip_kwh[s, t]

    @m.Constraint(m.stores, m.slots)
    def never_empty(m: Any, s: int, t: int) -> Any:
        return m.stored[s, t] >= m.reserve_kwh[s, t]

    @m.Constraint(m.stores, m.slots)
    def never_overfull(m: Any, s: int, t: int) -> Any:
        return m.stored[s, t] + m.unspent_kwh[s, t] <= capacity_kwh[s]

    @m.Constraint(m.stores, m.slots)
    def charging_power(m: Any, s: int, t: int) -> Any:
        return m.charge[s, t] <= slot_kwh[s] * m.home[s, t]

    @m.Constraint(m.stores, m.slots)
    def discharging_power(m: Any, s: int, t: int) -> Any:
        feeds_back = s == 0 or grid.ev_feeds_back
        return m.discharge[s, t] <= feeds_back * slot_kwh[s] * m.home[s, t]

    @m.Constraint(m.stores, m.slots)
    def shared_power(m: Any, s: int, t: int) -> Any:
        # At a negative price it pays to do both, and a store can: one after the other.
        return m.charge[s, t] + m.discharge[s, t] <= slot_kwh[s]


def _add_cars(m: Any, grid: Microgrid) -> None:
    m.draw = pyo.Var(m.chargers, m.slots, within=pyo.NonNegativeReals)
    m.deferred = pyo.Var(m.chargers, within=pyo.NonNegativeReals)
    m.lacking = pyo.Var(m.chargers, m.hours, within=pyo.NonNegativeReals)  # at the hour's end

    @m.Constraint(m.chargers, m.hours)
    def session(m: Any, c: int, hour: int) -> Any:
        before = m.lacking[c, hour - 1] if hour else m.wanted_kwh[c] - m.deferred[c]
        slots = range(hour * SLOTS_PER_HOUR, (hour + 1) * SLOTS_PER_HOUR)
        return m.lacking[c, hour] == before - sum(m.draw[c, t] for t in slots)

    @m.Constraint(m.chargers, m.slots)
    def charger_power(m: Any, c: int, t: int) -> Any:
        return m.draw[c, t] <= grid.ev_kw / SLOTS_PER_HOUR * m.plugged_in[c, t]

    @m.Constraint(m.chargers)
    def time_left(m: Any, c: int) -> Any:
        return m.deferred[c] <= m.later_kwh[c]


def _add_exchange(m: Any, grid: Microgrid, firm_pv: bool) -> None:
    limit_kwh = grid.limit_kw / SLOTS_PER_HOUR

    m.pv = pyo.Var(m.slots, within=pyo.NonNegativeReals)
    m.day_ahead_buy = pyo.Var(m.hours, within=pyo.NonNegativeReals)  # in each slot of the hour
    m.day_ahead_sell = pyo.Var(m.hours, within=pyo.NonNegativeReals)
    m.intraday_buy = pyo.Var(m.slots, bounds=(0, limit_kwh))
    m.intraday_sell = pyo.Var(m.slots, bounds=(0, limit_kwh))

    def intraday(t: int) -> Any:
        return m.intraday_buy[t] - m.intraday_sell[t]

    def imported(t: int) -> Any:
        hour = t // SLOTS_PER_HOUR
        return m.submitted_kwh[t] + m.day_ahead_buy[hour] - m.day_ahead_sell[hour] + intraday(t)

    @m.Constraint(m.slots)
    def balance(m: Any, t: int) -> Any:
        into_stores = sum(m.charge[s, t] - m.discharge[s, t] for s in m.stores)
        into_cars = sum(m.draw[c, t] for c in m.chargers)
        return m.pv[t] + imported(t) == m.load_kwh[t] + into_stores + into_cars

    @m.Constraint(m.slots)
    def forecast_pv(m: Any, t: int) -> Any:
        return m.pv[t] <= m.pv_forecast_kwh[t]

    @m.Constraint(["day_ahead_buy", "day_ahead_sell"], m.hours)
    def day_ahead_volume(m: Any, side: str, hour: int) -> Any:
        return m.component(side)[hour] <= limit_kwh * m.open[hour]

    # Whatever the plan did not foresee is settled intraday, so both limits leave room for it.
    flows = {"connection": imported, "intraday": intraday}

    @m.Constraint(list(flows), m.slots)
    def import_limit(m: Any, flow: str, t: int) -> Any:
        missing_pv = 0 if firm_pv else m.pv[t]
        return flows[flow](t) + grid.load_alpha * m.load_kwh[t] + missing_pv <= limit_kwh

    @m.Constraint(list(flows), m.slots)
    def export_limit(m: Any, flow: str, t: int) -> Any:
        return flows[flow](t) - grid.load_alpha * m.load_kwh[t] >= -limit_kwh


def _add_bill(m: Any, grid: Microgrid) -> None:
    def day_ahead_risk(hour: int) -> Any:
        traded = m.day_ahead_buy[hour] + m.day_ahead_sell[hour]
        return SLOTS_PER_HOUR * m.day_ahead_swing[hour] * traded

    def intraday_risk(t: int) -> Any:
        return m.buy_swing[t] * m.intraday_buy[t] + m.sell_swing[t] * m.intraday_sell[t]

    m.bill = pyo.Objective(
        expr=sum(
            SLOTS_PER_HOUR * m.day_ahead_price[h] * (m.day_ahead_buy[h] - m.day_ahead_sell[h])
            for h in m.hours
        )
        + sum(
            m.buy_price[t] * m.intraday_buy[t] - m.sell_price[t] * m.intraday_sell[t]
            for t in m.slots
        )
        + sum(m.tie_break[key] * (m.charge[key] + m.discharge[key]) for key in m.charge)
        # Each kWh that a car gets is one less to pay for as unserved.
        + sum((m.car_tie_break[key] - grid.unserved_eur_mwh) * m.draw[key] for key in m.draw)
        - sum((1 - DEFERRAL_SHARE) * grid.unserved_eur_mwh * m.deferred[c] for c in m.chargers)
        + _worst_case(m, "day_ahead", m.hours, day_ahead_risk, grid.day_ahead_gamma)
        + _worst_case(m, "intraday", m.slots, intraday_risk, grid.intraday_gamma)
    )


def _worst_case(m: Any, market: str, times: Any, risk: Any, gamma: float | None) -> Any:
    """The most that prices can add to the bill: in a box, or in the budget set (15)."""
    if gamma is None:
        return sum(risk(t) for t in times)
    # The dual of choosing the Γ greatest risks (Bertsimas and Sim, 2004).
    level = pyo.Var(within=pyo.NonNegativeReals)
    excess = pyo.Var(times, within=pyo.NonNegativeReals)
    m.add_component(f"{market}_level", level)
    m.add_component(f"{market}_excess", excess)
    covered = pyo.Constraint(times, rule=lambda _, t: level + excess[t] >= risk(t))
    m.add_component(f"{market}_risk", covered)
    return gamma * level + sum(excess[t] for t in times)
