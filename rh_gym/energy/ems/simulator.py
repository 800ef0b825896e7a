"""Carry out plans against what really happens, and keep the books."""

from contextlib import suppress
from copy import copy, deepcopy
from typing import TYPE_CHECKING

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, kernel
from rh_gym.energy.ems import settlement
from rh_gym.energy.ems.conditions import Conditions
from rh_gym.energy.ems.plan_memory import PlanMemory
from rh_gym.energy.ems.planner import Plan, Planner, State

if TYPE_CHECKING:
    import pandas as pd


class Simulator:
    """One episode under one schedule.

    Following a plan involves no choice, so the books are written as far as the plan may last, and
    the next iteration overwrites the part that it replaces. Only slots before ``slot`` are facts.

    :ivar slot: how many slots have been played.
    :ivar plan: the plan in force.
    :ivar plans: where plans come from: the planner, or a memory of it.
    :ivar stored_kwh: ``[store, slot]``, the charge on entering a slot.
    :ivar meter: volumes and the bill. A day-ahead volume not yet submitted is the plan's intention.
    :ivar charging: the books of the charging sessions.
    """

    _prepared: tuple[Plan | None, Plan | None] = None, None  # a plan, and its mandatory successor

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.planner = Planner(conditions)
        self.plans: Planner | PlanMemory = self.planner
        grid, real = conditions.grid, conditions.realised
        stores, slots = grid.evs + 1, conditions.clock.slots
        self.home, self.trip_kwh = conditions.trips.realised(stores, slots)
        self.started = np.zeros(slots, bool)
        self.meter = settlement.Meter(*(np.zeros(slots) for _ in settlement.Meter._fields))
        prices = real.day_ahead_eur_mwh, real.intraday_buy_eur_mwh, real.intraday_sell_eur_mwh
        self._terms = settlement.Terms.of(grid, conditions.pv_kwh, *prices)
        self._efficiency, self._capacity_kwh = np.array(
            [grid.per_store(name) for name in ("efficiency", "kwh")]
        )
        self._pv_so_far_kwh = conditions.pv_kwh.cumsum()
        self.charge_kwh, self.discharge_kwh = np.zeros((2, stores, slots))
        self.stored_kwh = np.zeros((stores, slots + 1))
        self.stored_kwh[:, 0] = grid.per_store("initial_kwh")
        self.charging = conditions.chargers.new_books()
        self.plan: Plan | None = None
        self.slot = self._due = 0
        self.advance(started=True)

    def __deepcopy__(self, memo: dict) -> "Simulator":
        """Only the books are copied, since nothing else is ever written to."""
        twin = memo[id(self)] = copy(self)
        for name in ("started", "charge_kwh", "discharge_kwh", "stored_kwh"):
            setattr(twin, name, getattr(self, name).copy())
        twin.meter = type(self.meter)(*(each.copy() for each in self.meter))
        twin.charging = type(self.charging)(*(each.copy() for each in self.charging))
        twin.plans = deepcopy(self.plans, memo)
        return twin

    def advance(self, started: bool) -> None:
        """Play one slot, after an iteration if one is asked for or mandatory."""
        now = self.slot
        self.started[now] = started or now == self._due
        if now == self._due or (
            started and not (self.plan and self.planner.still_optimal(self.plan, now))
        ):
            before, prepared = self._prepared
            if now != self._due or before is not self.plan:
                prepared = None
            self.plan = prepared or self.plans.plan(now, self.state(now), self.plan)
            self._due = self.conditions.clock.next_mandatory(now)
            self._follow(self.plan, self._due)
        self.slot += 1

    def prepare(self) -> bool:
        """Make the next mandatory plan now, for a schedule with no start before it.

        That changes nothing but when the time is spent. Returns whether there was one to make.
        """
        if self._prepared[0] is self.plan or self._due == len(self.started):
            return False
        self._prepared = self.plan, None
        with suppress(InputError):  # its own slot will raise it
            self._prepared = self.plan, self.plans.plan(self._due, self.state(self._due), self.plan)
        return True

    def state(self, slot: int) -> State:
        """What an iteration at ``slot`` starts from."""
        lacking_kwh = self.charging.lacking[:, slot]
        return State(self.stored_kwh[:, slot], self.meter.day_ahead_kwh, lacking_kwh)

    def _follow(self, plan: Plan, until: int) -> None:
        now, meter, charging = plan.made, self.meter, self.charging
        span, count = slice(now, until), until - now
        meter.day_ahead_kwh[now : plan.end] = plan.day_ahead_kwh
        self.charge_kwh[:, span] = charge = plan.charge_kwh[:, :count]
        self.discharge_kwh[:, span] = discharge = plan.discharge_kwh[:, :count]
        flows = self.charge_kwh, self.discharge_kwh, self.trip_kwh
        _store(self.stored_kwh, *flows, self._efficiency, self._capacity_kwh, now, until)

        taken_kwh = self.conditions.realised.load_kwh[span] + (charge - discharge).sum(axis=0)
        room_kwh = settlement.room(self._terms, meter, now, plan.pv_kwh, taken_kwh)
        taken_kwh += self.conditions.chargers.follow(charging, now, plan.draw_kwh, room_kwh)
        settlement.settle(self._terms, meter, now, plan.pv_kwh, taken_kwh, charging.unserved)
        self._used_so_far_kwh = meter.pv_used_kwh.cumsum()

    def pv_usage(self) -> float:
        """PV used over PV realised so far; 1 until there is any."""
        realised_kwh = self._pv_so_far_kwh.item(self.slot - 1)
        return self._used_so_far_kwh.item(self.slot - 1) / realised_kwh if realised_kwh else 1.0

    def ledger(self) -> "pd.DataFrame":
        """A row for each slot played; ``docs/reference/ems.md`` explains the columns."""
        import pandas as pd

        episode, real, meter = self.conditions.episode, self.conditions.realised, self.meter
        utc_s = episode.problem.scenario.utc_s[episode.first :][: self.slot]
        columns: dict[str, Floats] = {
            "time": pd.to_datetime(utc_s, unit="s", utc=True),
            "started": self.started,
            "pv_kwh": self.conditions.pv_kwh,
            "pv_used_kwh": meter.pv_used_kwh,
            "shortfall_kwh": meter.shortfall_kwh,
            "load_kwh": real.load_kwh,
            "day_ahead_kwh": meter.day_ahead_kwh,
            "intraday_kwh": meter.intraday_kwh,
            "grid_kwh": meter.day_ahead_kwh + meter.intraday_kwh,
            "day_ahead_eur_mwh": real.day_ahead_eur_mwh,
            "intraday_buy_eur_mwh": real.intraday_buy_eur_mwh,
            "intraday_sell_eur_mwh": real.intraday_sell_eur_mwh,
            "cost_eur": meter.cost_eur,
        }
        for store in range(len(self.home)):
            name = f"ev{store}" if store else "battery"
            columns[f"{name}_charge_kwh"] = self.charge_kwh[store]
            columns[f"{name}_discharge_kwh"] = self.discharge_kwh[store]
            columns[f"{name}_stored_kwh"] = self.stored_kwh[store, 1:]
            if store:
                columns[f"{name}_home"] = self.home[store]
                columns[f"{name}_trip_kwh"] = self.trip_kwh[store]
        if episode.cars is not None:
            books = self.charging
            columns |= {
                "ev_plugged_in": np.count_nonzero(self.conditions.chargers.leaves, axis=0),
                "ev_charge_kwh": books.drawn.sum(axis=0),
                "ev_wanted_kwh": (books.lacking[:, :-1] - books.drawn).sum(axis=0),
                "unplanned_kwh": books.unplanned,
                "unserved_kwh": books.unserved,
            }
        played = {name: values[: self.slot] for name, values in columns.items()}
        return pd.DataFrame(played, pd.RangeIndex(self.slot, name="slot"))


@kernel
def _store(
    stored: Floats,
    charge: Floats,
    discharge: Floats,
    trip: Floats,
    efficiency: Floats,
    capacity: Floats,
    now: int,
    until: int,
) -> None:
    """Book each store's charge at the end of the slots from ``now`` to ``until``."""
    for s in range(len(stored)):
        gained = 0.0
        for t in range(now, until):
            gained += efficiency[s] * charge[s, t] - discharge[s, t] / efficiency[s] - trip[s, t]
            # The plan keeps the limits; this only removes rounding, such as a charge of −1e-15.
            stored[s, t + 1] = min(max(stored[s, now] + gained, 0.0), capacity[s])
