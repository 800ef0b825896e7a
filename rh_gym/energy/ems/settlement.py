"""One slot at the meter: how much PV is used, what is left to buy or sell, and the bill."""

from typing import NamedTuple

from rh_gym.compiled import Floats, kernel
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import SLOTS_PER_HOUR

_ROUNDING_KWH = 1e-9


class Terms(NamedTuple):
    """What an episode's slots are settled on, for kernels. Prices are the realised, in €/MWh."""

    pv_kwh: Floats
    day_ahead: Floats
    buy: Floats
    sell: Floats
    limit_kwh: float
    sells_surplus: bool
    surcharge: float
    unserved: float

    @staticmethod
    def of(grid: Microgrid, pv_kwh: Floats, *prices: Floats) -> "Terms":
        """Those of a microgrid, with its PV and three prices."""
        day_ahead, buy, sell = (price.copy() for price in prices)  # kernels want them writable
        return Terms(
            pv_kwh, day_ahead, buy, sell, grid.limit_kw / SLOTS_PER_HOUR,
            grid.pv_surplus == "sold", grid.shortfall_factor - 1, grid.unserved_eur_mwh,
        )  # fmt: skip


class Meter(NamedTuple):
    """The books, with a value for each slot."""

    day_ahead_kwh: Floats
    intraday_kwh: Floats
    pv_used_kwh: Floats
    shortfall_kwh: Floats
    cost_eur: Floats


@kernel
def room(terms: Terms, meter: Meter, now: int, planned_pv: Floats, taken_kwh: Floats) -> Floats:
    """How much more than ``taken_kwh`` the connection and PV can supply, from slot ``now`` on."""
    room_kwh = -taken_kwh
    for ahead in range(len(room_kwh)):
        pv, day_ahead = terms.pv_kwh[now + ahead], meter.day_ahead_kwh[now + ahead]
        room_kwh[ahead] += day_ahead + _intraday_limits(terms, day_ahead)[1]
        room_kwh[ahead] += pv if terms.sells_surplus else min(pv, planned_pv[ahead])
    return room_kwh


@kernel
def settle(
    terms: Terms, meter: Meter, now: int, planned_pv: Floats, taken_kwh: Floats, unserved: Floats
) -> None:
    """Book the slots from ``now`` on, in which the load, stores and cars take ``taken_kwh``."""
    for ahead, taken in enumerate(taken_kwh):
        slot = now + ahead
        day_ahead, pv = meter.day_ahead_kwh[slot], min(planned_pv[ahead], terms.pv_kwh[slot])
        missed = planned_pv[ahead] - pv
        shortfall = missed if missed > _ROUNDING_KWH else 0.0
        if terms.sells_surplus:
            pv = _cheapest_pv(terms, slot, taken - day_ahead, day_ahead)
        intraday = taken - pv - day_ahead
        bill = day_ahead * terms.day_ahead[slot] + _price_of(terms, slot, intraday)
        bill += shortfall * (terms.surcharge * abs(terms.buy[slot]))
        bill += unserved[slot] * terms.unserved
        meter.intraday_kwh[slot], meter.pv_used_kwh[slot] = intraday, pv
        meter.shortfall_kwh[slot], meter.cost_eur[slot] = shortfall, bill / 1000


@kernel
def _intraday_limits(terms: Terms, day_ahead_kwh: float) -> tuple[float, float]:
    """The connection limits the intraday volume, and also its sum with the day-ahead one."""
    return -terms.limit_kwh - min(day_ahead_kwh, 0.0), terms.limit_kwh - max(day_ahead_kwh, 0.0)


@kernel
def _price_of(terms: Terms, slot: int, intraday_kwh: float) -> float:
    return intraday_kwh * (terms.buy[slot] if intraday_kwh > 0 else terms.sell[slot])


@kernel
def _cheapest_pv(terms: Terms, slot: int, open_kwh: float, day_ahead_kwh: float) -> float:
    """The bill bends only where PV covers just ``open_kwh``, so its least is there or at an end."""
    least, most = _intraday_limits(terms, day_ahead_kwh)
    best = min(max(open_kwh, 0.0), terms.pv_kwh[slot])
    for intraday in (least, most):
        pv = min(max(open_kwh - intraday, 0.0), terms.pv_kwh[slot])
        if _price_of(terms, slot, open_kwh - pv) < _price_of(terms, slot, open_kwh - best):
            best = pv
    return best
