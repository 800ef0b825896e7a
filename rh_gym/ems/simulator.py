"""Carry out plans against what really happens, and keep the books."""

from typing import TYPE_CHECKING

import numpy as np

from rh_gym.compiled import Floats
from rh_gym.ems.conditions import Conditions
from rh_gym.ems.planner import Plan, Planner, State
from rh_gym.slots import SLOTS_PER_HOUR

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
    :ivar charging: the books of the charging sessions.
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
        self.charging = conditions.chargers.new_books()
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
            self.plan = self.planner.plan(now, self.state(now), self.plan)
            self._due = self.conditions.clock.next_mandatory(now)
            self._follow(self.plan, self._due)
        self.slot += 1

    def state(self, slot: int) -> State:
        """What an iteration at ``slot`` starts from."""
        return State(self.stored_kwh[:, slot], self.day_ahead_kwh, self.charging.lacking[:, slot])

    def _follow(self, plan: Plan, until: int) -> None:
        conditions, now = self.conditions, plan.made
        grid, real, span = conditions.grid, conditions.realised, slice(now, until)
        self.day_ahead_kwh[now : now + len(plan.day_ahead_kwh)] = plan.day_ahead_kwh
        day_ahead, planned_pv = self.day_ahead_kwh[span], plan.pv_kwh[: until - now]
        buy, sell = real.intraday_buy_eur_mwh[span], real.intraday_sell_eur_mwh[span]
        # The connection limits the intraday volume, and also its sum with the day-ahead one.
        most = grid.limit_kw / SLOTS_PER_HOUR - np.maximum(day_ahead, 0)
        least = -grid.limit_kw / SLOTS_PER_HOUR - np.minimum(day_ahead, 0)

        pv = np.minimum(planned_pv, conditions.pv_kwh[span])
        missed = planned_pv - pv
        self.shortfall_kwh[span] = shortfall = missed * (missed > _ROUNDING_KWH)
        if sold := grid.pv_surplus == "sold":
            pv = conditions.pv_kwh[span]
        taken = real.load_kwh[span] + self._follow_stores(plan, until)
        room = most + day_ahead + pv - taken
        taken += conditions.chargers.follow(self.charging, now, plan.draw_kwh, room)
        if sold:
            pv = _cheapest_pv(pv, taken - day_ahead, least, most, buy, sell)
        self.pv_used_kwh[span] = pv
        self._used_so_far_kwh = self.pv_used_kwh.cumsum()

        self.intraday_kwh[span] = intraday = taken - pv - day_ahead
        bill = day_ahead * real.day_ahead_eur_mwh[span] + _settled(intraday, buy, sell)
        bill += shortfall * ((grid.shortfall_factor - 1) * np.abs(buy))
        bill += self.charging.unserved[span] * grid.unserved_eur_mwh
        self.cost_eur[span] = bill / 1000

    def _follow_stores(self, plan: Plan, until: int) -> Floats:
        """Book the stores' flows; returns what they take together in each slot."""
        grid, now = self.conditions.grid, plan.made
        span, count = slice(now, until), until - now
        self.charge_kwh[:, span] = charge = plan.charge_kwh[:, :count]
        self.discharge_kwh[:, span] = discharge = plan.discharge_kwh[:, :count]
        efficiency = np.array(grid.per_store("efficiency"))[:, None]
        gained = efficiency * charge - discharge / efficiency - self.trip_kwh[:, span]
        stored = self.stored_kwh[:, now, None] + gained.cumsum(axis=1)
        # The plan keeps the limits; this only removes rounding, such as a charge of −1e-15.
        capacity = np.array(grid.per_store("kwh"))[:, None]
        self.stored_kwh[:, now + 1 : until + 1] = np.clip(stored, 0, capacity)
        return (charge - discharge).sum(axis=0)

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


def _settled(kwh: Floats, buy: Floats, sell: Floats) -> Floats:
    """What net purchases cost, in 0.001 €."""
    return kwh * np.where(kwh > 0, buy, sell)


def _cheapest_pv(
    pv_kwh: Floats, open_kwh: Floats, least: Floats, most: Floats, buy: Floats, sell: Floats
) -> Floats:
    """The PV to use in each slot, where ``open_kwh`` less it is settled within the limits.

    The bill bends only where nothing is settled, so its least is there or at an end.
    """
    choices = np.clip([open_kwh, open_kwh - least, open_kwh - most], 0, pv_kwh)
    choices[0] = np.clip(choices[0], choices[2], choices[1])
    return np.choose(_settled(open_kwh - choices, buy, sell).argmin(axis=0), choices)
