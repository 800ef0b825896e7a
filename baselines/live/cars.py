"""Charging sessions as news, with an id for each car. Nothing else here knows of energy."""

import os
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from baselines.live import telling
from baselines.live.news_table import NewsTable
from baselines.live.store import Store
from rh_gym import read_sessions
from rh_gym.energy.gains.logs import car_news
from rh_gym.energy.gains.price_series import Prices, read_prices
from rh_gym.energy.sessions import Sessions
from rh_gym.logs.log import NewsLog
from rh_gym.reading.ids import as_id
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.times.clock import to_seconds
from rh_gym.slots import SLOT_S

OVERDUE_DAYS = 7
"""So long after the last price, a car is still worth telling at the prices that stand in."""


def tell_cars(store: Store, sessions: Any, prices: Any, kw: float, timezone: str | None) -> int:
    """See :meth:`baselines.Scheduler.tell_cars`."""
    with store.open() as tables:
        settings = tables.settings()
    timezone = timezone or site_zone(settings.timezone)
    if isinstance(prices, str | os.PathLike):
        prices = read_prices(prices, timezone)
    known = Prices.of(prices)
    if timezone is not None:
        known = known._replace(zone=find_zone(timezone))
    cars = read_sessions(sessions, timezone or site_zone(getattr(known.zone, "key", "UTC")))
    times_s = np.array([_seconds(cars[end]) for end in ("plugged_in", "plugged_out")])
    ids = _ids(sessions, cars, times_s)

    # An export may reach further back than today's prices, and those cars keep the rows they have.
    with store.open() as tables:
        is_told = np.array([tables.news.knows(each) for each in ids], bool)
        _warn_of_changed_cars(tables.news, ids, is_told)
    kept = ~is_told | (times_s[0] >= known.first_s)
    ids, times_s, kwh = ids[kept], times_s[:, kept], cars["kwh"].to_numpy()[kept]

    stays = Sessions(times_s, kwh, offset_s=np.zeros_like(times_s))
    rows, is_priced = car_news(stays, known, kw, OVERDUE_DAYS)
    columns = _seconds(rows["known"]), _seconds(rows["expires"]), rows["value"].to_numpy()
    log = NewsLog(*columns, settings.zone, tuple(ids[rows["session"].to_numpy()]))
    arrives_s = -(-times_s[0] // SLOT_S) * SLOT_S
    priced = dict(zip(ids[is_priced], arrives_s[is_priced].tolist(), strict=True))
    with store.open(write=True) as tables:
        return telling.store(tables.news, settings.clock, log, priced)


def site_zone(timezone: str) -> str | None:
    """A zone, unless it is UTC: that is a default, and says nothing of where the site is."""
    return None if timezone.removeprefix("Etc/") == "UTC" else timezone


def _seconds(times: pd.Series) -> Any:
    return to_seconds(pd.DatetimeIndex(times))[0]


def _ids(source: Any, cars: pd.DataFrame, times_s: Any) -> Any:
    """A table's own ids, or else the plug-in time with the driver, or else all that a car has."""
    given = pd.Series(None, cars.index, object)
    if isinstance(source, pd.DataFrame | dict | list):
        frame = pd.DataFrame(source)
        if "id" in frame and len(frame) == len(cars):
            given[:] = frame["id"].to_numpy(object)
    drivers = cars.get("driver", pd.Series(None, cars.index, object))
    came, left = np.datetime_as_string(times_s.astype("datetime64[s]"), timezone="UTC")
    ids, seen = [], Counter[str]()
    for own, driver, *stay, kwh in zip(given, drivers, came, left, cars["kwh"], strict=True):
        name = f"{stay[0]} to {stay[1]} {kwh:.9g} kWh" if pd.isna(driver) else f"{stay[0]} {driver}"
        name = (None if pd.isna(own) else as_id(own)) or as_id(name) or ""
        seen[name] += 1
        ids.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return np.array(ids, object)


def _warn_of_changed_cars(news: NewsTable, ids: Any, is_told: Any) -> None:
    """With no driver, a corrected session looks like another car. Overlapping exports show it."""
    table = {*ids}
    for name in ids[~is_told] if is_told.any() else ():
        came, to, _ = name.partition("Z to ")
        if to and (others := [each for each in news.ids_from(came + to) if each not in table]):
            warnings.warn(
                f"the car {name!r} came at the same time as {others[0]!r}, and both count. If they "
                "are one, withdraw the second, and give the sessions a column driver",
                stacklevel=4,
            )
