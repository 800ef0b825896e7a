"""The paper's gain and the charging gain as news logs, for ``news=`` and for a live scheduler."""

import warnings
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from rh_gym.checks import check_number
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.core.rows import EXPIRES, KNOWN, NEVER, VALUE
from rh_gym.energy.archive import Archive
from rh_gym.energy.forecasts.recorded import changes_of
from rh_gym.energy.gains.charging import car_rows
from rh_gym.energy.gains.price_series import Prices
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.sessions import Sessions
from rh_gym.energy.tariff import Tariff
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.times.clock import to_seconds
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY, SLOTS_PER_HOUR

_MOST_STAND_INS = 60 * SLOTS_PER_DAY
"""A stay is cut so many slots after the last price. Further days would only repeat it."""


def forecast_news(archive: Any) -> pd.DataFrame:
    """The log of the gain (20), in kWh and in UTC: a row for each change of a lower bound.

    It gives the archive's rewards, but that a log also pays for news about slots after an episode's
    end. Give ``timezone=`` beside it, for the scenario's days.

    :param archive: a :class:`rh_gym.Archive`, or its file.
    """
    archive = archive if isinstance(archive, Archive) else Archive.read(archive)
    changes_kwh = changes_of(archive)
    useful = (changes_kwh != 0) & (archive.issued_s <= archive.time_s)
    return _log(
        archive.issued_s[useful], archive.time_s[useful] + SLOT_S, changes_kwh[useful], "UTC"
    )


def charging_news(
    sessions: Any, prices: pd.Series, kw: float = 11, *, timezone: str | None = None
) -> pd.DataFrame:
    """The log of the charging gain, in euros: a row for each slot in which a car's gain fades.

    A car is priced at what was published when it came, which includes tomorrow from 13:00 on. For
    a later price, or one beyond the end of ``prices``, the last one at that time of day stands in.

    :param sessions: a file or a DataFrame with ``plugged_in``, ``plugged_out`` and ``kwh``.
    :param prices: in €/MWh, on the starts of their intervals, with a zone.
    :param kw: the power at which a car charges.
    :param timezone: the site's clock, which is that of 13:00 and of sessions whose stamps have no
        zone. By default it is that of ``prices``.
    """
    known = Prices.of(prices)
    known = known if timezone is None else known._replace(zone=find_zone(timezone))
    stays = Sessions.of(sessions)
    if stays.offset_s is None and timezone is None and len(stays) and _is_offset(known.zone):
        warnings.warn(
            f"the sessions' times have no zone, and are taken to be in {known.zone}, as the prices "
            "are; name the site's clock, as in timezone='Europe/Amsterdam'",
            stacklevel=2,
        )
    log, is_priced = car_news(stays, known, kw)
    stays.warn_of_lost_energy(kw, is_priced, "kw")
    return log.drop(columns="session")


def car_news(
    sessions: Sessions, prices: Prices, kw: float, overdue_days: int = 0
) -> tuple[pd.DataFrame, Bools]:
    """:func:`charging_news` with each row's ``session``, and which sessions could be priced.

    :param overdue_days: how long after the last price a car may come, and still get stand-ins.
    """
    grid = Microgrid(contract="retail", ev_kw=check_number("kw", kw, 0.001))
    slot_kwh, given = kw / SLOTS_PER_HOUR, len(prices.eur_mwh)
    in_s, out_s = _moments_s(sessions, prices.zone) - prices.first_s
    is_priced = (in_s > -SLOT_S) & (in_s < given * SLOT_S + overdue_days * DAY_S)
    if outside := int((~is_priced).sum()):
        warnings.warn(
            f"{outside:,} sessions begin outside the prices, and are left out: those run from "
            f"{prices.stamp(0)} to {prices.stamp(given)}",
            stacklevel=3,
        )
    arrives, leaves = -(-in_s // SLOT_S), out_s // SLOT_S
    cars = np.lexsort((sessions.kwh, out_s, in_s))
    cars = cars[(is_priced & (arrives < leaves) & (sessions.kwh > 0))[cars]]
    arrives, leaves = arrives[cars], leaves[cars]
    kwh = np.minimum(sessions.kwh[cars], slot_kwh * (leaves - arrives))
    leaves = np.minimum(leaves, np.maximum(arrives, given) + _MOST_STAND_INS)

    slots = leaves.max(initial=given)
    tariff = Tariff(grid, prices.scenario(slots))
    _warn_of_missing_prices(prices, tariff, arrives, leaves)
    known = tariff.import_eur_mwh, np.minimum(tariff.published_until, given), tariff.day_before
    # Each car is an episode, seen from the slot before the first: none is in an initial plan.
    episodes = np.arange(len(cars) + 1), arrives + 1, leaves + 1, kwh, np.full(len(cars), -1)
    begins, table = car_rows(*episodes, slots + 1, slot_kwh, *known)
    owners = cars.repeat(np.diff(begins, append=len(table)))
    is_row = table[:, KNOWN] < NEVER
    known_s, expires_s = (
        prices.first_s + (table[is_row, time].astype(np.int64) - 1) * SLOT_S
        for time in (KNOWN, EXPIRES)
    )
    log = _log(known_s, expires_s, table[is_row, VALUE], prices.zone)  # in order already
    return log.assign(session=owners[is_row]), is_priced


def _moments_s(sessions: Sessions, zone: tzinfo) -> Ints:
    """``[in or out, session]`` in UTC. A time that the wall clock repeats is the first of them."""
    if sessions.offset_s is not None:
        return sessions.local_s - sessions.offset_s
    walls = pd.DatetimeIndex(sessions.local_s.ravel().astype("datetime64[s]"))
    is_summer = np.ones(len(walls), bool)
    times = walls.tz_localize(zone, ambiguous=is_summer, nonexistent=pd.Timedelta(hours=1))
    return to_seconds(times)[0].reshape(2, -1)


def _is_offset(zone: tzinfo) -> bool:
    """Whether a zone names no place, so that it is unlikely to be that of a wall clock."""
    return zone.utcoffset(None) is not None and "/" not in str(zone).removeprefix("Etc/")


def _warn_of_missing_prices(prices: Prices, tariff: Tariff, arrives: Ints, leaves: Ints) -> None:
    """Stand-ins are the rule for prices that are not out. These cars need more than that."""
    given, published = len(prices.eur_mwh), tariff.published_until[arrives]
    if (stale := np.minimum(published, leaves) > given).any():
        warnings.warn(
            f"the prices are stale: they end at {prices.stamp(given)}, but later ones were "
            f"published before {stale.sum():,} of the cars came, the first at "
            f"{prices.stamp(arrives[stale][0])}. Earlier prices at the same time of day stand in",
            stacklevel=4,
        )
    last = np.minimum(published, given)
    if (short := (leaves > last) & (last < SLOTS_PER_DAY - SLOTS_PER_HOUR)).any():
        warnings.warn(
            f"{short.sum():,} of the cars stay beyond the published prices, and less than a day of "
            f"those is there to stand in; give prices from before {prices.stamp(0)}",
            stacklevel=4,
        )


def _log(known_s: Ints, expires_s: Ints, value: Floats, zone: Any) -> pd.DataFrame:
    known, expires = (
        pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone)
        for seconds in (known_s, expires_s)
    )
    log = pd.DataFrame({"known": known, "expires": expires, "value": value})
    return log.sort_values("known", kind="stable", ignore_index=True)
