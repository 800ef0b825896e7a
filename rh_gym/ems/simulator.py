"""Carry out plans against what really happens, and keep the books."""

from typing import TYPE_CHECKING

import numpy as np

from rh_gym.compiled import Floats
from rh_gym.ems.conditions import Conditions
from rh_gym.ems.planner import Plan, Planner

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING_KWH = 1e-9


class Simulator:
    """One episode under one schedule.

    Following a plan involves no choice, so the books are written as far as the plan may last, and
    the next iteration overwrites the part that it replaces. Only slots before ``slot`` are facts.

    :ivar slot: how many slots have been played.
    :ivar plan: the plan in force.
    :ivar stored_kwh: ``[store, slot]``, the charge on entering a slot.
    :ivar day_ahead_kwh: each slot's volume; beyond the submitted ones, the plan's intention.
    """

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.planner = Planner(conditions)
        stores, slots = conditions.grid.evs + 1, conditions.clock.slots
        self.home, self.trip_kwh = conditions.trips.realised(stores, slots)
        self.started = np.zeros(slots, bool)
        self.pv_used_kwh, self.day_ahead_kwh, self.intraday_kwh, self.cost_eur = np.zeros(
            (4, slots)
        )
        self.shortfall_kwh = np.zeros(slots)
        self._pv_so_far_kwh = conditions.pv_kwh.cumsum()
        self.charge_kwh, self.discharge_kwh = np.zeros((2, stores, slots))
        self.stored_kwh = np.zeros((stores, slots + 1))
        self.stored_kwh[:, 0] = conditions.grid.per_store("initial_kwh")
        self.plan: Plan | None = None
        self.slot = self._due = 0
        self.advance(started=True)

    def advance(self, started: bool) -> None:
        """Play one slot, after an iteration if one is asked for or mandatory."""
        now = self.slot
        self.started[now] = started or now == self._due
        if now == self._due or (
            started and not (self.plan and self.planner.still_optimal(self.plan, now))
        ):
            self.plan = self.planner.plan(
                now, self.stored_kwh[:, now], self.day_ahead_kwh, self.plan
            )
            self._due = self.conditions.clock.next_mandatory(now)
            self._follow(self.plan, self._due)
        self.slot += 1

    def _follow(self, plan: Plan, until: int) -> None:
        grid, real, now = self.conditions.grid, self.conditions.realised, plan.made
        span, count = slice(now, until), until - now
        self.day_ahead_kwh[now : now + len(plan.day_ahead_kwh)] = plan.day_ahead_kwh
        self.charge_kwh[:, span] = charge = plan.charge_kwh[:, :count]
        self.discharge_kwh[:, span] = discharge = plan.discharge_kwh[:, :count]
        self.pv_used_kwh[span] = pv = np.minimum(plan.pv_kwh[:count], self.conditions.pv_kwh[span])
        self._used_so_far_kwh = self.pv_used_kwh.cumsum()
        missed = plan.pv_kwh[:count] - pv
        self.shortfall_kwh[span] = shortfall = missed * (missed > _ROUNDING_KWH)

        efficiency = np.array(grid.per_store("efficiency"))[:, None]
        gained = efficiency * charge - discharge / efficiency - self.trip_kwh[:, span]
        stored = self.stored_kwh[:, now, None] + gained.cumsum(axis=1)
        # The plan keeps the limits; this only removes rounding, such as a charge of −1e-15.
        capacity = np.array(grid.per_store("kwh"))[:, None]
        self.stored_kwh[:, now + 1 : until + 1] = np.clip(stored, 0, capacity)

        day_ahead = self.day_ahead_kwh[span]
        intraday = real.load_kwh[span] + (charge - discharge).sum(axis=0) - pv - day_ahead
        price = np.where(
            intraday > 0, real.intraday_buy_eur_mwh[span], real.intraday_sell_eur_mwh[span]
        )
        self.intraday_kwh[span] = intraday
        surcharge = (grid.shortfall_factor - 1) * np.abs(real.intraday_buy_eur_mwh[span])
        bill = day_ahead * real.day_ahead_eur_mwh[span] + intraday * price + shortfall * surcharge
        self.cost_eur[span] = bill / 1000

    def pv_usage(self) -> float:
        """PV used over PV realised so far; 1 until there is any."""
        realised_kwh = self._pv_so_far_kwh.item(self.slot - 1)
        return self._used_so_far_kwh.item(self.slot - 1) / realised_kwh if realised_kwh else 1.0

    def ledger(self) -> "pd.DataFrame":
        """A row for each slot played; ``docs/ems.md`` explains the columns."""
        import pandas as pd

        episode, real = self.conditions.episode, self.conditions.realised
        utc_s = episode.problem.scenario.utc_s[episode.first :][: self.slot]
        columns: dict[str, Floats] = {
            "time": pd.to_datetime(utc_s, unit="s", utc=True),
            "started": self.started,
            "pv_kwh": self.conditions.pv_kwh,
            "pv_used_kwh": self.pv_used_kwh,
            "shortfall_kwh": self.shortfall_kwh,
            "load_kwh": real.load_kwh,
            "day_ahead_kwh": self.day_ahead_kwh,
            "intraday_kwh": self.intraday_kwh,
            "grid_kwh": self.day_ahead_kwh + self.intraday_kwh,
            "day_ahead_eur_mwh": real.day_ahead_eur_mwh,
            "intraday_buy_eur_mwh": real.intraday_buy_eur_mwh,
            "intraday_sell_eur_mwh": real.intraday_sell_eur_mwh,
            "cost_eur": self.cost_eur,
        }
        for store in range(len(self.home)):
            name = f"ev{store}" if store else "battery"
            columns[f"{name}_charge_kwh"] = self.charge_kwh[store]
            columns[f"{name}_discharge_kwh"] = self.discharge_kwh[store]
            columns[f"{name}_stored_kwh"] = self.stored_kwh[store, 1:]
            if store:
                columns[f"{name}_home"] = self.home[store]
                columns[f"{name}_trip_kwh"] = self.trip_kwh[store]
        played = {name: values[: self.slot] for name, values in columns.items()}
        return pd.DataFrame(played, pd.RangeIndex(self.slot, name="slot"))
