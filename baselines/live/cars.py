"""Charging sessions as news, with an id for each car. Nothing else here knows of energy."""

import itertools
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baselines.live import telling
from baselines.live.news_table import NewsTable
from baselines.live.store import Store
from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Ints
from rh_gym.energy.gains.logs import car_news
from rh_gym.energy.gains.price_series import Prices, read_prices
from rh_gym.energy.sessions import Sessions
from rh_gym.logs.log import NewsLog
from rh_gym.reading.events import as_data
from rh_gym.reading.ids import as_id
from rh_gym.reading.sessions.frame import read_sessions
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.times.clock import to_index, to_seconds
from rh_gym.slots import SLOT_S

OVERDUE_DAYS = 7
"""So long after the last price, a car is still worth telling at the prices that stand in."""


def tell_cars(
    store: Store, sessions: Any, prices: Any, kw: float, timezone: str | None, **options: Any
) -> int:
    """See :meth:`baselines.Scheduler.tell_cars`. The ``options`` are for ``read_sessions``."""
    with store.open() as tables:
        settings = telling.settings_for_news(tables)
    timezone = timezone or site_zone(settings.timezone)
    if isinstance(prices, str | os.PathLike):
        prices = read_prices(prices, timezone)
    known = Prices.of(prices)
    if timezone is not None:
        known = known._replace(zone=find_zone(timezone))
    cars = _read(sessions, timezone or site_zone(getattr(known.zone, "key", "UTC")), options)
    times_s = np.array([_seconds(cars[end]) for end in ("plugged_in", "plugged_out")])
    places = _ids(cars, times_s)
    ids, own = np.array([*places], object), [*places.values()]
    if shared := len(cars) - len(own):
        warnings.warn(
            f"{shared:,} sessions have the id, or the driver and plug-in time, of a later one, "
            "which replaces them; if they are other cars, give each an id of its own",
            stacklevel=3,
        )
    times_s, kwh = times_s[:, own], cars["kwh"].to_numpy()[own]

    # An export may reach further back than today's prices, and those cars keep the rows they have.
    with store.open() as tables:
        is_told = np.array([tables.news.knows(each) for each in ids], bool)
        _warn_of_changed_cars(tables.news, ids, is_told)
    kept = ~is_told | (times_s[0] >= known.first_s)
    ids, times_s, kwh = ids[kept], times_s[:, kept], kwh[kept]

    offset_s = to_seconds(to_index(times_s.ravel(), known.zone))[1].reshape(times_s.shape)
    stays = Sessions(times_s + offset_s, kwh, offset_s=offset_s)
    rows, is_priced = car_news(stays, known, kw, OVERDUE_DAYS)
    # Rounding to slots may cost a single car much, which is no sign of a wrong power.
    stays.warn_of_lost_energy(kw, is_priced & (kwh * 3600 > kw * (times_s[1] - times_s[0])), "kw")
    columns = _seconds(rows["known"]), _seconds(rows["expires"]), rows["value"].to_numpy()
    log = NewsLog(*columns, settings.clock.zone, tuple(ids[rows["session"].to_numpy()]))
    arrives_s = -(-times_s[0] // SLOT_S) * SLOT_S
    priced = dict(zip(ids[is_priced], arrives_s[is_priced].tolist(), strict=True))
    with store.open(write=True) as tables:
        return telling.store(tables.news, settings.clock, log, priced)


def site_zone(timezone: str) -> str | None:
    """A zone, unless it is UTC: that is a default, and says nothing of where the site is."""
    return None if timezone.removeprefix("Etc/") == "UTC" else timezone


def _seconds(times: pd.Series) -> Ints:
    return to_seconds(pd.DatetimeIndex(times))[0]


def _read(source: Any, timezone: str | None, options: dict[str, Any]) -> pd.DataFrame:
    """The sessions, with a ``driver`` and an ``id``, which may be missing."""
    data = as_data(source)
    cars, ids = read_sessions(data, timezone, **options), None
    if isinstance(data, pd.DataFrame) and "id" in data and len(data) == len(cars):
        ids = data["id"].to_numpy(object)
    elif "id" in data if isinstance(data, pd.DataFrame) else Path(data).is_file():
        # Read as if they were drivers, ids stay beside their rows where others are left out.
        options = {**options, "columns": {**(options["columns"] or {}), "driver": "id"}}
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            named = read_sessions(data, timezone, **options)
            if named["plugged_in"].equals(cars["plugged_in"]):
                ids = named["driver"].to_numpy(object)
    return cars.assign(id=ids, driver=cars.get("driver"))


def _ids(cars: pd.DataFrame, times_s: Ints) -> dict[str, int]:
    """Each car's id and its row. Of rows that are one car, the last counts."""
    stays = np.datetime_as_string(times_s.astype("datetime64[s]"), timezone="UTC")
    ids: dict[str, int] = {}
    columns = cars["id"], cars["driver"], *stays, cars["kwh"]
    for row, (own, driver, came, left, kwh) in enumerate(zip(*columns, strict=True)):
        if not pd.isna(own) and (name := as_id(own)):
            ids[name] = row
        elif not pd.isna(driver):  # a spreadsheet drops the zeros before a number
            ids[f"{came} {re.sub(r'^0+(?=[0-9]+$)', '', driver).casefold()}"] = row
        else:
            name = f"{came} to {left} {kwh:.9g} kWh"
            twins = (name + f" #{nth}" * (nth > 1) for nth in itertools.count(1))
            ids[next(each for each in twins if each not in ids)] = row
    return ids


def _warn_of_changed_cars(news: NewsTable, ids: Any, is_told: Bools) -> None:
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
