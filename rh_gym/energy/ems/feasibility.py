"""What it takes to serve a microgrid, and the errors that say which device or limit falls short."""

from typing import NoReturn

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.core.world import World
from rh_gym.energy.ems.clock import Clock
from rh_gym.energy.ems.conditions import Conditions, has_firm_pv, with_own_evs
from rh_gym.energy.ems.contracts import contract_of
from rh_gym.energy.ems.model import Inputs
from rh_gym.energy.forecasts.simulated import SimulatedForecasts
from rh_gym.energy.microgrid import (
    SCENARIO_HOUSEHOLDS,
    SCENARIO_PV_SYSTEMS,
    Microgrid,
)
from rh_gym.energy.tariff import INTRADAY
from rh_gym.slots import SLOTS_PER_HOUR

MAX_STORE_SLOTS = 200_000
"""The greatest LP, in stores times slots. The default has 3,072."""

_TOLERANCE_KWH = 1e-6


class UnservableError(InputError):
    """No plan can serve the microgrid in every case that the uncertainty sets allow."""


def check_problem(problem: World, grid: Microgrid) -> None:
    """Refuse what shows to be wrong before any episode is drawn."""
    columns = problem.scenario.columns
    has_tariff = all(name in columns for name in INTRADAY)
    by_tariff = has_tariff and grid.contract == "retail"
    needed = ("load_kwh",) if by_tariff else ("load_kwh", "day_ahead_eur_mwh")
    missing = [name for name in needed if name not in columns]
    if has_tariff and missing == ["day_ahead_eur_mwh"]:
        raise InputError(
            "a wholesale contract trades day-ahead, and the scenario has no day_ahead_eur_mwh "
            "column; add it with `rh-gym import --day-ahead`, or bill the two intraday columns as "
            "a tariff with the microgrid's contract=retail"
        )
    if missing:
        raise InputError(
            f"the EMS needs load and prices, and the scenario has no {' and no '.join(missing)} "
            "column; `rh-gym import` adds them with --load and --day-ahead"
        )
    _check_size(problem, grid)
    grid = with_own_evs(grid, problem)
    if grid.evs:
        _check_longest_trip(grid)
    _check_peak_load(problem, grid)


def _check_size(problem: World, grid: Microgrid) -> None:
    clock = Clock(problem, 0)
    slots = clock.longest_plan_hours(contract_of(grid, clock).horizon) * SLOTS_PER_HOUR
    if (grid.evs + 1) * slots > MAX_STORE_SLOTS:
        raise InputError(
            f"a plan must reach the next mandatory slot, and {slots:,} slots for {grid.evs + 1} "
            f"stores exceed the limit of {MAX_STORE_SLOTS:,} stores times slots; name more "
            "mandatory slots, or lower days or evs"
        )


def _check_longest_trip(grid: Microgrid) -> None:
    most_kwh = grid.trip_max_km * grid.ev_kwh_per_100km / 100 * (1 + grid.trip_alpha)
    trip = f"an EV's trip of trip_max_km={grid.trip_max_km:g} may take {most_kwh:.1f} kWh"
    if most_kwh > grid.ev_kwh + _TOLERANCE_KWH:
        raise UnservableError(
            f"{trip} on any day, and its battery holds ev_kwh={grid.ev_kwh:g}; shorten the trips "
            "or raise ev_kwh"
        )
    slots = round(grid.leave_from_hour * SLOTS_PER_HOUR) - grid.trip_slack_slots
    ready_kwh = grid.ev_initial_kwh + slots * _slot_gain_kwh(grid)[1]
    if most_kwh > ready_kwh + _TOLERANCE_KWH:
        hour, quarter = divmod(slots, SLOTS_PER_HOUR)
        raise UnservableError(
            f"{trip}, and at ev_kw={grid.ev_kw:g} it holds {ready_kwh:.1f} kWh by "
            f"{hour:02}:{15 * quarter:02} on the first day, when it may leave; raise ev_kw or "
            "ev_initial_kwh, or shorten the trips"
        )


def _check_peak_load(problem: World, grid: Microgrid) -> None:
    scenario = problem.scenario
    rows = np.unique(problem.firsts[:, None] + np.arange(problem.slots))
    forecast_kw = scenario.columns["load_kwh"][rows] * SLOTS_PER_HOUR
    forecast_kw *= grid.households / SCENARIO_HOUSEHOLDS
    load_kw, deviation_kw = forecast_kw * (1 + grid.load_alpha), forecast_kw * grid.load_alpha
    battery_kw, *evs_kw = grid.per_store("kw")
    own_kw = np.full(len(rows), battery_kw + grid.ev_feeds_back * sum(evs_kw))
    if not grid.battery_initial_kwh + grid.evs * grid.ev_initial_kwh:
        own_kw[np.isin(rows, problem.firsts)] = 0
    if isinstance(problem.forecasts, SimulatedForecasts):
        pv_kw = scenario.pv_kwh[rows] * SLOTS_PER_HOUR * grid.pv_systems / SCENARIO_PV_SYSTEMS
        own_kw += pv_kw * (1 + problem.forecasts.model.alpha)
    short = load_kw > grid.limit_kw + own_kw + _TOLERANCE_KWH
    deviates = deviation_kw > grid.limit_kw + _TOLERANCE_KWH
    if deviates.any() and (forecast_kw <= grid.limit_kw + own_kw + _TOLERANCE_KWH).all():
        at = int(deviates.argmax())
        raise UnservableError(
            f"with load_alpha={grid.load_alpha:g} the load at {scenario.stamp(rows[at])} may lie "
            f"{deviation_kw[at]:.2f} kW off its forecast. Stores follow the plan, so only the "
            f"connection can make that up, and it carries {grid.limit_kw:g} kW; set load_alpha=0, "
            f"or raise connection_kw to {np.ceil(100 * deviation_kw.max()) / 100:g} or more"
        )
    if short.any():
        at = int(short.argmax())
        raise UnservableError(
            f"the connection of {grid.limit_kw:g} kW is too small: at {scenario.stamp(rows[at])} "
            f"the load may reach {load_kw[at]:.1f} kW, of which PV and stores can cover at most "
            f"{own_kw[at]:.1f} kW; {_remedy(grid, problem)}"
        )


def reserves(conditions: Conditions) -> Floats:
    """``[store, slot]``: the least charge with which to enter a slot and serve all later trips."""
    grid, slots = conditions.grid, conditions.clock.slots
    trips = conditions.trips.expected(grid.evs + 1, 0, 0, slots)
    drain_kwh = trips["trip_kwh"] - trips["home"] * _slot_gain_kwh(grid)[:, None]
    drained_kwh = np.pad(drain_kwh, ((0, 0), (1, 0))).cumsum(axis=1)
    return np.maximum.accumulate(drained_kwh[:, ::-1], axis=1)[:, ::-1] - drained_kwh


def refuse_evs(conditions: Conditions, origin: int, inputs: Inputs) -> None:
    """Raise if some EV falls short even when it charges whenever it can.

    :param origin: the episode's slot at which ``inputs`` begin.
    """
    grid, stored_kwh = conditions.grid, inputs["initial_kwh"]
    gain_kwh = inputs["home"] * _slot_gain_kwh(grid)[:, None]
    room_kwh = np.array(grid.per_store("kwh"))[:, None] - inputs["unspent_kwh"]
    for slot, trip_kwh in enumerate(inputs["trip_kwh"].T):
        ready_kwh = stored_kwh + gain_kwh[:, slot]
        stored_kwh = np.minimum(ready_kwh - trip_kwh, room_kwh[:, slot])
        short_kwh = inputs["reserve_kwh"][:, slot] - stored_kwh
        if short_kwh.max() <= _TOLERANCE_KWH:
            continue
        ev = int(short_kwh.argmax())
        doubt_kwh = inputs["unspent_kwh"][ev, max(slot - 1, 0)]
        remedy = f"raise ev_kw={grid.ev_kw:g} or ev_kwh={grid.ev_kwh:g}, or shorten the trips"
        if short_kwh[ev] <= doubt_kwh:
            remedy += (
                f". Until the next iteration its charge is uncertain by {doubt_kwh:.1f} kWh, "
                "which a lower trip_alpha or more mandatory slots would narrow"
            )
        raise UnservableError(
            f"EV {ev} cannot be served in episode {conditions.episode.seed}: for its trips from "
            f"{conditions.clock.when(origin + slot)} on it may lack {short_kwh[ev]:.2f} kWh; "
            f"{remedy}"
        )


def refuse_connection(conditions: Conditions, origin: int, inputs: Inputs, slot: int) -> NoReturn:
    """Blame the connection for ``slot`` of ``inputs``, the first that no plan can serve."""
    grid = conditions.grid
    load_kw = inputs["load_kwh"][slot] * SLOTS_PER_HOUR * (1 + grid.load_alpha)
    due = np.flatnonzero(inputs["trip_kwh"][:, slot] + inputs["reserve_kwh"][:, slot])
    charging = f" and have charged EV {', '.join(map(str, due))} for the road" if len(due) else ""
    raise UnservableError(
        f"the connection of {grid.limit_kw:g} kW is too small in episode "
        f"{conditions.episode.seed}: at {conditions.clock.when(origin + slot)} no plan can carry "
        f"a load of up to {load_kw:.1f} kW{charging}; {_remedy(grid, conditions.episode.problem)}"
    )


def _remedy(grid: Microgrid, world: World) -> str:
    remedy = "raise connection_kw"
    if grid.load_alpha:
        remedy += f", or lower load_alpha={grid.load_alpha:g}, which that load includes"
    if not has_firm_pv(grid, world):
        remedy += ". PV may miss its forecast here, so no plan relies on it to carry the load"
    return remedy


def _slot_gain_kwh(grid: Microgrid) -> Floats:
    """The most that each store's charge can rise in a slot."""
    return np.multiply(grid.per_store("kw"), grid.per_store("efficiency")) / SLOTS_PER_HOUR
